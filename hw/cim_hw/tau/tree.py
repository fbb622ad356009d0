"""The tree of counters that places each sample among those before it."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..parts.memory import Scratchpad, ram
from ..parts.pipeline import Pipeline, flow


class CounterTree(wiring.Component):
    """For each key, how many of the `earlier` keys are `smaller`, and how many `equal`.

    `earlier` must count the keys of the stream so far; 0 starts a new stream. This matches
    `cim_golden.pairs.smaller_before` and `equal_before`.

    A key walks down from its top bit. Each node counts the keys that went left, and the key brings
    along how many have reached the node at all. If none has, whatever the node holds is left over
    from another stream and reads as 0, so the tree never needs clearing.

    Pipelined, each level has its own memory and takes two clocks, and a key may enter on every
    clock. Serial, the levels share one memory and take a clock each.
    """

    def __init__(self, key_bits: int, count_bits: int, *, pipelined: bool) -> None:
        self._pipelined = pipelined
        self.latency = Scratchpad.LATENCY + 2 * key_bits
        i = data.StructLayout({"key": key_bits, "earlier": count_bits})
        o = data.StructLayout({"smaller": count_bits, "equal": count_bits})
        super().__init__({"i": In(flow(i)), "o": Out(flow(o))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pipe = Pipeline.of(m, self.i, overlapped=self._pipelined)
        (self._unrolled if self._pipelined else self._folded)(m, pipe)
        pipe.finish(self)
        return m

    def _unrolled(self, m: Module, pipe: Pipeline) -> None:
        levels, width = len(pipe.key), len(pipe.earlier)

        def fetch(level: int) -> Scratchpad:
            m.submodules[f"level{level}"] = nodes = Scratchpad(width, 1 << level)
            m.d.comb += nodes.address.eq(pipe.key[levels - level :])
            m.d.comb += [nodes.read.eq(pipe.valid), nodes.write.eq(pipe.valid)]
            return nodes

        nodes = fetch(0)
        pipe.step()
        pipe.step(equal=pipe.earlier, unseen=pipe.earlier == 0, smaller=Const(0, width))
        for level in range(levels):
            left = Mux(pipe.unseen, 0, nodes.old)
            m.d.comb += nodes.new.eq(left + ~pipe.key[-1 - level])
            if level + 1 < levels:
                nodes = fetch(level + 1)
            pipe.step(left=left)
            right = pipe.key[-1 - level]
            unseen = pipe.left == Mux(right, pipe.equal, 0)
            pipe.step(unseen=unseen, **_descend(pipe, pipe.left, right))

    def _folded(self, m: Module, pipe: Pipeline) -> None:
        levels, width = len(pipe.key), len(pipe.earlier)
        write, read = ram(m, "nodes", width, 1 << levels)
        starting = pipe.valid

        # The root is node 1, and node k has children 2k and 2k + 1. So the key, shifted up
        # behind a 1, spells the address of each node on its way.
        def visit(_: Any) -> dict[str, Value]:
            node, right = pipe.path[levels:], pipe.path[levels - 1]
            left = Mux(pipe.equal == 0, 0, read.data)
            m.d.comb += read.addr.eq(Mux(starting, 1, Cat(right, node)))
            m.d.comb += [write.addr.eq(node), write.data.eq(left + ~right), write.en.eq(pipe.busy)]
            return {"path": pipe.path.shift_left(1), **_descend(pipe, left, right)}

        path = Cat(pipe.key, Const(1, levels))
        pipe.repeat(levels, visit, path=path, equal=pipe.earlier, smaller=Const(0, width))


def _descend(pipe: Pipeline, left: Value, right: Value) -> dict[str, Value]:
    """`equal` counts the earlier keys that agree with this one so far."""
    width = len(left)
    return {
        "smaller": Mux(right, pipe.smaller + left, pipe.smaller)[:width],
        "equal": Mux(right, pipe.equal - left, left)[:width],
    }
