"""What sits between blocks that do not move in step."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import ceil_log2

from .memory import ram
from .pipeline import Pipeline, flow


class Fifo(wiring.Component):
    """A queue of at least `depth` items, a power of two, with a latency of three clocks.

    Unlike Amaranth's FIFOs it has a register after the memory, and one behind `i.ready`, so that
    neither the block RAM's delay nor the reader's stall reaches a neighbour's logic.
    With `slack`, `i.ready` is only advice: that many more items fit after it falls.
    """

    def __init__(self, shape: Any, depth: int, *, slack: int = 0) -> None:
        if depth.bit_count() != 1 or depth < slack + 4:
            raise ValueError(f"depth must be a power of two, at least {slack + 4}, not {depth}")
        self._shape, self._depth, self._slack = shape, depth, slack
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write, read = ram(m, "items", self._shape, self._depth)
        m.d.comb += write.data.eq(self.i.p)
        m.d.comb += write.en.eq(self.i.valid if self._slack else self.i.valid & self.i.ready)
        with m.If(write.en):
            m.d.sync += write.addr.eq(write.addr + 1)
        level = (write.addr - read.addr)[: len(write.addr)]
        m.d.sync += self.i.ready.eq(level < self._depth - 2 - self._slack)

        fetched, head = Signal(), Signal(self._shape, reset_less=True)
        head_free = ~self.o.valid | self.o.ready
        stored = write.addr != read.addr
        m.d.comb += [read.en.eq(head_free | ~fetched), self.o.p.eq(head)]
        with m.If(read.en):
            m.d.sync += fetched.eq(stored)
        with m.If(read.en & stored):
            m.d.sync += read.addr.eq(read.addr + 1)
        with m.If(head_free):
            m.d.sync += [self.o.valid.eq(fetched), head.eq(read.data)]
        return m


class Catch(wiring.Component):
    """Ends a flow in a stream that may stall. The source starts an item only if there is `room`.

    `in_flight` items may still arrive after `room` falls. With none, the source holds each item
    until it starts the next, and nothing is stored here.
    """

    def __init__(self, shape: Any, *, in_flight: int) -> None:
        self._shape, self._in_flight = shape, in_flight
        super().__init__({"i": In(flow(shape)), "o": Out(stream.Signature(shape)), "room": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._in_flight:
            depth = 1 << ceil_log2(self._in_flight + 8)
            m.submodules.fifo = fifo = Fifo(self._shape, depth, slack=self._in_flight)
            m.d.comb += [fifo.i.valid.eq(self.i.valid), fifo.i.p.eq(self.i.p)]
            m.d.comb += self.room.eq(fifo.i.ready)
            connect(m, fifo.o, flipped(self.o))
        else:
            waiting = Signal()
            m.d.sync += waiting.eq(~self.room)
            m.d.comb += [self.o.valid.eq(self.i.valid | waiting), self.o.p.eq(self.i.p)]
            m.d.comb += self.room.eq(~self.o.valid | self.o.ready)
        return m


class DeepFifo(wiring.Component):
    """A queue of over `depth` items, a power of two, whose memory may lie far from its ports.

    Only registers drive the memory and take its words, and a stall ends at a small `Fifo` behind
    it. The latency is seven clocks.
    """

    def __init__(self, shape: Any, depth: int) -> None:
        if depth.bit_count() != 1 or depth < 4:
            raise ValueError(f"depth must be a power of two, at least 4, not {depth}")
        self._shape, self._depth = shape, depth
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m, item = Module(), Signal(self._shape, reset_less=True)
        write, read = ram(m, "items", self._shape, self._depth)
        m.submodules.catch = catch = Catch(self._shape, in_flight=2)
        connect(m, catch.o, flipped(self.o))

        m.d.sync += [item.eq(self.i.p), write.en.eq(self.i.valid & self.i.ready)]
        m.d.comb += write.data.eq(item)
        with m.If(write.en):
            m.d.sync += write.addr.eq(write.addr + 1)
        level = (write.addr - read.addr)[: len(write.addr)]
        m.d.sync += self.i.ready.eq(level < self._depth - 3)

        pipe = Pipeline(m, catch.room & (write.addr != read.addr), overlapped=True)
        with m.If(pipe.valid):
            m.d.sync += read.addr.eq(read.addr + 1)
        pipe.step()
        pipe.step(word=read.data)
        m.d.comb += [catch.i.valid.eq(pipe.valid), catch.i.p.eq(pipe.word)]
        return m


class Handover(wiring.Component):
    """A register that holds one item, and takes the next only once it is empty."""

    def __init__(self, shape: Any) -> None:
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m, item = Module(), Signal(self.i.p.shape(), reset_less=True)
        m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.p.eq(item)]
        with m.If(self.i.ready):
            m.d.sync += [self.o.valid.eq(self.i.valid), item.eq(self.i.p)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
