"""Build a board's bitstream with Yosys and nextpnr.

Writes the bitstream and report.json into DIR, and the tools' logs into DIR/work. A design that
misses timing or does not fit leaves no bitstream.
"""

import argparse
import sys
import time
from dataclasses import replace
from math import inf
from pathlib import Path

from cim_hw.boards import BOARDS

from ..._errors import BackendError, InputError
from ..hardware import add_baud, add_board, reported_as
from ..options import at_least, fraction

_LARGEST_SEED = 2**31 - 1


def configure(parser: argparse.ArgumentParser) -> None:
    add_board(parser, "what to build for", required=True)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to build")
    add_baud(parser)
    parser.add_argument(
        "--clock",
        type=fraction,
        metavar="MHZ",
        help="the core's clock, rounded to one that the PLL can make (default: the board's)",
    )
    parser.add_argument("--seed", type=at_least(1), help="the placer's seed (default: the board's)")
    parser.add_argument(
        "--native", action="store_true", help="use the tools on PATH even if YoWASP is installed"
    )


def run(args: argparse.Namespace) -> int:
    from rich.console import Console

    from cim_hw.synth import flow, nextpnr
    from cim_hw.synth.pll import Pll
    from cim_hw.synth.tools import SynthError

    board = BOARDS[args.board]
    if args.seed is not None:
        if args.seed > _LARGEST_SEED:
            raise InputError(f"--seed must be at most {_LARGEST_SEED}")
        board = replace(board, seed=args.seed)
    if args.clock is not None:
        if not 0 < args.clock < inf:
            raise InputError(f"--clock must be a positive number of MHz, not {args.clock:g}")
        with reported_as(InputError, ValueError):
            pll = Pll.nearest(board.family, board.oscillator_hz, args.clock * 1e6)
        board = replace(board, clock_hz=pll.output_hz)

    started = time.monotonic()
    with (
        Console(stderr=True).status("") as spinner,
        reported_as(InputError, ValueError),
        reported_as(BackendError, SynthError),
    ):

        def progress(stage: str) -> None:
            minutes, seconds = divmod(int(time.monotonic() - started), 60)
            print(f"{minutes:2}:{seconds:02}  {stage}", file=sys.stderr, flush=True)
            spinner.update(stage)

        report = flow.build(board, args.out, baud=args.baud, native=args.native, progress=progress)

    print(f"Wrote {args.out / report['bitstream']} and {args.out / 'report.json'}")
    print(f"  clock {report['clock_mhz']:g} MHz; the design reaches {report['fmax_mhz']:.2f} MHz")
    for line in nextpnr.describe(report["utilization"]):
        print(f"  {line}")
    return 0
