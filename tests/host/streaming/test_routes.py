"""Which way each window goes to a board, seen by a stand-in that counts what it is sent."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import cimfpga
from cimfpga._backends import GoldenEngine

RAMP = np.arange(40)
NOISE = np.random.default_rng(0).integers(-999, 999, 40)


class Board(GoldenEngine):
    def __init__(self, ranker=True, lasts=None):
        self.limits = SimpleNamespace(board="mock", max_window=16, sample_width=16, ranker=ranker)
        self.sent, self.lasts = 0, lasts

    def estimates(self, pairs, settings):
        for x, y in pairs:
            self.sent += len(x)
            yield from super().estimates([(x, y)], settings)

    def sliding(self, chunks, window, hop, settings):
        x, y = ring = np.hstack(list(chunks))
        assert ring.dtype == np.int16
        self.sent += len(x)
        for index, start in enumerate(range(0, len(x) - window + 1, hop)):
            if index == self.lasts:
                raise cimfpga.LinkError("unplugged")
            part = slice(start, start + window)
            yield from super().estimates([(x[part], y[part])], settings)


def replaced(values, index, value):
    return np.where(np.arange(len(values)) == index, value, values)


@pytest.mark.parametrize(
    ("x", "ranker", "sent", "reason"),
    [
        (RAMP, True, 40, None),
        (RAMP - 32768.0, True, 40, None),
        (RAMP + 65496, True, 40, None),
        (RAMP + 65497, True, 36 + 8, "not 16-bit integers"),
        (RAMP / 2, True, 9 * 8, "not 16-bit integers"),
        (replaced(RAMP, 20, np.inf), True, 20 + 2 * 8 + 16, "not 16-bit integers"),
        (replaced(RAMP, 20, np.nan), True, 20 + 2 * 7 + 16, "missing value"),
        (RAMP, False, 9 * 8, "mock has no ranker"),
    ],
)
def test_each_sample_is_sent_once_or_the_cost_is_stated(x, ranker, sent, reason):
    board = Board(ranker)
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = list(cimfpga.stream(zip(x, NOISE, strict=True), 8, 4, board, msi=1 / 2))
    assert results == list(cimfpga.stream([(x, NOISE)], 8, 4, "golden", msi=1 / 2))
    assert board.sent == sent
    assert len(caught) == bool(reason)
    for warning in caught:
        assert reason in str(warning.message)
        assert "crosses the link 2 times" in str(warning.message)


def test_a_window_that_the_board_cannot_hold():
    with pytest.raises(cimfpga.BackendError, match=r"at most 16 samples .got 17.*cpu"):
        next(cimfpga.stream([], 17, backend=Board()))


def test_a_dead_link_names_the_first_window_without_a_result():
    results = cimfpga.stream([(RAMP, NOISE)], 8, 4, Board(lasts=2))
    assert [next(results).start, next(results).start] == [0, 4]
    with pytest.raises(cimfpga.LinkError, match=r"unplugged\n.*sample 8 and later"):
        next(results)
