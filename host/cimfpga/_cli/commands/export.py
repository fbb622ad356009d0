"""Write the core, or the running tau unit, as Verilog with AXI4-Stream ports.

The file stands alone, and opens with a description of its ports. The configuration is that of
--board, with any option given here put in its place.
"""

import argparse
from dataclasses import fields, replace
from pathlib import Path

from cim_hw.boards import BOARDS, DEFAULT_BOARD
from cim_hw.config import Config

from ..._errors import InputError
from ..hardware import add_board, reported_as


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="(default: standard output)")
    parser.add_argument(
        "--unit",
        choices=("core", "running-tau"),
        default="core",
        help="the whole estimator (default), or the paper's streaming tau alone",
    )
    parser.add_argument("--name", help="of the module (default: cim_core or cim_running_tau)")
    group = parser.add_argument_group("configuration")
    add_board(group, "start from this board's (default: %(default)s)", default=DEFAULT_BOARD)
    for name, text in (
        ("max-window", "the longest window, a power of two"),
        ("sample-width", "bits of a signed sample"),
        ("lanes", "pair counters that work at once, a power of two up to 64"),
        ("counters", "2 counts both axes at once, 1 in turn"),
    ):
        group.add_argument(f"--{name}", type=int, metavar="N", help=text)
    for name, text in (
        ("ranker", "rank the samples on chip, or take ready-made ranks"),
        ("pipelined", "unroll the arithmetic and overlap windows, or be small"),
    ):
        group.add_argument(f"--{name}", action=argparse.BooleanOptionalAction, help=text)
    group.add_argument(
        "--spram",
        action="store_const",
        const=True,
        help="put a serial core's largest memory in the iCE40 UltraPlus's single-port RAM",
    )


def run(args: argparse.Namespace) -> int:
    from cim_hw.export import export

    from ..._files.writing import check_output, replacing

    if args.out is not None:
        check_output(args.out)
    chosen = {field.name: getattr(args, field.name, None) for field in fields(Config)}
    name = f"cim_{args.unit.replace('-', '_')}" if args.name is None else args.name
    with reported_as(InputError, ValueError):
        given = {key: value for key, value in chosen.items() if value is not None}
        config = replace(BOARDS[args.board].config, **given)
        verilog = export(args.unit, config, name, ask_for_spram=bool(args.spram))
    if args.out is None:
        print(verilog, end="")
    else:
        with replacing(args.out) as scratch:
            scratch.write_text(verilog, encoding="utf-8")
        print(f"Wrote module {name} to {args.out}")
    return 0
