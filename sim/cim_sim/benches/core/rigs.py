"""Every block in every form that has a bench, and the means to run it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from cim_hw.comparator.bounds import Bounds
from cim_hw.comparator.gauge import Gauge
from cim_hw.comparator.judge import Judge
from cim_hw.comparator.ranges import Ranges
from cim_hw.comparator.scanner import Scanner
from cim_hw.comparator.scans import InterleavedScans, SerialScans
from cim_hw.comparator.scorer import Scorer
from cim_hw.comparator.split import SplitTest
from cim_hw.config import Config
from cim_hw.core import Core
from cim_hw.counting.counter import EachAxis, PairCounter
from cim_hw.counting.index import LevelIndex
from cim_hw.counting.prefixes import Prefixes
from cim_hw.counting.table import PairTable
from cim_hw.intake import Intake
from cim_hw.overlap.arithmetic import Correction
from cim_hw.overlap.bisect import Bisector, Narrow
from cim_hw.overlap.indexed import IndexedOverlap
from cim_hw.overlap.lookup import ShareLookup
from cim_hw.overlap.memo import Memo
from cim_hw.overlap.walk import WalkedOverlap
from cim_hw.parts.buffers import Catch, DeepFifo, Fifo, Handover
from cim_hw.parts.memory import Scratchpad
from cim_hw.ranks.merge import MergeSorter
from cim_hw.ranks.radix import RadixRanker
from cim_hw.ranks.ranker import MergeRanker
from cim_hw.running_tau import RunningTau
from cim_hw.store import Store, Walker
from cim_hw.tau.cases import Cases
from cim_hw.tau.ratio import Ratio
from cim_hw.tau.tally import Tally
from cim_hw.tau.tree import CounterTree
from cim_hw.verilog import ports

from ...collisions import with_collisions
from ...located import Located
from ..runner import run_bench
from .parts import FIFO_DEPTH, IN_FLIGHT
from .windows import LOOKUP_DELAY

_FORMS = {
    # 128 is the smallest window whose codes are wider than a cell, and whose hybrid sets may have
    # a tie in the continuous variable.
    "pipelined": Config(max_window=128, sample_width=8, lanes=32),
    "serial": Config(max_window=128, sample_width=8, lanes=16, counters=1, pipelined=False),
    # What the other two leave out: ready-made ranks, and one counter in a pipelined core.
    "single": Config(max_window=32, sample_width=7, ranker=False, lanes=8, counters=1),
}


@dataclass(frozen=True)
class Rig:
    """A block in one `form`. Its tests are those of `module` whose names begin with `name`."""

    module: str
    name: str
    form: str
    config: Config
    build: Callable[[Config], wiring.Component]


class Rack(wiring.Component):
    """Blocks side by side, so that they are compiled as one. Each port has its rig's name first."""

    def __init__(self, rigs: Sequence[Rig]) -> None:
        self.blocks = {rig.name: rig.build(rig.config) for rig in rigs}
        self._ports = {
            f"{name}_{port}": (member, value)
            for name, block in self.blocks.items()
            for port, (member, value) in ports(block).items()
            if len(value)
        }
        super().__init__({name: member for name, (member, _) in self._ports.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, block in self.blocks.items():
            m.submodules[name] = with_collisions(block)
        for name, (member, inner) in self._ports.items():
            outer = getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return m


def run_rigs(rigs: Sequence[Rig]) -> None:
    """Run the tests of `rigs`, which share a module and a form. A failure is an AssertionError."""
    rack = Rack(rigs)
    # A lookup port without a `latency` is a memory's own.
    parameters = {r.name: (r.config, getattr(rack.blocks[r.name], "latency", 1)) for r in rigs}
    tests = rf"{rigs[0].module}\.({'|'.join(rack.blocks)})_"
    run_bench(rack, f"{__package__}.{rigs[0].module}", parameters, tests=tests)


class _WithStore(wiring.Component):
    """A block that reads the store, with a `Store` in the place of that port.

    `requesting` shows the requests of a block that has one such port.
    """

    def __init__(self, block: wiring.Component, config: Config) -> None:
        self._block, self._store = block, Store(config)
        self.latency = getattr(block, "latency", 1)
        self._owners = {name: block for name in block.signature.members if name != "store"}
        self._owners |= dict.fromkeys(("by_x", "by_y"), self._store)
        members = {name: owner.signature.members[name] for name, owner in self._owners.items()}
        super().__init__(members | {"requesting": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, readers = Module(), self._block.store
        m.submodules.block, m.submodules.store = self._block, self._store
        if isinstance(readers, list):
            for reader, port in zip(readers, self._store.counters, strict=True):
                connect(m, reader, port)
        else:
            connect(m, readers, self._store.overlap)
            m.d.comb += self.requesting.eq(readers.request.valid)
        for name, owner in self._owners.items():
            member, inner, outer = (
                self.signature.members[name],
                *(getattr(side, name) for side in (owner, self)),
            )
            if member.is_signature:
                connect(m, flipped(outer), inner)
            else:
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return m


def _rigs(
    module: str,
    name: str,
    build: Callable[[Config], wiring.Component],
    forms: Sequence[str] = ("pipelined", "serial"),
    **changes: Any,
) -> list[Rig]:
    return [Rig(module, name, form, replace(_FORMS[form], **changes), build) for form in forms]


def _tree(config: Config) -> CounterTree:
    return CounterTree(config.code_bits, config.count_bits, pipelined=config.pipelined)


_ONE, _ALL = ("pipelined",), tuple(_FORMS)

RIGS = (
    *_rigs("parts", "fifo", lambda _: Fifo(8, FIFO_DEPTH), _ONE),
    *_rigs("parts", "deep", lambda _: DeepFifo(8, FIFO_DEPTH), _ONE),
    *_rigs("parts", "handover", lambda _: Handover(8), _ONE),
    *_rigs("parts", "catch", lambda _: Catch(8, in_flight=IN_FLIGHT), _ONE),
    *_rigs("parts", "holder", lambda _: Catch(8, in_flight=0), _ONE),
    *_rigs("parts", "scratchpad", lambda _: Scratchpad(8, 4), _ONE),
    *_rigs("parts", "wide", lambda _: Located(8, 4), _ONE),
    *_rigs("parts", "axes", EachAxis, _ONE),
    *_rigs("ranks", "intake", Intake, _ALL, max_window=32),
    *_rigs("ranks", "sorter", lambda _: MergeSorter(3, 4, 16), _ONE),
    *_rigs("ranks", "ranker", lambda c: (MergeRanker if c.pipelined else RadixRanker)(c)),
    *_rigs("ranks", "merging", MergeRanker, _ONE),
    *_rigs("ranks", "store", Store, _ALL),
    *_rigs("ranks", "walker", lambda c: _WithStore(Walker(c), c)),
    *_rigs("tau", "tree", _tree),
    *_rigs("tau", "tally", Tally),
    *_rigs("tau", "cases", Cases, max_window=512),
    *_rigs("tau", "ratio", lambda c: Ratio(c.pair_bits, pipelined=c.pipelined), max_window=1024),
    *_rigs("tau", "running", RunningTau, _ONE),
    *_rigs("counting", "prefixes", Prefixes),
    *_rigs("counting", "table", PairTable, _ONE),
    *_rigs("counting", "table", PairTable, ("serial",), lanes=1),
    *_rigs("counting", "counter", lambda c: _WithStore(PairCounter(c), c), _ALL, max_window=32),
    *_rigs("counting", "index", LevelIndex, _ONE),
    *_rigs("overlap", "bisector", Bisector, _ONE),
    *_rigs("overlap", "narrow", lambda c: Narrow(c, data.StructLayout({"tag": 8})), _ONE),
    *_rigs("overlap", "correction", Correction, _ONE, max_window=4096),
    *_rigs("overlap", "lookup", ShareLookup, _ONE),
    *_rigs("overlap", "indexed", lambda c: _WithStore(IndexedOverlap(c), c), _ONE),
    *_rigs("overlap", "memo", Memo, _ONE),
    *_rigs("overlap", "walked", lambda c: _WithStore(WalkedOverlap(c), c)),
    *_rigs("comparator", "ranges", lambda c: Ranges(c, LOOKUP_DELAY)),
    *_rigs("comparator", "bounds", Bounds, _ONE, max_window=16384),
    *_rigs("comparator", "gauge", lambda c: Gauge(c, LOOKUP_DELAY)),
    *_rigs(
        "comparator",
        "gauge",
        lambda c: Gauge(c, LOOKUP_DELAY),
        ("single",),
        max_window=128,
        sample_width=9,
    ),
    *_rigs("comparator", "scorer", Scorer, _ONE),
    *_rigs("comparator", "split", SplitTest, max_window=4096),
    *_rigs("comparator", "scans", lambda c: InterleavedScans() if c.pipelined else SerialScans()),
    *_rigs("comparator", "scanner", lambda c: _WithStore(Scanner(c, LOOKUP_DELAY), c)),
    *_rigs("comparator", "judge", Judge),
    *_rigs("whole", "core", Core, _ALL, max_window=16, lanes=8),
)
