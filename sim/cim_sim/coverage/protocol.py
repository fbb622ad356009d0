"""The protocol's faults, and which of them the link's bench draws from the RTL."""

import os
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from cim_hw.config import Config
from cim_hw.link import Link
from cim_hw.wire import Fault, Frame, Kind

from ..benches.runner import run_bench
from ..collisions import Colliding

BINS = ("reply: RESULT", *(f"fault: {fault.name}" for fault in Fault))
NOTES_VARIABLE = "CIM_COVERAGE_NOTES"
"""Names the file in which `listener` notes a bin a line."""


def bin_of(frame: Frame) -> str | None:
    """The bin of a frame, if it has one."""
    if frame.kind == Kind.FAULT:
        return f"fault: {Fault(frame.body[0]).name}"
    return "reply: RESULT" if frame.kind == Kind.RESULT else None


def small_link(*, pipelined: bool) -> tuple[Colliding, dict[str, Any]]:
    """A design for `benches.link.protocol`, and the parameters that go with it."""
    config = Config(max_window=16, counters=1, pipelined=pipelined, ranker=pipelined)
    link = Link(config, name="bench", clock_hz=12_000_000)
    return Colliding(link), {"limits": link.limits, "pipelined": pipelined}


def hits() -> Counter[str]:
    """Run the link's bench, which must pass, and count the frames that the RTL sent in it."""
    design, parameters = small_link(pipelined=True)
    with TemporaryDirectory() as folder:
        notes = Path(folder, "bins")
        notes.touch()
        quiet = dict.fromkeys(("COCOTB_LOG_LEVEL", "GPI_LOG_LEVEL"), "ERROR")
        with patch.dict(os.environ, quiet | {NOTES_VARIABLE: str(notes)}):
            run_bench(design, f"{__package__}.listener", parameters)
        return Counter(notes.read_text(encoding="utf-8").splitlines())
