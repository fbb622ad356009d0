"""The serial port: 8 data bits, no parity, one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..baud import sample_delay
from .streams import CHARACTER, inbound


class Uart(wiring.Component):
    """Both directions at `bit_cycles` clocks a bit. `rx` may be asynchronous.

    A byte is passed on in the middle of its stop bit, and the next start bit may begin at once,
    so a fast sender gains nothing on the receiver from one byte to the next.
    """

    def __init__(self, bit_cycles: int) -> None:
        self._bit_cycles = bit_cycles
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "received": Out(inbound(CHARACTER)),
                "transmit": In(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = self._receiver()
        m.submodules.transmitter = self._transmitter()
        return m

    def _receiver(self) -> Module:
        m, out = Module(), self.received
        line, before = Signal(init=1), Signal()
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        timer = Signal(range(self._bit_cycles), reset_less=True)
        # The start bit counts the others: it has passed through when the stop bit is due.
        shifter = Signal(9, reset_less=True)
        active, at_start = Signal(), Signal(reset_less=True)

        m.d.sync += [before.eq(line), out.valid.eq(0), timer.eq(timer - 1)]
        m.d.comb += [out.p.data.eq(shifter), out.p.broken.eq(~shifter[-1])]
        with m.If(~active):
            # An edge, not a level: a line that is held low gives one broken byte, not many.
            m.d.sync += [active.eq(before & ~line), at_start.eq(1), shifter.eq(-1)]
            m.d.sync += timer.eq(sample_delay(self._bit_cycles) - 1)
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._bit_cycles - 1), at_start.eq(0)]
            m.d.sync += [shifter.eq(Cat(shifter[1:], line)), out.valid.eq(~shifter[0])]
            glitch = at_start & line
            m.d.sync += active.eq(shifter[0] & ~glitch)
        return m

    def _transmitter(self) -> Module:
        m, source = Module(), self.transmit
        timer = Signal(range(self._bit_cycles), reset_less=True)
        # Zeros follow the stop bit in, so the byte is over when nothing else is left.
        shifter = Signal(9, reset_less=True)
        active = Signal()

        m.d.comb += source.ready.eq(~active)
        m.d.sync += timer.eq(timer - 1)
        with m.If(~active):
            m.d.sync += [active.eq(source.valid), self.tx.eq(~source.valid)]
            m.d.sync += [shifter.eq(Cat(source.p, 1)), timer.eq(self._bit_cycles - 1)]
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._bit_cycles - 1), shifter.eq(shifter[1:])]
            m.d.sync += [active.eq(shifter.any()), self.tx.eq(shifter[0] | ~shifter.any())]
        return m
