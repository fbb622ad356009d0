"""The record of every scan, and its replay."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from cim_golden.ranks import BANDS

from .. import layouts
from ..config import DEPTH, Config
from ..parts.memory import ram
from ..parts.pipeline import flow


class Log(wiring.Component):
    """Keeps the scanner's pieces, and plays back those of one `scan`.

    After `rewind`, each clock with `advance` moves on by a step. From the second on, `piece` is
    that step's, and `closes` says whether its region ends there; `final` marks the last step.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        scan = {"level": 3, "axis": 1, "bank": range(config.banks), "band": 2}
        super().__init__(
            {
                "i": In(flow(layouts.logged(config))),
                "scan": In(data.StructLayout(scan)),
                "rewind": In(1),
                "advance": In(1),
                "shown": Out(1),
                "piece": Out(layouts.piece(config)),
                "closes": Out(1),
                "final": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, config, scan, entry = Module(), self._config, self.scan, self.i.p
        depth = len(BANDS) * config.banks << DEPTH + 2
        write, read = ram(m, "pieces", layouts.piece(config), depth)
        m.d.comb += [write.en.eq(self.i.valid), write.data.eq(entry.piece)]
        m.d.comb += write.addr.eq(Cat(entry.slot, entry.axis, entry.bank, entry.band))

        # The memory is a step ahead of `piece`: a region closes where the next step starts one.
        slot, primed = Signal(DEPTH + 2, reset_less=True), Signal()
        piece = Signal.like(self.piece, reset_less=True)
        m.d.comb += read.addr.eq(Cat(slot[:-1], scan.axis, scan.bank, scan.band))
        m.d.comb += [read.en.eq(self.advance), self.piece.eq(piece)]
        m.d.comb += self.closes.eq(read.data.starts | self.final)
        m.d.sync += self.shown.eq(self.advance & primed)
        with m.If(self.rewind):
            m.d.sync += [slot.eq(1 << scan.level), primed.eq(0), self.final.eq(0)]
        with m.Elif(self.advance):
            m.d.sync += [slot.eq(slot + 1), primed.eq(1), piece.eq(read.data)]
            m.d.sync += self.final.eq(slot[1:].bit_select(scan.level, 1))
        return m
