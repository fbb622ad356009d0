"""The board's frames, put together a byte at a time."""

from itertools import zip_longest

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .. import ports
from ..config import Config
from ..wire import FAULT, HEADER, REGION, SUMMARY, Fault, Kind, Layout, Limits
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
                "faults": In(inbound(Fault)),
                "open": In(1),
                "nonce": In(8),
                "tokens": Out(stream.Signature(TOKEN)),
                "answered": Out(8),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, record, out = Module(), self.results.p, self.tokens
        index = Signal(range(HEADER.size + len(self._identity)))
        is_identity, is_fault = Signal(), Signal()
        is_result = ~is_identity & ~is_fault

        def by_kind(identity: Value | int, fault: Value | int, result: Value | int) -> Value:
            return Mux(is_identity, identity, Mux(is_fault, fault, result))

        def reaches(size: int) -> Value:
            """Whether this is a body's last byte. As `index` counts up, its ones suffice."""
            last = HEADER.size + size - 1
            return index & last == last

        header = [
            by_kind(Kind.IDENTITY, Kind.FAULT, Kind.RESULT),
            by_kind(self.nonce, self.answered, self.answered),
        ]
        body = by_kind(
            _choose(index, [None] * HEADER.size + [Const(byte, 8) for byte in self._identity]),
            self.faults.p,
            _choose(index, [None] * HEADER.size + self._record_bytes(m)),
        )
        ends_record = Mux(record.last, reaches(SUMMARY.size), reaches(REGION.size))
        final, greeted, faulted = Signal(), Signal(), Signal()
        m.d.sync += final.eq(
            by_kind(reaches(len(self._identity)), reaches(FAULT.size), ends_record)
        )
        m.d.sync += self.results.ready.eq(0)
        with m.If(out.ready):
            m.d.sync += out.valid.eq(0)

        # A byte takes at least two clocks, which gives `final` the time to follow `index`.
        with m.FSM() as fsm:
            with m.State("IDLE"):
                greets = self.open & ~greeted
                m.d.sync += [is_identity.eq(greets), is_fault.eq(~greets & faulted)]
                with m.If(greets | faulted | self.results.valid):
                    m.next = "BYTES"

            with m.State("BYTES"), m.If(~out.valid & (~is_result | self.results.valid)):
                m.d.sync += [out.valid.eq(1), index.eq(index + 1)]
                with m.If(final):
                    m.d.sync += [index.eq(HEADER.size), self.results.ready.eq(is_result)]
                    with m.If(~is_result | record.last):
                        m.next = "END"

            with m.State("END"), m.If(~out.valid):
                m.d.sync += [out.valid.eq(1), index.eq(0)]
                m.d.sync += [greeted.eq(greeted | is_identity), faulted.eq(faulted & ~is_fault)]
                with m.If(is_result):
                    m.d.sync += self.answered.eq(self.answered + 1)
                m.next = "IDLE"

        with m.If(~out.valid):
            m.d.sync += out.p.data.eq(Mux(index[1:].any(), body, _choose(index, header)))
            m.d.sync += out.p.end.eq(fsm.ongoing("END"))
        with m.If(self.faults.valid):
            m.d.sync += faulted.eq(1)
        return m

    def _record_bytes(self, m: Module) -> list[Value]:
        """The core's record as a `REGION` or, if it is the window's last, as a `SUMMARY`."""
        record = self.results.p

        def as_bytes(layout: Layout) -> list[Value]:
            fields = Signal(struct(layout))
            m.d.comb += [fields[name].eq(record[name]) for name in layout.bits]
            return [fields.as_value().word_select(k, 8) for k in range(layout.size)]

        region, summary = as_bytes(REGION), as_bytes(SUMMARY)
        shared = [Mux(record.last, summary[k], byte) for k, byte in enumerate(region)]
        return shared + summary[len(shared) :]


def _choose(index: Value, items: list[Value | None]) -> Value:
    """`Array(items)[index]` as a tree of multiplexers, which takes far fewer LUTs.

    The result is undefined where an item is None, and beyond the last.
    """
    for bit in index:
        items = [
            odd if even is None else even if odd is None else Mux(bit, odd, even)
            for even, odd in zip_longest(items[::2], items[1::2])
        ]
    return items[0]
