"""The host's frames, taken apart as they arrive."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..wire import SAMPLE, WINDOW, Fault, Kind
from .streams import CHECKED, NUMBERED, inbound


class Requests(wiring.Component):
    """Sorts a frame's bytes into the queue and the ring, and keeps the session.

    No frame is buffered. Its bytes go straight to where they belong, and count for nothing until
    `accept`. Nor is anything ever undone: the first fault closes the session, and the OPEN that
    begins the next one resets all that lies downstream. Any `end` returns the parser to idle.

    description:  the bytes of a `wire.WINDOW`.
    samples:      the bytes after it. The last four are the checksum, which `accept` takes back.
    faults:       pulses at each. The payload is what closed the session, until the next OPEN.
    accept:       pulses when a WINDOW frame has proved whole, intact and in order.
    expected:     the tag that the next window must have.
    broken:       a byte had no stop bit.
    overrun:      the queue or the ring had no room for a byte.
    restart:      pulses on OPEN, and is high in reset.
    open, nonce:  whether windows are taken, and the tag of the latest OPEN.
    failed:       a fault has come since the latest OPEN.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "checked": In(inbound(CHECKED)),
                "description": Out(inbound(NUMBERED)),
                "samples": Out(inbound(8)),
                "faults": Out(inbound(Fault)),
                "accept": Out(1),
                "expected": In(8),
                "broken": In(1),
                "overrun": In(1),
                "restart": Out(1, init=1),
                "open": Out(1),
                "nonce": Out(8),
                "failed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, token = Module(), self.checked.p
        byte, end = self.checked.valid & ~token.end, self.checked.valid & token.end
        index = Signal(range(WINDOW.size))
        # Where in its frame the next byte lies. The rest of an OPEN lies in none of these.
        at_kind, at_tag, in_description, in_samples = Signal(init=1), Signal(), Signal(), Signal()
        opening, skipping, has_checksum = Signal(), Signal(), Signal()

        m.d.comb += [
            self.description.valid.eq(byte & in_description & ~skipping),
            self.description.p.data.eq(token.data),
            self.description.p.index.eq(index),
            self.samples.valid.eq(byte & in_samples & ~skipping),
            self.samples.p.eq(token.data),
        ]
        with m.If(byte):
            m.d.sync += [at_kind.eq(0), at_tag.eq(at_kind), has_checksum.eq(in_samples)]
            m.d.sync += index.eq(Mux(at_tag, 0, index + 1))
            with m.If(at_kind):
                m.d.sync += opening.eq(token.data == Kind.OPEN)
            with m.If(at_tag & opening):
                m.d.sync += self.nonce.eq(token.data)
            with m.If(at_tag & ~opening):
                m.d.sync += in_description.eq(1)
            with m.If(in_description & (index == WINDOW.size - 1)):
                m.d.sync += [in_description.eq(0), in_samples.eq(1)]

        whole = has_checksum & (index & SAMPLE.size - 1 == 0)
        judged = end & ~at_kind & ~skipping
        opens = judged & token.intact & opening
        m.d.sync += self.restart.eq(opens)
        m.d.sync += self.accept.eq(judged & token.intact & whole)

        unknown = (token.data != Kind.OPEN) & (token.data != Kind.WINDOW)
        faults = {
            Fault.LINE: self.broken,
            Fault.CHECKSUM: judged & ~token.intact,
            Fault.KIND: byte & at_kind & unknown,
            Fault.ORDER: byte & at_tag & ~opening & (~self.open | (token.data != self.expected)),
            Fault.LENGTH: judged & token.intact & ~opening & ~whole,
            Fault.OVERRUN: self.overrun,
        }
        m.d.sync += self.faults.valid.eq(Cat(faults.values()).any())
        with m.If(self.faults.valid):
            m.d.sync += [self.open.eq(0), self.failed.eq(1), skipping.eq(1)]
        with m.Elif(self.open):
            for reason, arises in faults.items():
                with m.If(arises):
                    m.d.sync += self.faults.p.eq(reason)
        with m.If(opens):
            m.d.sync += [self.open.eq(1), self.failed.eq(0)]

        with m.If(at_kind):
            m.d.sync += skipping.eq(0)
        with m.If(end):
            m.d.sync += [at_kind.eq(1), Cat(at_tag, in_description, in_samples, has_checksum).eq(0)]
        return m
