"""The C++ driver of the core, on a stand-in that echoes what it was sent or breaks on demand."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cim_golden import Settings
from cim_golden.fixed import threshold
from cim_golden.signals import random_vectors
from cim_golden.vectors import Vector
from cim_hw import Config, ports
from cim_hw.verilog import to_verilog
from cim_sim import verilate
from cim_sim.core import CoreError, simulate

CONFIG = Config(max_window=64, sample_width=32)
HANG, WOBBLE = 1 << 20, 1 << 21


class Echo(wiring.Component):
    """Answers with one region, holding the window's length and final x, and a summary."""

    samples: In(stream.Signature(ports.sample(CONFIG)))
    results: Out(stream.Signature(ports.record(CONFIG)))

    def elaborate(self, platform):
        m = Module()
        sample, record, final = self.samples.p, self.results.p, Signal.like(self.samples.p)
        m.d.comb += self.samples.ready.eq(~self.results.valid & (final.x != HANG))
        with m.If(self.samples.valid & self.samples.ready):
            m.d.sync += [final.eq(sample), record.n.eq(record.n + 1), record.tau.eq(sample.x)]
            m.d.sync += self.results.valid.eq(sample.last | (record.n == CONFIG.max_window - 1))
        with m.If(self.results.valid & self.results.ready):
            m.d.sync += [record.last.eq(~record.last), self.results.valid.eq(~record.last)]
            m.d.sync += [record.tau.eq(final.y), record.n.eq(0)]
            m.d.sync += record.statistic.eq(final.settings.threshold[8:])
        with m.If(final.x == WOBBLE):
            m.d.sync += record.cycles.eq(record.cycles + 1)
        return m


@pytest.fixture(autouse=True, scope="module")
def _echo_for_the_core():
    text, load = to_verilog(Echo()), verilate.load

    def load_echo(title, key, verilog, *arguments, **options):
        return load(title, text, lambda: text, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(verilate, "load", load_echo)
        yield


def window(*x):
    return Vector(f"to {x[-1]}", np.array(x), np.array(x), Settings())


@pytest.mark.parametrize("options", [{}, {"stall": 0.5}, {"stall": 0.2, "resets": 0.5}])
def test_each_window_is_answered_once_and_in_order(options):
    vectors = list(random_vectors(200, 64))
    outcomes = list(simulate(CONFIG, vectors, **options))
    assert [outcome.vector for outcome in outcomes] == vectors
    for vector, outcome in zip(vectors, outcomes, strict=True):
        (region,) = outcome.estimate.regions
        assert (region.n, region.tau) == (len(vector.x), vector.x[-1])
        assert outcome.estimate.tau == vector.y[-1]
        assert outcome.estimate.statistic == threshold(vector.settings) >> 8
    busy = sum(len(vector.x) + 2 for vector in vectors)
    clocks = outcomes[-1].finished - outcomes[0].started + 1
    assert clocks > 1.2 * busy if options else clocks == busy


def test_a_hang_names_its_window():
    with pytest.raises(CoreError, match="to 2: the core hung"):
        list(simulate(CONFIG, [window(0, 1), window(HANG, 2)], patience=1000))


def test_a_record_that_changes_while_stalled_is_caught():
    with pytest.raises(CoreError, match="did not hold"):
        list(simulate(CONFIG, [window(0, WOBBLE)] * 50, stall=0.5))


def test_a_window_that_the_core_cannot_take_is_refused():
    with pytest.raises(ValueError, match="more than 64 samples"):
        list(simulate(CONFIG, [window(*range(65))]))
    with pytest.raises(ValueError, match="msi below 1/64"):
        list(simulate(CONFIG, [replace(window(0, 1), settings=Settings(1 / 128))]))


def test_waveforms_show_the_ports(tmp_path):
    list(simulate(CONFIG, [window(0, 1)], waves=tmp_path / "a b.vcd"))
    assert "samples_valid" in (tmp_path / "a b.vcd").read_text()
