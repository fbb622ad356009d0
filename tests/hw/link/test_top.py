import pytest

from cim_hw.config import Config
from cim_hw.top import Top
from cim_sim.benches.runner import run_bench

pytestmark = pytest.mark.thorough


def test_top_through_its_pins():
    """The boards' own tops meet a sender that is 2% off in tests/host/device."""
    config = Config(max_window=16, ranker=False, lanes=1, counters=1, pipelined=False)
    top = Top(config, name="bench", clock_hz=24_000_000)
    run_bench(top, "cim_sim.benches.top", {"config": config, "bit_cycles": 8})
