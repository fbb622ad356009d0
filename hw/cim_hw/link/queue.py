"""The windows that have been accepted and not yet fed to the core."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..wire import WINDOW
from .streams import NUMBERED, inbound, struct

_WORD = 16
_WORDS = 8 * WINDOW.size // _WORD


class Queue(wiring.Component):
    """A FIFO of `wire.WINDOW`s in one block RAM, written by the byte and read by the word.

    Unless it must be `fast`, an entry's last word stays in the RAM's own output register.

    description:  fills the next free entry, which joins the queue at `accept`.
    accepted:     entries that have joined, modulo 256.
    waiting:      an entry is on `windows`, or on its way there. Until it arrives, each field of
                  up to a word holds its last value or its next, never a mixture.
    overrun:      pulses when a byte was dropped for want of a free entry.
    """

    DEPTH = 64

    def __init__(self, *, fast: bool) -> None:
        self._copied = _WORDS if fast else _WORDS - 1
        super().__init__(
            {
                "description": In(inbound(NUMBERED)),
                "accept": In(1),
                "windows": Out(stream.Signature(struct(WINDOW))),
                "accepted": Out(8),
                "waiting": Out(1),
                "overrun": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, source, out = Module(), self.description, self.windows
        m.submodules.entries = entries = Memory(
            shape=_WORD, depth=self.DEPTH * _WORDS, init=[], attrs={"no_rw_check": 1}
        )
        write, read = entries.write_port(granularity=8), entries.read_port()

        # A pointer's extra top bit tells a full queue from an empty one.
        bits = exact_log2(self.DEPTH)
        head, tail = self.accepted[: bits + 1], Signal(bits + 1)
        met, lapped = head[:bits] == tail[:bits], head[bits] != tail[bits]
        full = Signal()
        m.d.comb += self.waiting.eq(~met | lapped)
        m.d.sync += [full.eq(met & lapped), self.overrun.eq(source.valid & full)]

        byte, index = source.p.data, source.p.index
        m.d.comb += [write.addr.eq(Cat(index[1:], head)), write.data.eq(byte.replicate(2))]
        with m.If(source.valid & ~full):
            m.d.comb += write.en.eq(Cat(~index[0], index[0]))
        with m.If(self.accept):
            m.d.sync += self.accepted.eq(self.accepted + 1)

        # One bit walks along `step`: word k is addressed in step k, and arrives in step k + 1.
        step, word, busy = Signal(self._copied + 1), Signal(range(_WORDS)), Signal()
        window = Signal(self._copied * _WORD, reset_less=True)
        m.d.comb += [read.addr.eq(Cat(word, tail)), out.p.eq(Cat(window, read.data))]
        m.d.sync += step.eq(Cat(self.waiting & ~busy, step))
        with m.If(self.waiting):
            m.d.sync += busy.eq(1)
        with m.If(step[: _WORDS - 1].any() | out.valid & out.ready):
            m.d.sync += word.eq(word + 1)
        for k in range(self._copied):
            with m.If(step[k + 1]):
                m.d.sync += window.word_select(k, _WORD).eq(read.data)
        with m.If(step[-1]):
            m.d.sync += out.valid.eq(1)
        with m.If(out.valid & out.ready):
            m.d.sync += [out.valid.eq(0), busy.eq(0), tail.eq(tail + 1)]
        return m
