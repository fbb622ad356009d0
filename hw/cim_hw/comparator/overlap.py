"""K, the overlap correction of hybrid data."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from cim_golden.overlap import SHARE_BITS

from .. import layouts
from ..config import CELLS, DEPTH, Config
from ..layouts import FULL, LOWER, UPPER
from ..parts.arithmetic import Ones, divide, multiply
from ..parts.pipeline import Pipeline
from ..ranks.codes import cell_of
from ..store import Walker


class Overlap(wiring.Component):
    """`cim_golden.overlap.overlap` of a step of `window`, from one walk over the store.

    The walk follows the discrete variable, so the step's samples come level by level, and within
    a level in rising order of the continuous one. It takes a clock an entry, about 30 for each
    level that reaches into the one before, and at the end two for each overlapping sample.

    The step must have two levels. `k` is ready when the job is taken, and stays until the next job
    or `forget`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        job = data.StructLayout({"scan": layouts.STEP, "m": config.count_bits, "u_discrete": 1})
        super().__init__(
            {
                "window": In(layouts.header(config)),
                "jobs": In(stream.Signature(job)),
                "store": Out(layouts.store_port(config)),
                "forget": In(1),
                "k": Out(config.pair_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self._config
        m.submodules.walker = walker = Walker(config)
        connect(m, walker.store, flipped(self.store))
        self._plan(m, walker.walks.p)
        take, begin = Signal(), Signal()
        item, valid = self._members(m, walker.visits, take)

        def register(name: str, bits: int) -> Signal:
            return Signal(bits, name=name, reset_less=True)

        low, high, last_low, last_high = (
            register(name, config.code_bits) for name in ("low", "high", "last_low", "last_high")
        )
        count, inside = register("count", config.count_bits), register("inside", config.count_bits)
        started, hit, closed = Signal(), Signal(), Signal()
        gaps = register("gaps", config.rank_bits)  # levels - 1
        level_pairs = register("level_pairs", config.pair_bits + 1)  # levels * (levels - 1)
        total = register("total", SHARE_BITS + config.rank_bits)

        # `inside` runs one short, because ceil(a / b) is (a - 1) // b + 1.
        counted = take & valid & item.member
        m.d.sync += hit.eq(counted & started & (last_low <= item.code) & (item.code <= last_high))
        with m.If(hit):
            m.d.sync += inside.eq(inside + 1)
        with m.If(counted):
            m.d.sync += [count.eq(count + 1), high.eq(item.code), closed.eq(0)]
            with m.If(closed):
                m.d.sync += low.eq(item.code)
        share = Pipeline(m, dividing := Signal(), overlapped=False, count=count)
        divide(share, "count", share=(inside, Ones(SHARE_BITS)))
        with m.If(share.valid):
            m.d.sync += total.eq(total + share.share + 1)

        # The overlapping samples are few, so they are counted off by subtraction, and
        # C(o, 2) * gaps grows alongside.
        scaled = Pipeline(m, scaling := Signal(), overlapped=False)
        multiply(scaled, product=(total, self.jobs.p.m))
        left = register("left", config.pair_bits + 2)
        gain = register("gain", config.pair_bits)

        with m.If(self.forget | begin):
            m.d.sync += self.k.eq(0)
        m.d.sync += self.jobs.ready.eq(0)
        m.d.sync += walker.walks.valid.eq(begin | walker.walks.valid & ~walker.walks.ready)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += [count.eq(0), inside.eq(-1), started.eq(0), closed.eq(1)]
                m.d.sync += [gaps.eq(0), level_pairs.eq(0), total.eq(0), gain.eq(0)]
                with m.If(self.jobs.valid & ~self.jobs.ready):
                    m.d.comb += begin.eq(1)
                    m.next = "count"
            with m.State("count"):
                with m.If(valid & (item.end | item.member & item.new & ~closed)):
                    m.next = "close"
                with m.Else():
                    m.d.comb += take.eq(1)
            with m.State("close"):
                m.d.sync += gaps.eq(gaps + started)
                with m.If(inside[-1]):
                    m.next = "next level"
                with m.Else():
                    m.d.comb += dividing.eq(1)
                    m.next = "divide"
            with m.State("divide"), m.If(share.valid):
                m.next = "next level"
            with m.State("next level"):
                m.d.sync += [count.eq(0), inside.eq(-1), started.eq(1), closed.eq(1)]
                m.d.sync += [last_low.eq(low), last_high.eq(high)]
                m.d.sync += level_pairs.eq(level_pairs + gaps.shift_left(1))
                with m.If(item.end):
                    m.d.comb += [take.eq(1), scaling.eq(1)]
                    m.next = "scale"
                with m.Else():
                    m.next = "count"
            with m.State("scale"):
                m.d.sync += left.eq(scaled.product[SHARE_BITS:])
                with m.If(scaled.valid):
                    m.next = "subtract"
            with m.State("subtract"):
                m.d.sync += left.eq(left - level_pairs)
                m.next = "grow"
            with m.State("grow"):
                with m.If(left[-1]):
                    m.d.sync += self.jobs.ready.eq(1)
                    m.next = "idle"
                with m.Else():
                    m.d.sync += [self.k.eq(self.k + gain), gain.eq(gain + gaps)]
                    m.next = "subtract"
        return m

    def _plan(self, m: Module, walk: data.View) -> None:
        """Walk no further than the step's samples can lie."""
        job, window = self.jobs.p, self.window
        in_upper, in_lower = (~job.u_discrete & (job.scan.band == band) for band in (UPPER, LOWER))
        last = Mux(job.u_discrete, job.scan.last, Mux(in_lower, CELLS // 2 - 1, CELLS - 1))
        m.d.comb += [walk.bank.eq(window.bank), walk.n.eq(window.n)]
        m.d.comb += walk.start.eq(Mux(in_upper, window.n[1:], 0))
        m.d.sync += [walk.order.eq(window.axis ^ ~job.u_discrete), walk.last.eq(last)]

    def _members(self, m: Module, visits: stream.Interface, take: Value) -> tuple[data.View, Value]:
        """The visits, marked if they are a `member` of the step; one is `new` at each level."""
        job, visit = self.jobs.p, visits.p
        u = Mux(job.u_discrete, visit.cell, cell_of(visit.code))
        upper = Mux(job.u_discrete, visit.code[-1], visit.cell[DEPTH - 1])
        in_band = (job.scan.band == FULL) | (upper == (job.scan.band == UPPER))
        member = ~visit.end & in_band & (job.scan.first <= u) & (u <= job.scan.last)

        layout = data.StructLayout({"code": len(visit.code), "member": 1, "new": 1, "end": 1})
        item, valid = Signal(layout, reset_less=True), Signal()
        m.d.comb += visits.ready.eq(take)
        with m.If(take):
            m.d.sync += valid.eq(visits.valid)
            with m.If(visits.valid):
                m.d.sync += [item.code.eq(visit.code), item.end.eq(visit.end)]
                m.d.sync += item.member.eq(member)
                # A level's first entries may lie outside the step.
                m.d.sync += item.new.eq(visit.new | item.new & ~item.member)
        return item, valid
