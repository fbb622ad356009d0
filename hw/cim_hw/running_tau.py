"""The streaming τ_KL unit on its own."""

from dataclasses import replace

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from . import ports
from .config import Config
from .parts.buffers import Catch
from .parts.pipeline import Pipeline
from .tau.cases import Cases
from .tau.ratio import Ratio, signed_tau
from .tau.tally import Tally
from .tau.tree import CounterTree


class RunningTau(wiring.Component):
    """τ_KL after each sample of a sorted stream: the paper's Algorithm 2.

    It matches `cim_golden.running_tau_kl`, cut toward zero at 16 fraction bits. Like that
    algorithm it leaves out the overlap correction, and sets `may_overlap` where that could matter.

    It takes a sample a clock, and one clock more between streams. Of `config` it uses only
    `max_window` and `sample_width`.
    """

    def __init__(self, config: Config) -> None:
        self._config = replace(config, pipelined=True)
        super().__init__(
            {
                "samples": In(stream.Signature(ports.sorted_sample(config))),
                "results": Out(stream.Signature(ports.RUNNING_TAU)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, config, sample = Module(), self._config, self.samples.p
        bits = config.count_bits
        # The second tree sees only the samples that are tied in x with the newest.
        m.submodules.tree = tree = CounterTree(config.rank_bits, bits, pipelined=True)
        m.submodules.tie_tree = tie_tree = CounterTree(config.rank_bits, bits, pipelined=True)
        m.submodules.tally = tally = Tally(config)
        m.submodules.cases = cases = Cases(config)
        m.submodules.ratio = ratio = Ratio(config.pair_bits, pipelined=True)

        count, clear, x = Signal(config.rank_bits), Signal(), Signal.like(sample.x)
        taken, last = self.samples.valid & self.samples.ready, sample.last | count.all()
        m.d.sync += clear.eq(taken & last)
        with m.If(taken):
            m.d.sync += [count.eq(Mux(last, 0, count + 1)), x.eq(sample.x)]
        pipe = Pipeline(m, taken | clear, overlapped=True)
        pipe.let(key=sample.y, earlier=count, last=last, clear=clear)
        pipe.step(new=(count == 0) | (sample.x != x))
        tied = Signal(bits, reset_less=True)
        with m.If(pipe.valid):
            m.d.sync += tied.eq(Mux(pipe.new, 0, tied + 1))
        pipe.step()
        pipe.let(tied=tied)

        pipe.send(tie_tree.i, ~pipe.clear, earlier=tied)
        pipe.through(tree, ~pipe.clear)
        tie = tie_tree.o.p
        pipe.step(balance=(tie.smaller.shift_left(1) + tie.equal - pipe.tied)[:bits])
        pipe.through(tally, count=~pipe.clear)
        pipe.through(cases)
        pipe.through(ratio)
        pipe.step(tau=signed_tau(ratio.o.p))

        m.submodules.catch = catch = Catch(ports.RUNNING_TAU, in_flight=pipe.latency + 1)
        pipe.send(catch.i, ~pipe.clear)
        m.d.comb += self.samples.ready.eq(catch.room & ~clear)
        connect(m, catch.o, flipped(self.results))
        return m
