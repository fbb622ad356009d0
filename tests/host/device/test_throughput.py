"""What crosses the link, and how fast in simulated time. With -s, these print their figures."""

from itertools import islice

import numpy as np
import pytest

import cim_golden
import cimfpga
from cim_golden import Settings
from cim_golden.signals import KINDS
from cim_hw.boards import BOARDS
from cim_hw.wire import DEFAULT_BAUD

slow = pytest.mark.slow


@pytest.mark.parametrize("windows", [6, pytest.param(1000, marks=slow)])
def test_overlapping_windows_send_each_sample_once(windows):
    n = 4096 + 64 * (windows - 1)
    x, y = KINDS["adc16"](np.random.default_rng(0), n)
    with cimfpga.connect("sim:ulx3s-85f") as device:
        *_, last = cimfpga.stream([(x, y)], 4096, 64, device)
        print(f"{windows} windows: {device.bytes_sent / n:.3f} bytes a pair")
        assert device.bytes_sent / n < 5
    assert last.statistic == cim_golden.fixed_cim(x[-4096:], y[-4096:]).scaled().statistic


@pytest.mark.parametrize(
    ("name", "window", "windows", "least_rate", "least_busy"),
    [
        ("icebreaker", 512, 3, 48_000, 0),
        pytest.param("icebreaker", 512, 24, 48_000, 0, marks=slow),
        pytest.param("ulx3s-25f", 1024, 8, 48_000, 0.8, marks=slow),
        pytest.param("ulx3s-85f", 512, 12, 48_000, 0.9, marks=slow),
        pytest.param("ulx3s-85f", 4096, 3, 48_000, 0.9, marks=slow),
    ],
)
def test_usb_latency_does_not_idle_the_link(name, window, windows, least_rate, least_busy, plug):
    """From one result to a later one, with more windows always waiting."""
    board, device = plug(name, pins=True, latency=0.016)
    rng = np.random.default_rng(0)
    pairs = [KINDS["adc16"](rng, window) for _ in range(windows + device.limits.queue)]
    marks = [
        (board.time, device.bytes_sent - board.backlog)
        for _ in islice(device.estimates(pairs, Settings()), windows + 1)
    ]
    seconds, sent = np.subtract(marks[-1], marks[0])
    rate, busy = windows * window / seconds, 10 * sent / DEFAULT_BAUD / seconds
    print(f"{name}, window {window}: {rate:,.0f} samples a second, link {busy:.1%} busy")
    assert (rate >= least_rate, busy >= least_busy, device.recoveries) == (True, True, 0)


@pytest.mark.parametrize("speed", [0.98, 1.02])
@pytest.mark.parametrize("name", BOARDS)
def test_a_host_whose_clock_is_off(name, speed, job, plug):
    (board, device), work = plug(name, pins=True), job(2)
    board.host_baud *= speed
    assert list(work.sliding(device)) == work.expected
    assert device.recoveries == 0
