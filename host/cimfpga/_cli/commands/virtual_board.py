"""Serve a simulated board on a pseudo-terminal, to use as a serial port.

The board's RTL runs under Verilator, UART pins included. The port's name is the only line on
standard output; give it to any command as --backend. Ctrl-C unplugs the board.
"""

import argparse
import os
import sys
from contextlib import suppress

from cim_hw.boards import BOARDS, DEFAULT_BOARD

from ..._errors import BackendError, InputError
from ..hardware import add_baud, add_board, reported_as
from ..options import at_least, fraction


def configure(parser: argparse.ArgumentParser) -> None:
    add_board(parser, "the board to serve (default: %(default)s)", default=DEFAULT_BOARD)
    add_baud(parser)
    parser.add_argument(
        "--latency",
        type=at_least(0),
        default=0,
        metavar="MS",
        help="hold replies up by so many simulated milliseconds (default: 0)",
    )
    parser.add_argument(
        "--faults",
        type=fraction,
        default=0,
        metavar="RATE",
        help="share of the bytes at which something goes wrong, such as 1/10000 (default: 0)",
    )
    parser.add_argument(
        "--seed", type=at_least(0), default=0, metavar="N", help="of the faults (default: 0)"
    )


def run(args: argparse.Namespace) -> int:
    if os.name != "posix":
        raise BackendError("this system has no pseudo-terminals; use --backend sim instead")
    from cim_sim.verilate import BuildError
    from cim_sim.virtual import Noise, VirtualBoard
    from cim_sim.virtual.terminal import Terminal

    with reported_as(InputError, ValueError), reported_as(BackendError, BuildError):
        noise = Noise(args.faults, seed=args.seed)
        board = VirtualBoard(
            BOARDS[args.board], baud=args.baud, pins=True, latency=args.latency / 1000, noise=noise
        )

    with Terminal(board) as terminal, suppress(KeyboardInterrupt):
        print(f"A virtual {args.board} is on this port until Ctrl-C:", file=sys.stderr)
        print(terminal.path, flush=True)
        terminal.serve()
    if noise.log:
        counts = ", ".join(f"{count} {mishap.value}" for mishap, count in noise.log.most_common())
        print(f"Faults injected: {counts}", file=sys.stderr)
    return 0
