"""The multiplier, the divider and the root are exact."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from cim_hw.parts import arithmetic
from cim_hw.parts.pipeline import Pipeline, flow
from cim_hw.tau.ratio import Ratio

from .harness import Harness

_SLACK = 4
"""Clocks that a serial block may take beyond one for each turn of its loops."""


def operands(h: Harness, block: Any, *, pipelined: bool, turns: int) -> Any:
    """Hold `block` and its source to a `Pipeline`'s rules, and return the item behind `block.o`.

    A pipelined block must take exactly its `latency`, and a serial one a little over `turns`.
    """
    if pipelined:
        h.require(block.o.valid == h.past(block.i.valid, block.latency))
        return h.past(block.i.p, block.latency)
    busy = Signal()
    h.m.d.sync += busy.eq(block.i.valid | busy & ~block.o.valid)
    h.assume(~block.i.valid & (block.i.p == h.past(block.i.p)), busy)
    waited = h.within(turns + _SLACK, busy)
    h.require(busy & (waited >= turns), block.o.valid)
    return block.i.p


class _Stages(wiring.Component):
    """Stages of a `Pipeline` as a block."""

    def __init__(
        self, i: dict[str, int], o: dict[str, int], add: Callable[[Pipeline], None], pipelined: bool
    ) -> None:
        super().__init__(
            {"i": In(flow(data.StructLayout(i))), "o": Out(flow(data.StructLayout(o)))}
        )
        self._m = Module()
        pipe = Pipeline.of(self._m, self.i, overlapped=pipelined)
        add(pipe)
        pipe.send(self.o)
        self.latency = pipe.latency

    def elaborate(self, platform: object) -> Module:
        return self._m


def multiplier(h: Harness, *, bits: int, pipelined: bool) -> None:
    def add(pipe: Pipeline) -> None:
        arithmetic.multiply(pipe, product=(pipe.a, pipe.b))

    block = h.add(_Stages({"a": bits, "b": bits}, {"product": 2 * bits}, add, pipelined))
    given = operands(h, block, pipelined=pipelined, turns=bits)
    h.require(block.o.p.product == given.a * given.b, block.o.valid)
    h.cover(block.o.valid & block.o.p.product[-1])


def divider(h: Harness, *, bits: int, pipelined: bool) -> None:
    def add(pipe: Pipeline) -> None:
        arithmetic.divide(pipe, "by", whole=(pipe.high, pipe.low))

    i, o = (
        dict.fromkeys(names, bits) for names in (("high", "low", "by"), ("whole", "whole_left"))
    )
    block = h.add(_Stages(i, o, add, pipelined))
    given, result = operands(h, block, pipelined=pipelined, turns=bits), block.o.p
    done = block.o.valid & (given.high < given.by)
    h.require(result.whole * given.by + result.whole_left == Cat(given.low, given.high), done)
    h.require(result.whole_left < given.by, done)
    h.cover(done & result.whole.all() & result.whole_left[-1])


def root(h: Harness, *, bits: int, tau_bits: int, pipelined: bool) -> None:
    """`size` is the greatest number with size**2 * a * b <= (s * 2**tau_bits)**2."""
    block = h.add(Ratio(bits, pipelined=pipelined, tau_bits=tau_bits))
    turns = bits + 2 * (tau_bits + 1)
    given, result = operands(h, block, pipelined=pipelined, turns=turns), block.o.p
    size, product, square = result.size[: tau_bits + 1], given.a * given.b, _square(abs(given.s))
    done, scaled = block.o.valid & (square <= product), square << 2 * tau_bits
    h.require((result.size == size) & (result.negative == (given.s < 0)), done)
    exact = (_square(size) * product <= scaled) & (scaled < _square(size + 1) * product)
    h.require(Mux(given.s == 0, size == 0, exact), done)
    h.cover(done & result.negative & size[0] & (given.a != given.b))
    h.cover(done & size[-1])


def _square(value: Value) -> Value:
    return value * value
