"""The CRC-32 that ends each frame: `zlib.crc32`, least significant byte first."""

from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import crc, stream, wiring
from amaranth.lib.wiring import In, Out

from ..wire import CHECKSUM_BYTES
from .streams import CHECKED, TOKEN, inbound


def _crc32(m: Module, byte: Value, valid: Value, clear: Value) -> crc.Processor:
    """A reset costs no logic, whereas the processor's own `start` costs a LUT a bit."""
    processor = crc.catalog.CRC32_ISO_HDLC(data_width=8).create()
    m.submodules.crc = ResetInserter(clear)(processor)
    m.d.comb += [processor.data.eq(byte), processor.valid.eq(valid)]
    return processor


class Checker(wiring.Component):
    """Passes each frame on at once, checksum and all, and says at its end whether it was right."""

    tokens: In(inbound(TOKEN))
    checked: Out(inbound(CHECKED))

    def elaborate(self, platform: object) -> Module:
        m, source, out = Module(), self.tokens, self.checked
        ended = Signal()
        processor = _crc32(m, source.p.data, source.valid, clear=ended)
        m.d.sync += [ended.eq(source.valid & source.p.end)]
        m.d.sync += out.p.intact.eq(processor.match_detected)
        m.d.comb += [out.valid.eq(source.valid), out.p.end.eq(source.p.end)]
        m.d.comb += out.p.data.eq(source.p.data)
        return m


class Sealer(wiring.Component):
    """Puts the checksum before each frame's end. Takes a token every other clock at most."""

    tokens: In(stream.Signature(TOKEN))
    sealed: Out(stream.Signature(TOKEN))

    def elaborate(self, platform: object) -> Module:
        m, source, out = Module(), self.tokens, self.sealed
        sent = Signal(range(CHECKSUM_BYTES + 1))
        step, complete = source.valid & ~out.valid, sent == CHECKSUM_BYTES
        processor = _crc32(m, source.p.data, step & ~source.p.end, clear=complete)

        m.d.comb += source.ready.eq(~out.valid & (~source.p.end | complete))
        with m.If(step):
            checksum_byte = processor.crc.word_select(sent[:-1], 8)
            m.d.sync += out.p.data.eq(Mux(source.p.end, checksum_byte, source.p.data))
            m.d.sync += [out.p.end.eq(complete), out.valid.eq(1)]
            m.d.sync += sent.eq(Mux(complete, 0, sent + source.p.end))
        with m.Elif(out.ready):
            m.d.sync += out.valid.eq(0)
        return m
