"""The build: Verilog, synthesis, placement and routing, the checks, and the bitstream."""

import shutil
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

from amaranth.lib import wiring

from ..boards import Board
from ..verilog import to_verilog
from . import nextpnr, report
from .pll import Pll
from .shell import Shell
from .tools import SynthError, Tool

Progress: TypeAlias = Callable[[str], None]

NETLIST = "netlist.json"
SHELL = "board"
"""The name of the chip's top module."""

_ECP5 = f"synth_ecp5 -top {SHELL} -nowidelut"
# The registers of an ECP5 tile share one reset, and each two an enable. The placer would put a
# register far away, or search for ever, to find a tile that suits it. So all resets, and rare
# enables, move into the logic.
_FEW_CONTROLS = "dfflegalize -cell $_DFF_P_ 01 -cell $_DFFE_P?_ 01 -mince 4"
_SYNTHESIS = {
    "ecp5": f"{_ECP5} -run :map_ffs; {_FEW_CONTROLS}; {_ECP5} -run map_ffs:",
    "ice40": f"synth_ice40 -top {SHELL} -dsp -spram -device u",
}
_PACKERS = {"ecp5": "ecppack", "ice40": "icepack"}
_BITSTREAMS = {"ecp5": "cimfpga.bit", "ice40": "cimfpga.bin"}
# The default placer and router are too slow for a large ECP5 design.
_ALGORITHMS = {"ecp5": ("--placer", "static", "--router", "router2"), "ice40": ()}
_MILESTONES = {
    "ecp5": {"Info: Device utilisation": "Placing", "Info: Running router2": "Routing"},
    "ice40": {"Info: Device utilisation": "Placing", "Info: Routing..": "Routing"},
}


def design(board: Board, baud: int) -> wiring.Component:
    """What `board` carries inside its shell."""
    from ..top import Top

    return Top(board.config, name=board.name, clock_hz=board.clock_hz, baud=baud)


def sources(board: Board, top: wiring.Component) -> str:
    """The Verilog of the whole chip: `top` inside the board's shell."""
    pll = _pll(board)
    return to_verilog(top) + to_verilog(Shell(board, pll), SHELL)


def synthesize(board: Board, verilog: str, work: Path, yosys: Tool) -> None:
    """Map `verilog` to the board's cells, in `work / NETLIST`."""
    (work / "design.v").write_text(verilog, encoding="utf-8")
    # Until memories are collected, each initial word is a cell that slows every pass.
    read = "read_verilog design.v; proc; memory_collect"
    yosys.run(["-p", f"{read}; {_SYNTHESIS[board.family]}; write_json {NETLIST}"], work)


def build(
    board: Board,
    out: Path,
    *,
    baud: int,
    native: bool = False,
    progress: Progress = lambda stage: None,
    top: wiring.Component | None = None,
) -> dict[str, Any]:
    """Write the board's bitstream and report into `out`, and return the report.

    Logs and intermediate files stay in `out / "work"`. Once the tools have started, `out` holds
    a bitstream only if this build succeeded. `top` stands in for the CIM design.
    """
    names = "yosys", f"nextpnr-{board.family}", _PACKERS[board.family]
    yosys, router, packer = (Tool.find(name, native=native) for name in names)
    if not board.constraints.is_file():
        raise SynthError(f"{board.name} has no constraint file {board.constraints}")
    pll = _pll(board)
    progress("Generating Verilog")
    verilog = sources(board, top or design(board, baud))

    work = out / "work"
    work.mkdir(parents=True, exist_ok=True)
    for stale in (report.NAME, *_BITSTREAMS.values()):
        (out / stale).unlink(missing_ok=True)
    progress("Synthesising")
    synthesize(board, verilog, work, yosys)
    progress("Packing cells")
    utilization, timing = _place_and_route(board, work, router, progress)

    progress("Writing the bitstream")
    bitstream = _BITSTREAMS[board.family]
    packer.run([*["--compress"] * (board.family == "ecp5"), "routed.txt", "packed"], work)
    fields = {
        "board": board.name,
        "bitstream": bitstream,
        "clock_mhz": board.clock_hz / 1e6,
        "fmax_mhz": round(timing.fmax_mhz, 6),
        "max_window": board.config.max_window,
        "baud": baud,
        "seed": board.seed,
        "utilization": utilization,
        "critical_path": timing.critical_path,
        "config": asdict(board.config),
        "pll": asdict(pll),
        "tools": {tool.name: tool.version() for tool in (yosys, router)},
    }
    report.write(out, fields)
    (work / "packed").replace(out / bitstream)
    return fields


def _pll(board: Board) -> Pll:
    pll = Pll.nearest(board.family, board.oscillator_hz, board.clock_hz)
    if pll.output_hz != board.clock_hz:
        raise ValueError(
            f"the PLL cannot make the {board.clock_hz:,} Hz that {board.name} asks for; "
            f"the nearest is {pll.output_hz:,} Hz"
        )
    return pll


def _place_and_route(
    board: Board, work: Path, router: Tool, progress: Progress
) -> tuple[nextpnr.Utilization, nextpnr.Timing]:
    pins, clock_mhz = board.constraints, board.clock_hz / 1e6
    shutil.copyfile(pins, work / f"pins{pins.suffix}")
    arguments = [
        *(f"--{board.device}", "--package", board.package),
        *(("--speed", str(board.speed)) if board.speed else ()),
        *("--json", NETLIST, f"--{pins.suffix[1:]}", f"pins{pins.suffix}"),
        *("--textcfg" if board.family == "ecp5" else "--asc", "routed.txt"),
        *("--freq", str(clock_mhz), "--seed", str(board.seed)),
        *_ALGORITHMS[board.family],
        *("--timing-allow-fail", "--report", "timing.json"),
    ]
    utilization: nextpnr.Utilization = {}

    def watch(line: str) -> None:
        utilization.update(nextpnr.usage(line))
        # A blank line ends the table. Stop there, rather than let the placer struggle.
        if not line.strip() and (excess := nextpnr.describe(utilization, only_excess=True)):
            needs = " and ".join(excess)
            raise SynthError(f"the design does not fit {board.name}: it needs {needs}")
        for start, stage in _MILESTONES[board.family].items():
            if line.startswith(start):
                progress(stage)

    router.run(arguments, work, watch)
    timing = nextpnr.Timing.read(work / "timing.json")
    if timing.fmax_mhz < clock_mhz:
        (work / "routed.txt").unlink()
        raise SynthError(
            f"the design misses timing on {board.name}: it reaches {timing.fmax_mhz:.2f} MHz, "
            f"and the clock is {clock_mhz:g} MHz.\n{timing.describe_path()}\n"
            f"Try another --seed or a lower --clock. The whole path is in {work / router.name}.log"
        )
    return utilization, timing
