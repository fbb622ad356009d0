"""Consistent Overhead Byte Stuffing, which frees the zero byte to end frames.

A frame is cut into blocks at its zeros. Each block goes out as a code, which is its length plus
one, and its bytes. Code 255 is a block that was cut for length, and stands for no zero.
"""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .streams import TOKEN, inbound

_LONGEST = 255


class Decoder(wiring.Component):
    """`cobs.decode`, a clock late. A zero ends the frame and resets all state, whatever it was."""

    def __init__(self) -> None:
        super().__init__({"encoded": In(inbound(8)), "tokens": Out(inbound(TOKEN))})

    def elaborate(self, platform: object) -> Module:
        m, byte, out = Module(), self.encoded.p, self.tokens
        to_code = Signal(8, init=1)
        at_code, owes_zero = Signal(init=1), Signal()

        m.d.sync += [at_code.eq(to_code == 1), out.valid.eq(0)]
        with m.If(self.encoded.valid):
            m.d.sync += [out.p.data.eq(Mux(at_code, 0, byte)), out.p.end.eq(byte == 0)]
            with m.If(byte == 0):
                m.d.sync += [to_code.eq(1), owes_zero.eq(0), out.valid.eq(1)]
            with m.Elif(at_code):
                m.d.sync += [to_code.eq(byte), owes_zero.eq(byte != _LONGEST)]
                m.d.sync += out.valid.eq(owes_zero)
            with m.Else():
                m.d.sync += [to_code.eq(to_code - 1), out.valid.eq(1)]
        return m


class Encoder(wiring.Component):
    """`cobs.encode` and the delimiter, through a FIFO of one block RAM.

    A block's code comes before it but is known only after it, so the writer leaves a gap and
    fills it in later, and the reader stops at the gap. The same FIFO lets the core start on its
    next window while a result is still going down the line.
    """

    DEPTH = 512

    def __init__(self) -> None:
        super().__init__(
            {"tokens": In(stream.Signature(TOKEN)), "encoded": Out(stream.Signature(8))}
        )

    def elaborate(self, platform: object) -> Module:
        m, token, out = Module(), self.tokens.p, self.encoded
        m.submodules.fifo = fifo = Memory(
            shape=8, depth=self.DEPTH, init=[], attrs={"no_rw_check": 1}
        )
        write, read = fifo.write_port(), fifo.read_port()
        tail, gap = Signal(range(self.DEPTH)), Signal(range(self.DEPTH))
        head = Signal(range(self.DEPTH), init=1)
        code = Signal(8, init=1)

        # Decide on one clock and act on the next. The delimiter is written as a code of 0.
        act, closes, takes, delimits = Signal(), Signal(), Signal(), Signal()
        cut = code == _LONGEST
        m.d.sync += [
            act.eq(self.tokens.valid & (head != tail) & ~act),
            closes.eq(cut | token.end | (token.data == 0)),
            takes.eq(~cut & (~token.end | (code == 0))),
            delimits.eq(~cut & token.end & (code != 0)),
        ]
        m.d.comb += [
            write.addr.eq(Mux(closes, gap, head)),
            write.data.eq(Mux(closes, code, token.data)),
            write.en.eq(act),
            self.tokens.ready.eq(act & takes),
        ]
        with m.If(act):
            m.d.sync += [head.eq(head + 1), code.eq(Mux(closes, ~delimits, code + 1))]
            with m.If(closes):
                m.d.sync += gap.eq(head)

        m.d.comb += [read.addr.eq(tail), read.en.eq(~out.valid), out.p.eq(read.data)]
        with m.If(out.valid):
            m.d.sync += out.valid.eq(~out.ready)
        with m.Elif(tail != gap):
            m.d.sync += [out.valid.eq(1), tail.eq(tail + 1)]
        return m
