"""The one bench for every block: clock, reset, and stream ends that stall at random.

A bench module holds cocotb tests, and pytest starts them with `runner.run_bench`:

    @cocotb.test()
    @cocotb.parametrize(stall=STALLS)
    async def doubles(dut, stall):
        bench = await Bench.start(dut, stall=stall)
        bench.source("numbers").send({"value": value} for value in range(100))
        await bench.sink("doubled").expect({"value": 2 * value} for value in range(100))
"""

import os
import pickle
import random
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any, Self

import cocotb
from amaranth import Shape
from amaranth.lib import data
from cocotb.clock import Clock
from cocotb.triggers import Event, RisingEdge

SETUP_VARIABLE = "CIM_BENCH_SETUP"
"""Names the file in which the runner hands its `Setup` to the simulator's process."""

STALLS = (0.0, 0.4)
"""Shares of clocks on which each stream end stalls. Every stream test runs with each."""

CLOCK_NS = 10


@dataclass(frozen=True)
class Setup:
    """The shape of each port by its Verilog name, the inputs among them, and the parameters."""

    shapes: dict[str, Any]
    inputs: tuple[str, ...]
    parameters: dict[str, Any]


def pack(shape: Any, value: Any) -> int:
    """The bits of `value`: a dict for a struct (absent fields are 0), a list for an array."""
    if isinstance(shape, data.Layout) and not isinstance(value, int):
        items = enumerate(value) if isinstance(shape, data.ArrayLayout) else value.items()
        return sum(pack(shape[key].shape, item) << shape[key].offset for key, item in items)
    number, plain = int(value.value if isinstance(value, Enum) else value), Shape.cast(shape)
    low = -(1 << plain.width - 1) if plain.signed else 0
    if not low <= number < low + (1 << plain.width):
        raise ValueError(f"{number} does not fit {plain}")
    return number % (1 << plain.width)


def unpack(shape: Any, bits: int) -> Any:
    """The inverse of `pack`. An enumeration comes back as its number."""
    if isinstance(shape, data.Layout):
        fields = {key: unpack(field.shape, bits >> field.offset) for key, field in shape}
        return list(fields.values()) if isinstance(shape, data.ArrayLayout) else fields
    plain = Shape.cast(shape)
    bits %= 1 << plain.width
    return bits - (bits >> plain.width - 1 << plain.width) if plain.signed else bits


class _StreamEnd:
    """`stall` may be changed at any time. `times` holds the clock of each transfer."""

    def __init__(self, bench: "Bench", name: str, shape: Any) -> None:
        self.stall = bench.stall
        self.times: list[int] = []
        self._bench, self._name, self._shape = bench, name, shape
        self._payload = getattr(bench.dut, f"{name}_payload")
        # A stream that is always valid, or always ready, has no such port.
        self._valid = getattr(bench.dut, f"{name}_valid", None)
        self._ready = getattr(bench.dut, f"{name}_ready", None)
        self._random = random.Random(bench.random.getrandbits(64))
        self._pause = 0

    def _stalls(self) -> bool:
        """Mostly single clocks, but now and then long enough to fill or drain a pipeline."""
        if self._pause:
            self._pause -= 1
            return True
        if self._random.random() < self.stall / 100:
            self._pause = self._random.randrange(64)
        return self._random.random() < self.stall


class Source(_StreamEnd):
    """Drives an input stream. While it is not valid, its payload is noise."""

    def __init__(self, bench: "Bench", name: str, shape: Any) -> None:
        super().__init__(bench, name, shape)
        self._queue: deque[int] = deque()
        self._offering = False

    def send(self, items: Iterable[Any]) -> None:
        """Queue `items`, and return at once."""
        self._queue.extend(pack(self._shape, item) for item in items)

    async def drained(self, timeout: int = 100_000) -> None:
        """Wait until the block has taken every queued item."""
        await self._bench.until(lambda: not self._queue, timeout, f"{self._name} to be taken")

    def _clock(self) -> None:
        if self._offering:
            if self._ready is not None and not self._ready.value:
                return
            self._queue.popleft()
            self.times.append(self._bench.cycle)
        elif not self._queue:
            return
        self._offering = bool(self._queue) and (self._valid is None or not self._stalls())
        noise = self._random.getrandbits(len(self._payload))
        self._payload.value = self._queue[0] if self._offering else noise
        if self._valid is not None:
            self._valid.value = self._offering

    def _reset(self) -> None:
        self._queue.clear()
        self._offering = False
        if self._valid is not None:
            self._valid.value = 0


class Sink(_StreamEnd):
    """Takes an output stream, and fails the test if an item changes or goes while stalled."""

    def __init__(self, bench: "Bench", name: str, shape: Any) -> None:
        super().__init__(bench, name, shape)
        self._queue: deque[int] = deque()
        self._taking = self._ready is None
        self._held: int | None = None

    def __len__(self) -> int:
        """Items that have arrived and have not been received."""
        return len(self._queue)

    async def receive(self, count: int, timeout: int = 100_000) -> list[Any]:
        """The next `count` items. The test fails if one takes over `timeout` clocks."""
        items = []
        for index in range(count):
            what = f"item {index + 1} of {count} on {self._name}"
            await self._bench.until(lambda: bool(self._queue), timeout, what)
            items.append(unpack(self._shape, self._queue.popleft()))
        return items

    async def expect(self, items: Iterable[Any], timeout: int = 100_000) -> None:
        """Require exactly `items`, and then silence. Only the fields that a dict names count."""
        for index, expected in enumerate(items):
            (got,) = await self.receive(1, timeout)
            seen = {key: got[key] for key in expected} if isinstance(expected, dict) else got
            assert seen == expected, f"{self._name}[{index}] is {got}, not {expected}"
        await self._bench.cycles(100)
        assert not self._queue, f"{self._name} gave {len(self._queue)} items too many"

    def _clock(self) -> None:
        item = int(self._payload.value) if self._valid is None or self._valid.value else None
        assert self._held in (None, item), f"{self._name} did not hold its item while stalled"
        self._held = None if self._taking else item
        if self._taking and item is not None:
            self._queue.append(item)
            self.times.append(self._bench.cycle)
        if self._ready is not None and (taking := not self._stalls()) != self._taking:
            self._ready.value = self._taking = taking

    def _reset(self) -> None:
        self._queue.clear()
        self._held = None


class Bench:
    """Owns a block's clock, reset and streams.

    parameters:  what the runner was given.
    random:      seeded, like the stalls, from cocotb's seed and the test's name.
    cycle:       clocks since the start.
    """

    def __init__(self, dut: Any, stall: float) -> None:
        # The file is the runner's own, written a moment ago into this run's private folder.
        self._setup: Setup = pickle.loads(Path(os.environ[SETUP_VARIABLE]).read_bytes())
        self.dut, self.stall, self.cycle = dut, stall, 0
        self.parameters = self._setup.parameters
        self.random = random.Random(cocotb.RANDOM_SEED)
        self._ends: dict[str, Any] = {}
        self._waits: list[tuple[Callable[[], bool], Event]] = []
        self._resetting = False

    @classmethod
    async def start(cls, dut: Any, *, stall: float = 0.0, **inputs: Any) -> Self:
        """Start the clock and reset the block. Its inputs are 0, but for those named."""
        bench = cls(dut, stall)
        for name in bench._setup.inputs:
            bench.set(name, inputs.pop(name, 0))
        if inputs:
            raise ValueError(f"the block has no input {', '.join(inputs)}")
        Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        cocotb.start_soon(bench._run())
        await bench.reset()
        return bench

    def source(self, name: str) -> Source:
        """The driver of the input stream `name`."""
        return self._end(Source, name)

    def sink(self, name: str) -> Sink:
        """The taker of the output stream `name`, which is not ready until this is called."""
        return self._end(Sink, name)

    def set(self, name: str, value: Any) -> None:
        """Drive an input that is no part of a stream."""
        getattr(self.dut, name).value = pack(self._setup.shapes[name], value)

    def get(self, name: str) -> Any:
        """Read a port that is no part of a stream."""
        return unpack(self._setup.shapes[name], int(getattr(self.dut, name).value))

    async def reset(self, cycles: int = 2) -> None:
        """Reset the block, and forget the items on their way in or out."""
        self._resetting = True
        self.dut.rst.value = 1
        for end in self._ends.values():
            end._reset()
        await self.cycles(cycles)
        self.dut.rst.value = 0
        self._resetting = False

    async def cycles(self, count: int) -> None:
        """Wait for `count` clocks."""
        end = self.cycle + count
        await self.until(lambda: self.cycle >= end, count + 1, "the clock")

    async def until(self, holds: Callable[[], bool], timeout: int, what: str) -> None:
        """Wait for a clock on which `holds()`. After `timeout` clocks, fail and name `what`."""
        if not holds():
            deadline, event = self.cycle + timeout, Event()
            self._waits.append((lambda: holds() or self.cycle >= deadline, event))
            await event.wait()
            assert holds(), f"waited {timeout} clocks for {what}"

    def _end(self, kind: Callable[..., Any], name: str) -> Any:
        if name not in self._ends:
            self._ends[name] = kind(self, name, self._setup.shapes[f"{name}_payload"])
        return self._ends[name]

    async def _run(self) -> None:
        """One task serves all streams, as waking a task costs far more than simulating a clock."""
        edge = RisingEdge(self.dut.clk)
        while True:
            await edge
            self.cycle += 1
            if not self._resetting:
                for end in self._ends.values():
                    end._clock()
            for wait in [wait for wait in self._waits if wait[0]()]:
                self._waits.remove(wait)
                wait[1].set()
