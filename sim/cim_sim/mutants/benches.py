"""The testbenches that a mutant must get past, and the lines of the RTL that each one builds."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import Fragment, UnusedElaboratable

import cim_hw
from cim_hw.link import Uart
from cim_hw.link.framing import Decoder, Encoder
from cim_hw.verilog import ports

from ..benches.core.rigs import RIGS, Rack, run_rigs
from ..benches.runner import run_bench
from ..cache import digest
from ..coverage.protocol import small_link

PACKAGE = Path(cim_hw.__file__).parent


@dataclass(frozen=True)
class Testbench:
    """`run` raises AssertionError if the `design` fails."""

    design: Callable[[], Any]
    run: Callable[[], None]

    def fingerprint(self) -> str:
        """The same for two designs only if their logic is."""
        with warnings.catch_warnings(action="ignore", category=UnusedElaboratable):
            design = self.design()
            signals = [value for _, value in ports(design).values()]
            return digest(rtlil.convert(design, ports=signals, emit_src=False))


@dataclass(frozen=True)
class Survey:
    """The `lines` of each file that went into a design. `size` counts each as often as it ran."""

    lines: set[tuple[str, int]]
    size: int


def survey(bench: Testbench) -> Survey:
    """Build the design, and watch which lines of the RTL run."""
    steps: list[tuple[str, int]] = []

    def trace(frame: FrameType, event: str, argument: object) -> Any:
        if not frame.f_code.co_filename.startswith(str(PACKAGE)):
            return None
        steps.append((frame.f_code.co_filename, frame.f_lineno))
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        with warnings.catch_warnings(action="ignore", category=UnusedElaboratable):
            Fragment.get(bench.design(), platform=None)
    finally:
        sys.settrace(previous)
    lines = {(Path(file).relative_to(PACKAGE).as_posix(), line) for file, line in set(steps)}
    return Survey(lines, len(steps))


def _link(module: str, make: Callable[[], tuple[Any, Any]], tests: str | None = None) -> Testbench:
    def run() -> None:
        design, parameters = make()
        run_bench(design, f"cim_sim.benches.link.{module}", parameters, tests=tests)

    return Testbench(lambda: make()[0], run)


BENCHES = {
    **{
        f"{rig.name} {rig.form}": Testbench(partial(Rack, [rig]), partial(run_rigs, [rig]))
        for rig in RIGS
    },
    "uart": _link("uart", lambda: (Uart(6), {"bit_cycles": 6})),
    "decoder": _link("framing", lambda: (Decoder(), {}), "decoder"),
    "encoder": _link("framing", lambda: (Encoder(), {}), "encoder"),
    "link pipelined": _link("protocol", partial(small_link, pipelined=True)),
    "link serial": _link("protocol", partial(small_link, pipelined=False)),
}
