"""A pipelined merge sort."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect

from ..parts.buffers import DeepFifo, Fifo


class Merger(wiring.Component):
    """Merges each two sorted runs of up to `run` items into one, an item a clock.

    An item with `end` set ends its run, and with `last` too, its window. Of equal keys the earlier
    leaves first. When a window's last run has no partner, it gets an empty one: an item that has
    `last` without `end`.

    An `unhurried` merger is smaller. Its queues have no room to spare, so it stalls a few clocks a
    run, and its stalls must reach the memories within a clock.
    """

    def __init__(self, key_bits: int, load_bits: int, run: int, *, unhurried: bool = False) -> None:
        deep = run >= 32 and not unhurried
        self._queue = DeepFifo if deep else Fifo
        self._depth = max(16, run if deep or unhurried else 2 * run)
        item = data.StructLayout({"key": key_bits, "load": load_bits, "end": 1, "last": 1})
        super().__init__({"i": In(stream.Signature(item)), "o": Out(stream.Signature(item))})

    def elaborate(self, platform: object) -> Module:
        m, source, out = Module(), self.i, self.o
        m.submodules.earlier = earlier = self._queue(source.p.shape(), self._depth)
        m.submodules.later = later = self._queue(source.p.shape(), self._depth)

        second, lone = Signal(), Signal()
        m.d.comb += [
            source.ready.eq(Mux(second, later.i.ready & ~lone, earlier.i.ready)),
            earlier.i.valid.eq(source.valid & ~second),
            later.i.valid.eq(source.valid & second | lone),
            earlier.i.p.eq(source.p),
            later.i.p.eq(source.p),
            later.i.p.end.eq(source.p.end & ~lone),
            later.i.p.last.eq(source.p.last | lone),
        ]
        with m.If(source.valid & source.ready & source.p.end):
            m.d.sync += [second.eq(~second), lone.eq(~second & source.p.last)]
        with m.If(lone & later.i.ready):
            m.d.sync += [second.eq(0), lone.eq(0)]

        a, b = earlier.o, later.o
        a_done, b_done, b_was_last = Signal(), Signal(), Signal()
        merged = Signal(source.p.shape(), reset_less=True)
        free = ~out.valid | out.ready
        both = free & (a_done | a.valid) & (b_done | b.valid)
        empty = ~b_done & b.p.last & ~b.p.end
        take_b = Signal()
        m.d.comb += take_b.eq(~b_done & (a_done | empty | (b.p.key < a.p.key)))
        m.d.comb += [a.ready.eq(both & ~take_b), b.ready.eq(both & take_b), out.p.eq(merged)]

        # The end of a merged run needs no comparison, since one of its two runs is used up.
        end = a_done & b.p.end | b_done & a.p.end
        closing = Mux(b_done, b_was_last, b.p.last)
        with m.If(free):
            m.d.sync += [out.valid.eq(both & ~empty), merged.eq(Mux(take_b, b.p, a.p))]
            m.d.sync += [merged.end.eq(end), merged.last.eq(end & closing)]
        with m.If(both):
            b_ends = take_b & (b.p.end | b.p.last)
            m.d.sync += a_done.eq(~end & (a_done | ~take_b & a.p.end))
            m.d.sync += b_done.eq(~end & (b_done | b_ends))
            m.d.sync += b_was_last.eq(closing)
        return m


class MergeSorter(wiring.Component):
    """Sorts each window by `key`, an item a clock, like NumPy's stable sort.

    One `Merger` for each doubling holds two runs, which makes 2 * `size` items in all. A window's
    first item leaves five to ten clocks a stage after its last has entered.
    """

    def __init__(
        self, key_bits: int, load_bits: int, size: int, *, unhurried: bool = False
    ) -> None:
        self._unhurried = unhurried
        self._stages = [(key_bits, load_bits, 1 << k) for k in range(size.bit_length() - 1)]
        item = data.StructLayout({"key": key_bits, "load": load_bits, "last": 1})
        super().__init__({"i": In(stream.Signature(item)), "o": Out(stream.Signature(item))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        mergers = [Merger(*stage, unhurried=self._unhurried) for stage in self._stages]
        for index, merger in enumerate(mergers):
            m.submodules[f"merger{index}"] = merger
            if index:
                connect(m, mergers[index - 1].o, merger.i)
        for source, sink in ((self.i, mergers[0].i), (mergers[-1].o, self.o)):
            m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
            m.d.comb += [sink.p[name].eq(source.p[name]) for name in ("key", "load", "last")]
        m.d.comb += mergers[0].i.p.end.eq(1)
        return m
