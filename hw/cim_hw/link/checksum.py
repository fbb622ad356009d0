"""The CRC-32 that ends each frame: `zlib.crc32`, least significant byte first."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..wire import CHECKSUM_BYTES
from .streams import CHECKED, TOKEN, inbound

_POLYNOMIAL = 0xEDB88320
_RESIDUE = 0x2144DF1C
"""The CRC of any message that is followed by its own CRC."""


def _crc32(m: Module, bits: Value, valid: Value, clear: Value) -> Signal:
    """The CRC of the valid `bits` since `clear`.

    The steps of the shift register share their terms, so a byte takes a third fewer LUTs than in
    the flat matrix of `amaranth.lib.crc`.
    """
    crc = Signal(32)
    state = ~crc ^ bits
    for _ in bits:
        shifted = Signal(32)
        m.d.comb += shifted.eq(state[1:] ^ (state[0].replicate(32) & _POLYNOMIAL))
        state = shifted
    with m.If(clear):
        m.d.sync += crc.eq(0)
    with m.Elif(valid):
        m.d.sync += crc.eq(~state)
    return crc


class Checker(wiring.Component):
    """Passes each frame on at once, checksum and all, and says at its end whether it was right."""

    def __init__(self) -> None:
        super().__init__({"tokens": In(inbound(TOKEN)), "checked": Out(inbound(CHECKED))})

    def elaborate(self, platform: object) -> Module:
        m, source, out = Module(), self.tokens, self.checked
        ended = Signal()
        crc = _crc32(m, source.p.data, source.valid, clear=ended)
        m.d.sync += [ended.eq(source.valid & source.p.end), out.p.intact.eq(crc == _RESIDUE)]
        m.d.comb += [out.valid.eq(source.valid), out.p.end.eq(source.p.end)]
        m.d.comb += out.p.data.eq(source.p.data)
        return m


class Sealer(wiring.Component):
    """Puts the checksum before each frame's end. Replies are short, so it works a bit a clock."""

    def __init__(self) -> None:
        super().__init__(
            {"tokens": In(stream.Signature(TOKEN)), "sealed": Out(stream.Signature(TOKEN))}
        )

    def elaborate(self, platform: object) -> Module:
        m, source, out = Module(), self.tokens, self.sealed
        place, sent = Signal(range(8)), Signal(range(CHECKSUM_BYTES + 1))
        step, complete = source.valid & ~out.valid, sent == CHECKSUM_BYTES

        # Feeding a CRC the inverse of its lowest bit shifts it down, and does no more.
        bit = Signal()
        crc = _crc32(m, bit ^ source.p.end, step, clear=complete)
        m.d.comb += bit.eq(Mux(source.p.end, crc[0], source.p.data.bit_select(place, 1)))

        with m.If(out.ready):
            m.d.sync += out.valid.eq(0)
        with m.If(step):
            m.d.sync += [out.p.data.eq(Cat(out.p.data[1:], bit)), place.eq(place + 1)]
            with m.If(place == 7):
                m.d.comb += source.ready.eq(~source.p.end | complete)
                m.d.sync += [out.p.end.eq(complete), out.valid.eq(1)]
                m.d.sync += sent.eq(Mux(complete, 0, sent + source.p.end))
        return m
