"""Measure a board's core in simulation: cycles a sample, latency, and the link's ceiling.

Full windows go back to back into the core's own ports, ranking included where the board ranks.
Every result is checked against the integer model. The figures are counts of clocks, so they do
not depend on this computer.
"""

import argparse
import json
from typing import Any

from cim_hw.boards import BOARDS, DEFAULT_BOARD

from ..._errors import BackendError
from ..hardware import add_baud, add_board, reported_as
from ..options import at_least


def configure(parser: argparse.ArgumentParser) -> None:
    add_board(parser, "whose core to measure (default: %(default)s)", default=DEFAULT_BOARD)
    add_baud(parser)
    parser.add_argument(
        "--windows",
        type=at_least(1),
        default=8,
        metavar="N",
        help="to average over; a quarter as many of hybrid data (default: %(default)s)",
    )
    parser.add_argument(
        "--slowest",
        action="store_true",
        help="also find the longest latency over the corner cases and every kind of data",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    from cim_sim import measure
    from cim_sim.core import CoreError
    from cim_sim.verilate import BuildError

    board = BOARDS[args.board]
    config, quarter = board.config, -(-args.windows // 4)
    counts = dict.fromkeys(("continuous", "adc16", "adc8"), args.windows) | {"hybrid": quarter}
    with reported_as(BackendError, BuildError, CoreError):
        speeds = {kind: measure.speed(config, kind, count) for kind, count in counts.items()}
        slowest = measure.slowest(config) if args.slowest else None
    figures: dict[str, Any] = {
        "version": 1,
        "board": board.name,
        "window": config.max_window,
        "clock_mhz": board.clock_hz / 1e6,
        "ranked_on_chip": config.ranker,
        "cycles_per_sample": {kind: round(s.cycles_per_sample, 4) for kind, s in speeds.items()},
        "samples_per_second": {
            kind: round(board.clock_hz / s.cycles_per_sample) for kind, s in speeds.items()
        },
        "latency_cycles": {kind: s.latency for kind, s in speeds.items()},
        "link": {
            "baud": args.baud,
            "samples_per_second": round(measure.link_ceiling(config, args.baud)),
        },
    }
    if slowest:
        figures["slowest"] = dict(zip(("latency_cycles", "case"), slowest, strict=True))
    print(json.dumps(figures) if args.json else _table(figures))
    return 0


def _table(figures: dict[str, Any]) -> str:
    def latency(cycles: int) -> str:
        return f"{cycles:,} cycles, {cycles / figures['clock_mhz'] / 1000:.3g} ms"

    ranked = "on chip" if figures["ranked_on_chip"] else "by the host"
    lines = [
        f"{figures['board']}: windows of {figures['window']} samples, ranked {ranked}, "
        f"simulated at {figures['clock_mhz']:g} MHz",
        "",
        f"{'data':12}{'cycles a sample':>16}{'samples a second':>19}   latency",
    ]
    for kind, cycles in figures["cycles_per_sample"].items():
        rate, wait = figures["samples_per_second"][kind], figures["latency_cycles"][kind]
        lines.append(f"{kind:12}{cycles:16,.2f}{rate:19,}   {latency(wait)}")
    lines += ["", "Latency runs from a window's first sample to its summary, in an idle core."]
    if slowest := figures.get("slowest"):
        lines.append(
            f"The longest found is {latency(slowest['latency_cycles'])}: {slowest['case']}."
        )
    link = figures["link"]
    lines.append(
        f"The link carries at most {link['samples_per_second']:,} samples a second "
        f"at {link['baud']:,} baud."
    )
    return "\n".join(lines)
