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

    written:  sample bytes. `accept` takes back the last four, which were the frame's checksum.
    windows:  is taken once the window's last sample has been.
    guard:    the samples from `windows.p.first` on are still needed.
    overrun:  pulses when a byte was dropped, because it would have overwritten one of those.
    """

    def __init__(self, config: Config, *, depth: int, spram: bool = False) -> None:
        self._depth, self._spram = depth, spram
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
        head, cursor = Signal(range(self._depth)), Signal(range(self._depth), reset_less=True)
        first, last = window.first[: len(head)], window.last[: len(head)]

        byte, lane = Signal(8, reset_less=True), Signal(SAMPLE.size, init=1)
        writing, full = Signal(), Signal()
        m.d.sync += [byte.eq(self.written.p), writing.eq(self.written.valid)]
        m.d.sync += [full.eq(self.guard & (head == first)), self.overrun.eq(writing & full)]
        address = Mux(writing, head, cursor)
        m.d.comb += [write.addr.eq(address), read.addr.eq(address)]
        m.d.comb += write.data.eq(byte.replicate(SAMPLE.size))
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
        m.d.sync += [credit.eq(credit + taken - read.en), was_last.eq(cursor == last)]
        m.d.sync += [fifo.w_en.eq(read.en), started.eq(self.windows.valid & ~self.windows.ready)]
        with m.If(~started):
            m.d.sync += [cursor.eq(first), reading.eq(self.windows.valid)]
        with m.Elif(read.en):
            m.d.sync += [cursor.eq(cursor + 1), reading.eq(cursor != last)]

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
