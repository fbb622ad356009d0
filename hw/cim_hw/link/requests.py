"""The host's frames, taken apart as they arrive."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..wire import FAULT, SAMPLE, WINDOW, Fault, Kind
from .streams import CHECKED, inbound, struct


class Requests(wiring.Component):
    """Sorts a frame's bytes into the queue and the ring, and keeps the session.

    No frame is buffered. Its bytes go straight to where they belong, and count for nothing until
    `accept`. Nor is anything ever undone: the first fault closes the session, and the OPEN that
    begins the next one resets all that lies downstream. Any `end` returns the parser to idle.

    description:  the bytes of a `wire.WINDOW`.
    samples:      the bytes after it. The last four are the checksum, which `accept` takes back.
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
                "description": Out(inbound(8)),
                "samples": Out(inbound(8)),
                "faults": Out(inbound(struct(FAULT))),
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
        has_checksum = Signal()

        def fail(reason: Fault) -> None:
            m.d.sync += [self.faults.valid.eq(1), self.faults.p.reason.eq(reason)]

        def skip(reason: Fault) -> None:
            fail(reason)
            m.next = "SKIP"

        def too_short() -> None:
            with m.If(end):
                fail(Fault.LENGTH)
                m.next = "KIND"

        m.d.comb += [self.description.p.eq(token.data), self.samples.p.eq(token.data)]
        m.d.sync += [self.faults.valid.eq(0), self.accept.eq(0), self.restart.eq(0)]
        with m.If(self.faults.valid):
            m.d.sync += [self.open.eq(0), self.failed.eq(1)]

        with m.FSM():
            with m.State("KIND"):
                m.d.sync += [index.eq(0), has_checksum.eq(0)]
                with m.If(byte):
                    with m.If(token.data == Kind.OPEN):
                        m.next = "NONCE"
                    with m.Elif(token.data != Kind.WINDOW):
                        skip(Fault.KIND)
                    with m.Elif(~self.open):
                        skip(Fault.CLOSED)
                    with m.Else():
                        m.next = "TAG"

            with m.State("NONCE"):
                with m.If(byte):
                    m.d.sync += self.nonce.eq(token.data)
                    m.next = "OPEN"
                too_short()

            with m.State("OPEN"), m.If(end):
                with m.If(token.intact):
                    m.d.sync += [self.restart.eq(1), self.open.eq(1), self.failed.eq(0)]
                with m.Else():
                    fail(Fault.CHECKSUM)
                m.next = "KIND"

            with m.State("TAG"):
                with m.If(byte & (token.data == self.expected)):
                    m.next = "DESCRIPTION"
                with m.Elif(byte):
                    skip(Fault.ORDER)
                too_short()

            with m.State("DESCRIPTION"):
                m.d.comb += self.description.valid.eq(byte)
                with m.If(byte):
                    m.d.sync += index.eq(index + 1)
                    with m.If(index == WINDOW.size - 1):
                        m.next = "SAMPLES"
                with m.If(self.overrun):
                    skip(Fault.OVERRUN)
                too_short()

            with m.State("SAMPLES"):
                m.d.comb += self.samples.valid.eq(byte)
                with m.If(byte):
                    m.d.sync += [index.eq(index + 1), has_checksum.eq(1)]
                with m.If(self.overrun):
                    skip(Fault.OVERRUN)
                with m.If(end):
                    with m.If(~token.intact):
                        fail(Fault.CHECKSUM)
                    with m.Elif(~has_checksum | (index & SAMPLE.size - 1).any()):
                        fail(Fault.LENGTH)
                    with m.Else():
                        m.d.sync += self.accept.eq(1)
                    m.next = "KIND"

            with m.State("SKIP"), m.If(end):
                m.next = "KIND"

        with m.If(self.broken):
            fail(Fault.LINE)
        return m
