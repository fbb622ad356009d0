"""The host's parser and its books, with no board."""

import random
from dataclasses import replace

import numpy as np
import pytest

from cim_golden import Settings
from cim_hw import wire
from cim_hw.wire import Frame, Kind
from cimfpga._device.frames import Other, Splitter, parse_result
from cimfpga._device.ledger import Ledger
from cimfpga._device.windows import Slider, Window

LIMITS = wire.Limits(
    board="test",
    max_window=16,
    sample_width=16,
    ranker=True,
    max_depth=6,
    clock_hz=1,
    cycle_bits=20,
    ring=32,
    queue=3,
)


def body(n, region_n=None, band=0):
    region = wire.REGION.pack(n=region_n or n, tau=-3, first=0, end=1, axis=1, band=band)
    return region + wire.SUMMARY.pack(n=n, tau=-3, statistic=3, cycles=99)


def window(n, shared=0):
    return Window(np.ones((n, 2), "<i2"), shared)


def test_the_splitter_recovers_from_random_bytes_however_they_are_chunked():
    draw, splitter = random.Random(0), Splitter()
    for _ in range(1000):
        alphabet = draw.choice([range(256), range(4), range(1, 256)])
        noise = bytes(draw.choices(alphabet, k=int(2 ** draw.uniform(0, 12))))
        frame = Frame(Kind.RESULT, draw.randrange(256), draw.randbytes(draw.randrange(1040)))
        line, found = noise + wire.DELIMITER + frame.encode(), []
        while line:
            size = draw.randrange(1, 600)
            found, line = found + splitter.feed(line[:size]), line[size:]
        assert [item for item in found if not isinstance(item, Other)] == [frame]


def test_bytes_without_a_delimiter_are_damage_not_a_growing_frame():
    splitter = Splitter()
    assert [splitter.feed(b"\x55" * 3000) for _ in range(3)] == [[Other.DAMAGE]] * 3


@pytest.mark.parametrize(
    "wrong", [b"", body(5), body(4, region_n=3), body(4, band=3), body(4)[8:], b"\0" + body(4)]
)
def test_a_result_must_fit_its_window(wrong):
    assert parse_result(body(4), 4).cycles == 99
    with pytest.raises(ValueError, match=r"too short|not of 4 samples|unknown axis or band"):
        parse_result(wrong, 4)


@pytest.mark.parametrize(
    ("ranker", "second", "shared"),
    [(True, [[70, -1], [20, -1], [90, -3]], 2), (False, [[2, 2], [1, 2], [3, 1]], 0)],
)
def test_windows_share_samples_only_if_the_board_ranks(ranker, second, shared):
    slider = Slider(3, 1, replace(LIMITS, ranker=ranker))
    _, window = slider.windows(([50, 70, 20, 90], [0, -1, -1, -3]))
    assert (window.samples.tolist(), window.shared) == (second, shared)


def test_only_the_result_that_is_due_settles():
    ledger = Ledger(LIMITS)
    for _ in range(LIMITS.queue):
        assert ledger.has_room
        ledger.add(window(4), Settings())
        ledger.release()
    assert not ledger.has_room
    offers = [(Kind.RESULT, 1), (Kind.FAULT, 0), (Kind.RESULT, 0), (Kind.RESULT, 0)]
    taken = [bool(ledger.settle(Frame(kind, tag, body(4)))) for kind, tag in offers]
    assert (taken, ledger.in_flight) == ([False, False, True, False], 2)


def test_bytes_wait_until_the_ring_has_room():
    ledger = Ledger(LIMITS)
    ledger.add(window(16), Settings())
    assert ledger.release().endswith(wire.DELIMITER)
    ledger.add(window(16), Settings())
    start = ledger.release()
    assert len(start) == wire.HEADER.size + wire.WINDOW.size + 16 * wire.SAMPLE.size
    assert (ledger.release(), ledger.has_room) == (b"", False)
    ledger.settle(Frame(Kind.RESULT, 0, body(16)))
    assert Frame.decode((start + ledger.release())[:-1]).tag == 1
