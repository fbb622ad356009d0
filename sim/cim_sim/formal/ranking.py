"""The sorter sorts, and the ranker's output is the ranks of its input."""

from typing import Any

from amaranth import Array, Cat, Const, Signal, Value

from cim_hw import layouts
from cim_hw.config import CELLS, Config
from cim_hw.ranks.merge import MergeSorter
from cim_hw.ranks.radix import RadixRanker
from cim_hw.ranks.ranker import MergeRanker

from .harness import Harness, moves

_KEY_BITS = 2
"""Enough for four keys to lie in any order."""


def sorter(h: Harness, *, size: int) -> None:
    """Whichever window of a stream the solver picks comes out whole, sorted and stable."""
    bits = size.bit_length() - 1
    block = h.add(MergeSorter(_KEY_BITS, bits + 1, size))
    h.without_reset()
    item, out, taken, given = block.i.p, block.o.p, moves(block.i), moves(block.o)
    h.held(block.i, h.assume)
    resumes = h.held(block.o, h.require)

    # An item's load is its place in the window, and whether that window is the one.
    place, picked = h.count(size - 1, taken, clear=taken & item.last), item.load[-1]
    h.assume((item.load[:-1] == place) & (item.last | (place != size - 1)), block.i.valid)
    h.assume(picked == h.latch(picked, taken), block.i.valid & place.any())
    h.assume(~picked, h.seen(taken & picked & item.last))
    keys = Array(h.latch(item.key, taken & picked & (place == k)) for k in range(size))
    n = h.latch(place + 1, taken & picked & item.last)

    ours, order = given & out.load[-1], Cat(out.load[:-1], out.key)
    before = h.count(size, ours)
    h.require((out.load[:-1] < n) & (out.key == keys[out.load[:-1]]), ours)
    h.require(order > h.latch(order, ours), ours & before.any())
    h.require(out.last == (before + 1 == n), ours)
    h.require(ours, given & before.any() & (before != n))
    h.cover(ours & out.last & resumes & (n == size - 1) & (out.load[:-1] == 0))


def ranker(h: Harness, *, config: Config, n: int) -> None:
    """When the header of a window of `n` samples leaves, both its orders are complete and right."""
    block = h.add((MergeRanker if config.pipelined else RadixRanker)(config))
    h.without_reset()
    pair, taken = block.pairs.p, moves(block.pairs)
    place = h.count(n, taken)
    x, y = h.free(_KEY_BITS), h.free(_KEY_BITS)
    h.m.d.comb += [block.pairs.valid.eq(place < n), pair.last.eq(place == n - 1)]
    h.m.d.comb += [pair.x.eq(x), pair.y.eq(y), block.o.ready.eq(0)]
    h.m.d.comb += [block.i.valid.eq(place == n), block.i.p.eq(0), block.i.p.n.eq(n)]
    xs, ys = ([h.latch(key, taken & (place == k)) for k in range(n)] for key in (x, y))

    # With so few samples, a rank's code is its cell.
    cells = Array(Const((rank * CELLS - 1) // n) for rank in range(1, n + 1))
    finishes = block.o.valid & ~h.past(block.o.valid)
    for sink, own, other in ((block.by_x, xs, ys), (block.by_y, ys, xs)):
        stored = Array(_kept(h, sink, position, config) for position in range(n))
        h.require(sink.p.position < n, sink.valid)
        for k in range(n):
            position = _smaller([Cat(Const(j, 2), other[j], own[j]) for j in range(n)], k)
            entry, rank = stored[position], _smaller(own, k)
            right = (entry.cell == cells[rank]) & (entry.code == cells[_smaller(other, k)])
            h.require(right & (entry.new == (position == rank)), finishes)
    tie = (xs[0] == xs[-1]) & (ys[0] > ys[-1])
    h.cover(finishes & tie)


def _smaller(values: list[Value], k: int) -> Value:
    return sum(value < values[k] for value in values)


def _kept(h: Harness, sink: Any, position: int, config: Config) -> Any:
    """What the store would hold at `position`."""
    entry = Signal(layouts.entry(config))
    h.m.d.comb += [entry[name].eq(sink.p[name]) for name, _ in entry.shape()]
    return h.latch(entry, sink.valid & (sink.p.position == position))
