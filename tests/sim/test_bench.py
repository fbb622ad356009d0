"""The cocotb bench passes a sound block, and catches each way of breaking the stream contract."""

import pytest
from amaranth import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from cim_sim.benches.bench import pack, unpack
from cim_sim.benches.runner import run_bench

ITEM = data.StructLayout({"value": signed(9), "pair": data.ArrayLayout(2, 2)})
BENCH = "cim_sim.benches.selftest"


class Register(wiring.Component):
    i: In(stream.Signature(ITEM))
    o: Out(stream.Signature(ITEM))

    def __init__(self, *, holds=True):
        super().__init__()
        self.holds = holds

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready | ~self.o.valid)
        with m.If(self.i.ready | (not self.holds)):
            m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload)]
        return m


def test_a_sound_block_passes():
    run_bench(Register(), BENCH, {"count": 200})


def test_an_item_that_changes_while_stalled_fails():
    with pytest.raises(AssertionError, match="did not hold its item"):
        run_bench(Register(holds=False), BENCH, {"count": 200})


def test_running_no_test_fails():
    with pytest.raises(AssertionError, match="no cocotb test ran"):
        run_bench(Register(), BENCH, tests="misspelt")


def test_packing_agrees_with_amaranth():
    item = {"value": -200, "pair": [1, 2]}
    assert pack(ITEM, item) == ITEM.const(item).as_bits()
    assert unpack(ITEM, pack(ITEM, item)) == item
    with pytest.raises(ValueError, match="256 does not fit"):
        pack(ITEM, {"value": 256})
