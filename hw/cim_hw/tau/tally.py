"""The running pair counts of a stream that is sorted by u."""

from amaranth import Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .. import layouts
from ..config import Config
from ..parts.pipeline import Pipeline, flow


class Tally(wiring.Component):
    """Gives the `layouts.counts` so far for each item, as `cim_golden.pairs.prefix_counts` does.

    An item adds a sample if it has `count`, starts again if it has `clear`, and else only reads.
    Of the samples before it, `smaller` and `equal` compare v. `tied` share its u, and `balance`
    is how many more of those lie below it than above: pairs that must not count towards S.
    """

    latency = 3

    def __init__(self, config: Config) -> None:
        self._config, bits = config, config.count_bits
        item = {"count": 1, "clear": 1, "smaller": bits, "equal": bits, "tied": bits}
        super().__init__(
            {
                "i": In(flow(data.StructLayout(item | {"balance": signed(bits)}))),
                "o": Out(flow(layouts.counts(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, bits = Module(), self._config.count_bits
        pipe = Pipeline.of(m, self.i, overlapped=self._config.pipelined)

        def accumulate(**steps: object) -> dict[str, Signal]:
            sums = {name: Signal(self.o.p[name].shape(), name=name) for name in steps}
            with m.If(pipe.valid & pipe.clear):
                m.d.sync += [total.eq(0) for total in sums.values()]
            with m.Elif(pipe.valid & pipe.count):
                m.d.sync += [total.eq(total + steps[name]) for name, total in sums.items()]
            return sums

        # S grows by smaller - greater - balance, and greater is untied - smaller.
        samples = accumulate(m=1)
        lead = pipe.smaller.shift_left(1) - pipe.balance
        pipe.step(untied=(samples["m"] - pipe.equal)[:bits], lead=lead[:bits])
        pipe.let(**samples)
        pipe.step(gain=(pipe.lead - pipe.untied)[:bits].as_signed())
        pairs = accumulate(s=pipe.gain, tied_u=pipe.tied, untied_v=pipe.untied)
        pipe.step()
        pipe.finish(self, **pairs)
        return m
