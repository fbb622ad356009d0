"""The board's frames, put together a byte at a time."""

from amaranth import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .. import ports
from ..config import Config
from ..wire import FAULT, REGION, SUMMARY, Kind, Layout, Limits
from .streams import TOKEN, inbound, struct


class Replies(wiring.Component):
    """Sends IDENTITY once a session is open, a RESULT for each window, and FAULTs between them.

    A record is read straight off the core's port, and taken when its last byte has gone. Faults
    that come faster than they can be reported merge into one.

    answered:  results sent, modulo 256, which is the next one's tag.
    """

    def __init__(self, config: Config, limits: Limits) -> None:
        self._identity = limits.pack()
        super().__init__(
            {
                "results": In(stream.Signature(ports.record(config))),
                "faults": In(inbound(struct(FAULT))),
                "open": In(1),
                "nonce": In(8),
                "tokens": Out(stream.Signature(TOKEN)),
                "answered": Out(8),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, record, out = Module(), self.results.p, self.tokens
        index = Signal(range(len(self._identity)))
        greeted, faulted = Signal(), Signal()
        reason = Signal.like(self.faults.p.reason, reset_less=True)
        is_identity, is_fault = Signal(), Signal()

        def on_wire(layout: Layout) -> list[Value]:
            fields = Signal(struct(layout))
            m.d.comb += [fields[name].eq(record[name]) for name in layout.bits]
            return [fields.as_value().word_select(k, 8) for k in range(layout.size)]

        def send(byte: Value) -> None:
            m.d.sync += [out.p.data.eq(byte), out.valid.eq(1)]

        identity = Array(Const(byte, 8) for byte in self._identity)
        record_index = index[: (SUMMARY.size - 1).bit_length()]
        region, record_bytes = on_wire(REGION), Array(on_wire(SUMMARY))
        for k, byte in enumerate(region):
            record_bytes[k] = Mux(record.last, record_bytes[k], byte)
        free = ~out.valid

        m.d.sync += self.results.ready.eq(0)
        with m.If(out.valid & out.ready):
            m.d.sync += [out.valid.eq(0), out.p.end.eq(0)]

        with m.FSM():
            with m.State("IDLE"):
                greets = self.open & ~greeted
                m.d.sync += [is_identity.eq(greets), is_fault.eq(~greets & faulted), index.eq(0)]
                with m.If(greets | faulted | self.results.valid):
                    m.next = "KIND"

            with m.State("KIND"), m.If(free):
                send(Mux(is_identity, Kind.IDENTITY, Mux(is_fault, Kind.FAULT, Kind.RESULT)))
                m.next = "TAG"

            with m.State("TAG"), m.If(free):
                send(Mux(is_identity, self.nonce, self.answered))
                with m.If(is_identity):
                    m.next = "IDENTITY"
                with m.Elif(is_fault):
                    m.next = "FAULT"
                with m.Else():
                    m.next = "RECORD"

            with m.State("IDENTITY"), m.If(free):
                send(identity[index])
                m.d.sync += [index.eq(index + 1), greeted.eq(1)]
                with m.If(index == len(self._identity) - 1):
                    m.next = "END"

            with m.State("FAULT"), m.If(free):
                send(reason)
                m.d.sync += faulted.eq(0)
                m.next = "END"

            with m.State("RECORD"), m.If(free & self.results.valid):
                send(record_bytes[record_index])
                m.d.sync += index.eq(index + 1)
                with m.If(record_index == Mux(record.last, SUMMARY.size, REGION.size) - 1):
                    m.d.sync += [index.eq(0), self.results.ready.eq(1)]
                    with m.If(record.last):
                        m.d.sync += self.answered.eq(self.answered + 1)
                        m.next = "END"

            with m.State("END"), m.If(free):
                m.d.sync += [out.p.end.eq(1), out.valid.eq(1)]
                m.next = "IDLE"

        # The first reason is the cause; those that follow it are only its consequences.
        with m.If(self.faults.valid & ~faulted):
            m.d.sync += [faulted.eq(1), reason.eq(self.faults.p.reason)]
        return m
