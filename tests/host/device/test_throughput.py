"""What crosses the link, and how fast in simulated time. With -s, these print their figures."""

from itertools import islice

import numpy as np
import pytest

import cim_golden
import cimfpga
from cim_golden import Settings
from cim_golden.signals import KINDS
from cim_hw.boards import BOARDS
from cim_hw.wire import DEFAULT_BAUD, SAMPLE
from cim_sim.virtual import SimulatedPort, VirtualBoard, direct, simulated_port

slow = pytest.mark.slow
CEILING = DEFAULT_BAUD / (10 * SAMPLE.size)


@pytest.mark.parametrize(
    ("link", "windows"),
    [("sim", 6), pytest.param("sim", 1000, marks=slow), pytest.param("serial", 1000, marks=slow)],
)
def test_overlapping_windows_send_each_sample_once(link, windows):
    board = BOARDS["ulx3s-85f"]
    port = SimulatedPort(VirtualBoard(board)) if link == "serial" else simulated_port(board)
    n = 4096 + 64 * (windows - 1)
    x, y = KINDS["adc16"](np.random.default_rng(0), n)
    with cimfpga.Device(port) as device:
        *_, last = cimfpga.stream([(x, y)], 4096, 64, device)
        print(f"{link}, {windows} windows: {device.bytes_sent / n:.3f} bytes a pair")
        assert device.recoveries == 0
        assert device.bytes_sent / n < 5
    assert last.statistic == cim_golden.fixed_cim(x[-4096:], y[-4096:]).scaled().statistic


@pytest.mark.parametrize("step", [2, 3])
def test_a_host_that_answers_at_once_does_not_overrun_the_simulator(step, monkeypatch):
    """The later windows wait for room, and come just after the core has made it."""
    monkeypatch.setattr(direct, "_STEP_CYCLES", step)
    x, y = KINDS["adc16"](np.random.default_rng(0), 3 * 4096)
    with cimfpga.connect("sim:ulx3s-85f") as device:
        assert len(cimfpga.rolling(x, y, 4096, 2048, device)) == 5
        assert device.recoveries == 0


def test_the_simulator_feeds_its_core_a_sample_a_clock():
    """By the time that 6 more windows take. A byte a clock would make it 4 clocks a sample."""
    board, pair = BOARDS["ulx3s-85f"], KINDS["continuous"](np.random.default_rng(0), 4096)
    port = simulated_port(board)
    device = cimfpga.Device(port)

    def seconds(windows):
        start = port.now()
        list(device.estimates([pair] * windows, Settings()))
        return port.now() - start

    assert (seconds(7) - seconds(1)) * board.clock_hz / (6 * 4096) < 1.5


@pytest.mark.parametrize(
    ("name", "window", "windows", "least_rate"),
    [
        ("icebreaker", 512, 3, 48_000),
        pytest.param("icebreaker", 512, 24, 48_000, marks=slow),
        pytest.param("ulx3s-25f", 1024, 8, 0.8 * CEILING, marks=slow),
        pytest.param("ulx3s-85f", 512, 12, 0.9 * CEILING, marks=slow),
        pytest.param("ulx3s-85f", 4096, 3, 0.9 * CEILING, marks=slow),
    ],
)
def test_usb_latency_does_not_idle_the_link(name, window, windows, least_rate, plug):
    """From one result to a later one, with more windows always waiting."""
    board, device = plug(name, pins=True, latency=0.016)
    rng = np.random.default_rng(0)
    pairs = [KINDS["adc16"](rng, window) for _ in range(windows + device.limits.queue)]
    times = [board.time for _ in islice(device.estimates(pairs, Settings()), windows + 1)]
    rate = windows * window / (times[-1] - times[0])
    print(f"{name}, window {window}: {rate:,.0f} samples/s, {rate / CEILING:.1%} of the link")
    assert rate >= least_rate
    assert device.recoveries == 0


@pytest.mark.parametrize("speed", [0.98, 1.02])
@pytest.mark.parametrize("name", [pytest.param("ulx3s-85f", marks=slow), "ulx3s-25f", "icebreaker"])
def test_a_host_whose_clock_is_off(name, speed, job, plug):
    (board, device), work = plug(name, pins=True), job(2)
    board.host_baud *= speed
    assert list(work.sliding(device)) == work.expected
    assert device.recoveries == 0
