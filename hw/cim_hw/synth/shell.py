"""What a board adds around the design: pins, the PLL and the reset."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, Instance, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..boards import Board
from .pll import Pll

_LEDS = ("alive", "busy", "error")


class Shell(wiring.Component):
    """The top of the chip. Its ports are the names in the constraint files.

    It instantiates the design as the Verilog module `top`, so that the very text that is
    simulated is synthesised. The design is in reset from power-up until the PLL locks, and
    again if lock is lost.
    """

    def __init__(self, board: Board, pll: Pll) -> None:
        self._board, self._pll = board, pll
        leds = {f"led_{name}": Out(1) for name in _LEDS}
        super().__init__({"oscillator": In(1), "uart_rx": In(1), "uart_tx": Out(1), **leds})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()

        locked = Signal()
        m.submodules.pll = self._pll.instance(self.oscillator, ClockSignal(), locked)
        m.submodules.reset = FFSynchronizer(~locked, ResetSignal(), init=1, stages=4)

        lit = {name: Signal(name=name) for name in _LEDS}
        m.submodules.top = Instance(
            "top",
            i_clk=ClockSignal(),
            i_rst=ResetSignal(),
            i_rx=self.uart_rx,
            o_tx=self.uart_tx,
            **{f"o_{name}": signal for name, signal in lit.items()},
        )
        for name, active_low in zip(_LEDS, self._board.leds_active_low, strict=True):
            m.d.comb += getattr(self, f"led_{name}").eq(lit[name] ^ active_low)
        return m
