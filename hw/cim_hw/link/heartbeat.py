"""The sign of life that lets the host tell a slow window from a lost one."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class Heartbeat(wiring.Component):
    """Adds a lone delimiter, between frames, at each `tick` if `active` since the last.

    It also sends one after a reset, to end whatever frame the reset cut short.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "frames": In(stream.Signature(8)),
                "line": Out(stream.Signature(8)),
                "active": In(1),
                "tick": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, source, out = Module(), self.frames, self.line
        due, beating, between = Signal(), Signal(init=1), Signal(init=1)

        m.d.comb += [
            out.p.eq(Mux(beating, 0, source.p)),
            out.valid.eq(beating | source.valid),
            source.ready.eq(out.ready & ~beating),
        ]
        with m.If(source.valid & source.ready):
            m.d.sync += between.eq(source.p == 0)
        with m.If(out.ready):
            m.d.sync += beating.eq(0)
        with m.If(self.tick & due & between & ~out.valid):
            m.d.sync += beating.eq(1)
        m.d.sync += due.eq(self.active | due & ~self.tick)
        return m
