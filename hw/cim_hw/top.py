"""The whole design below a board's clock and pins."""

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect
from amaranth.utils import exact_log2

from .baud import bit_cycles
from .config import Config
from .core import Core
from .link import Link, Uart
from .wire import BEAT_CYCLES, DEFAULT_BAUD


class Top(wiring.Component):
    """The UART, the link and the core, all in domain `sync`, which runs at `clock_hz`.

    `name` is what the board calls itself. `baud` is refused with a ValueError unless the clock
    makes it within 2%. A simulator may wrap the attribute `uart`, to reach the bytes just inside
    the pins.

    alive:  blinks about once a second.
    busy:   a window awaits its result.
    error:  the link has failed, and no host has opened a session since.
    """

    def __init__(
        self, config: Config, *, name: str, clock_hz: int, baud: int = DEFAULT_BAUD
    ) -> None:
        self._config, self._name, self._clock_hz = config, name, clock_hz
        self.uart: wiring.Component = Uart(bit_cycles(clock_hz, baud))
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "alive": Out(1),
                "busy": Out(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.uart = uart = self.uart
        m.submodules.link = link = Link(self._config, name=self._name, clock_hz=self._clock_hz)
        # The core's reset has a large fan-out. A domain of its own takes it straight from a
        # register, where a `ResetInserter` would put a LUT in the way.
        m.domains.session = session = ClockDomain(local=True)
        m.d.comb += [session.clk.eq(ClockSignal()), session.rst.eq(link.restart)]
        m.submodules.core = core = DomainRenamer("session")(Core(self._config))

        m.d.comb += [uart.rx.eq(self.rx), self.tx.eq(uart.tx)]
        connect(m, uart.received, link.received)
        connect(m, link.samples, core.samples)
        connect(m, core.results, link.results)
        connect(m, link.transmit, uart.transmit)

        # The low bits pace the heartbeat, and their carry steps the high bits.
        beat = Signal(exact_log2(BEAT_CYCLES) + 1)
        blink = Signal(max(1, (self._clock_hz // BEAT_CYCLES).bit_length() - 1))
        m.d.sync += [beat.eq(beat[:-1] + 1), blink.eq(blink + beat[-1])]
        m.d.comb += [link.tick.eq(beat[-1]), self.alive.eq(blink[-1])]
        m.d.comb += [self.busy.eq(link.busy), self.error.eq(link.error)]
        return m
