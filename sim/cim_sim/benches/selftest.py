"""Tests of the bench itself, on a block that should pass its items through unchanged."""

from typing import Any

import cocotb

from .bench import STALLS, Bench


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def passes_items_through(dut: Any, stall: float) -> None:
    bench = await Bench.start(dut, stall=stall)
    source, sink = bench.source("i"), bench.sink("o")
    items = [
        {"value": -index, "pair": [index % 4, 3]} for index in range(bench.parameters["count"])
    ]
    source.send(items)
    await sink.expect(items, timeout=1000)
    clocks = sink.times[-1] - source.times[0]
    assert clocks > 1.5 * len(items) if stall else clocks == len(items)
