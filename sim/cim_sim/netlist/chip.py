"""Synthesising a board as for its bitstream, and compiling the netlist."""

import ctypes
import re
import sys
import weakref
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from amaranth.lib import wiring
from numpy.typing import NDArray

from cim_hw.boards import Board
from cim_hw.synth import flow
from cim_hw.synth.tools import Tool

from .. import cache, verilate
from . import cells


class Chip:
    """The netlist of `top` inside `board`'s shell, from power-up on."""

    def __init__(self, board: Board, top: wiring.Component) -> None:
        recipe = verilate.Recipe(harness=Path(__file__).with_suffix(".cpp"), top=flow.SHELL)
        verilog = _netlist(board, flow.sources(board, top))
        library = ctypes.CDLL(str(verilate.build(f"the netlist of {board.name}", verilog, recipe)))
        library.chip_new.restype = ctypes.c_void_p
        library.chip_run.argtypes = (*3 * [ctypes.c_void_p], ctypes.c_uint64)
        self._library, self._model = library, ctypes.c_void_p(library.chip_new())
        weakref.finalize(self, library.chip_delete, self._model).atexit = False

    def run(self, rx: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Give the UART's input one level a clock, and return its output's levels."""
        rx, tx = np.ascontiguousarray(rx, np.uint8), np.empty(len(rx), np.uint8)
        self._library.chip_run(self._model, rx.ctypes.data, tx.ctypes.data, len(rx))
        return tx


def _netlist(board: Board, sources: str) -> str:
    yosys = Tool.find("yosys")

    def fill(folder: Path) -> None:
        print(f"Synthesising {board.name}. This may take minutes ...", file=sys.stderr, flush=True)
        with TemporaryDirectory(dir=folder) as name:
            work = Path(name)
            flow.synthesize(board, sources, work, yosys)
            # With a net for each bit, Verilator sees no false loops through a bus.
            script = f"read_json {flow.NETLIST}; opt_clean -purge; splitnets; write_verilog -noattr"
            yosys.run(["-p", f"{script} ../netlist.v"], work)
            (folder / "cells.v").write_text(_library_file(yosys, board, "cells_sim.v", work))

    key = cache.digest(sources, Path(flow.__file__).read_bytes(), yosys.version())
    folder = cache.entry(f"netlist-{key}", fill)
    return cells.complete((folder / "netlist.v").read_text(), (folder / "cells.v").read_text())


def _library_file(yosys: Tool, board: Board, name: str, work: Path) -> str:
    """A file that Yosys ships, with those that it includes. Only Yosys knows where they are."""
    yosys.run(["-p", f"write_file {name} +/{board.family}/{name}"], work)
    return re.sub(
        r'`include "(.+)"',
        lambda included: _library_file(yosys, board, included[1], work),
        (work / name).read_text(),
    )
