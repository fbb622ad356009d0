"""The ring buffer, from which windows are cut."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .. import ports
from ..config import Config
from ..wire import SAMPLE, WINDOW
from .streams import inbound, struct

_ROUND_TRIP = 5
"""Clocks from starting a read until its place in the output FIFO is free again."""


class Ring(wiring.Component):
    """Holds the session's last `depth` samples, and feeds any run of them to the core.

    Windows that overlap share their samples here, so each crosses the link once. The memory has
    one port, like the iCE40's large RAM, which `spram` asks for; a write makes a read wait. A
    pipelined core gets a sample a clock. A serial one gets a sample in three, from less logic.

    Ready-made ranks hold for one window only. So without a ranker each window begins where the
    last one ended, and `first` is ignored.

    written:  sample bytes. `accept` takes back the last four, which were the frame's checksum.
    windows:  is taken once the window's last sample has been.
    guard:    the samples from `windows.p.first` on are still needed.
    overrun:  pulses when a byte was dropped, because it would have overwritten one of those.
    """

    def __init__(self, config: Config, *, depth: int, spram: bool = False) -> None:
        self._depth, self._spram, self._overlaps = depth, spram, config.ranker
        self._credit = _ROUND_TRIP if config.pipelined else 1
        super().__init__(
            {
                "written": In(inbound(8)),
                "accept": In(1),
                "windows": In(stream.Signature(struct(WINDOW))),
                "guard": In(1),
                "samples": Out(stream.Signature(ports.sample(config))),
                "overrun": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, window, out = Module(), self.windows.p, self.samples
        attrs = {"ram_style": "huge"} if self._spram else {"no_rw_check": 1}
        m.submodules.memory = memory = Memory(
            shape=8 * SAMPLE.size, depth=self._depth, init=[], attrs=attrs
        )
        write, read = memory.write_port(granularity=8), memory.read_port()
        # A position's extra top bit tells a full ring from an empty one.
        head, cursor = Signal(range(2 * self._depth)), Signal(range(2 * self._depth))
        first, at_last = window.first[: len(head)], cursor[:-1] == window.last[: len(head) - 1]
        guard, needed = (self.guard, first) if self._overlaps else (1, cursor)

        lane, writing, full = Signal(SAMPLE.size, init=1), Signal(), Signal()
        m.d.sync += [writing.eq(self.written.valid), self.overrun.eq(writing & full)]
        m.d.sync += full.eq(guard & (head ^ needed == self._depth))
        address = Mux(writing, head, cursor)
        m.d.comb += [write.addr.eq(address), read.addr.eq(address)]
        m.d.comb += write.data.eq(self.written.p.replicate(SAMPLE.size))
        with m.If(writing & ~full):
            m.d.comb += write.en.eq(lane)
            m.d.sync += lane.eq(lane.rotate_left(1))
        with m.If(write.en[-1] | self.accept):
            m.d.sync += head.eq(head + Cat(1, self.accept).as_signed())

        # A read starts only when the FIFO is sure to have room for it, so that the core's
        # `ready` never has to reach the block RAMs.
        item = data.StructLayout({"sample": struct(SAMPLE), "last": 1})
        m.submodules.fifo = fifo = SyncFIFOBuffered(width=item.size, depth=self._credit)
        credit = Signal(range(self._credit + 1), init=self._credit)
        started, reading, was_last = Signal(), Signal(), Signal()
        taken = out.valid & out.ready
        m.d.comb += read.en.eq(reading & (credit != 0) & ~writing)
        m.d.sync += [credit.eq(credit + taken - read.en), was_last.eq(at_last)]
        m.d.sync += [fifo.w_en.eq(read.en), started.eq(self.windows.valid & ~self.windows.ready)]
        with m.If(~started):
            m.d.sync += reading.eq(self.windows.valid)
            if self._overlaps:
                m.d.sync += cursor.eq(first)
        with m.Elif(read.en):
            m.d.sync += [cursor.eq(cursor + 1), reading.eq(~at_last)]

        oldest = item(fifo.r_data)
        m.d.sync += self.windows.ready.eq(taken & oldest.last)
        m.d.comb += [
            fifo.w_data.eq(Cat(read.data, was_last)),
            fifo.r_en.eq(out.ready),
            out.valid.eq(fifo.r_rdy),
            out.p.x.eq(oldest.sample.x.as_signed()),
            out.p.y.eq(oldest.sample.y.as_signed()),
            out.p.last.eq(oldest.last),
            out.p.settings.depth.eq(window.depth),
            out.p.settings.threshold.eq(window.threshold),
        ]
        return m
