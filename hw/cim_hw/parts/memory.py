"""Memories as the design uses them."""

from collections.abc import Iterable
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out


def ram(m: Module, name: str, shape: Any, depth: int) -> tuple[Any, Any]:
    """Add a memory to `m`, and return its write port and its read port.

    No block uses a word that was read in the clock of its writing. Saying so spares the
    bypass logic that synthesis would add.
    """
    m.submodules[name] = memory = Memory(
        shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1}
    )
    return memory.write_port(), memory.read_port()


def rom(m: Module, name: str, words: Iterable[int]) -> Any:
    """Add a table of constants to `m`, and return its read port."""
    init = list(words)
    width = max(1, max(init).bit_length())
    # A short table is not worth a block RAM, and Yosys 0.71 fills some iCE40 ones wrongly.
    attrs = {"rom_style": "logic"} if len(init) <= 256 else {}
    m.submodules[name] = memory = Memory(shape=width, depth=len(init), init=init, attrs=attrs)
    return memory.read_port()


class Scratchpad(wiring.Component):
    """A memory that takes one read-modify-write a clock, at any addresses.

    Clock 0 gives `address` with `read`, and with `write` if the word is to change. Clock 2 shows
    `old` and takes `new`. The two updates that have not reached the memory by then are forwarded.
    With `blank`, `old` is zero instead.
    """

    LATENCY = 2

    def __init__(self, width: int, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {
                "address": In(range(depth)),
                "read": In(1),
                "write": In(1),
                "blank": In(1),
                "old": Out(width),
                "new": In(width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write, read = ram(m, "words", len(self.new), self._depth)
        m.d.comb += [read.addr.eq(self.address), read.en.eq(self.read), write.data.eq(self.new)]

        address = Signal.like(self.address, reset_less=True)
        writing, blank = Signal(), Signal(reset_less=True)
        m.d.sync += [address.eq(self.address), blank.eq(self.blank), writing.eq(self.write)]
        target, due = Signal.like(address), Signal()
        m.d.sync += [target.eq(address), due.eq(writing)]
        m.d.comb += [write.addr.eq(target), write.en.eq(due)]

        # Block RAM answers late in the clock, so its word is registered before any arithmetic.
        word, written = (Signal.like(self.new, reset_less=True) for _ in range(2))
        forwards, one_behind = Signal(reset_less=True), Signal(reset_less=True)
        follows = writing & (address == self.address)
        m.d.sync += [one_behind.eq(follows), forwards.eq(follows | due & (target == self.address))]
        forwarded = Mux(one_behind, self.new, written)
        m.d.sync += word.eq(Mux(blank, 0, Mux(forwards, forwarded, read.data)))
        m.d.sync += written.eq(self.new)
        m.d.comb += self.old.eq(word)
        return m
