"""The blocks' models, put together, must be the estimator's own model."""

import numpy as np
import pytest

from cim_golden import blocks, rank, running_tau_kl
from cim_golden.fixed import ONE, threshold
from cim_golden.pairs import count_pairs
from cim_golden.ranks import BANDS, cell_of, in_band
from cim_golden.signals import random_vectors

VECTORS = list(random_vectors(25, 256, seed=3))


@pytest.fixture(params=VECTORS, ids=lambda vector: vector.name)
def vector(request):
    return request.param


def test_scanner_and_judge_make_the_whole_model(vector):
    settings = vector.settings
    log = blocks.scan_log(rank(vector.x), rank(vector.y), settings.depth, threshold(settings))
    assert blocks.judge(log, len(vector.x), settings.depth) == vector.modelled()


@pytest.mark.parametrize("max_window", [256, 4096])
def test_codes_keep_the_order_and_begin_with_the_cell(vector, max_window):
    u = rank(vector.x)
    codes = blocks.codes(u, max_window)
    assert (rank(codes) == u).all()
    assert (codes * 64 // max_window == cell_of(u, len(u), 64)).all()


def test_entries_are_sorted_and_mark_each_new_value(vector):
    entries = blocks.entries(rank(vector.x), rank(vector.y), 256)
    levels = np.cumsum([entry.new for entry in entries])
    assert (rank(levels) == np.sort(rank(vector.x))).all()
    keys = [(level, entry.code) for level, entry in zip(levels, entries, strict=True)]
    assert keys == sorted(keys)


@pytest.mark.parametrize("band", BANDS)
def test_prefixes_and_table_agree_with_a_direct_count(vector, band):
    u, v = rank(vector.x), rank(vector.y)
    cells, members = cell_of(u, len(u), 64), in_band(v, len(u), band)
    for row, column in [(63, 63), (40, 20), (20, 40)]:
        above, below = members & (cells <= row), members & (cells <= column)
        lower = (above & in_band(v, len(u), "lower")).sum()
        assert blocks.prefixes(u, v, band)[row] == (count_pairs(u[above], v[above]), lower)
        assert blocks.pair_table(u, v, band)[row, column] == (v[above, None] > v[below]).sum()


def test_running_tau_is_the_exact_one_cut_toward_zero(vector):
    order = np.argsort(vector.x, kind="stable")
    exact, flags = running_tau_kl(vector.x[order], vector.y[order])
    fixed, may_overlap = np.array(blocks.running_tau(vector.x[order], vector.y[order])).T
    lost = np.sign(exact) * (exact * ONE - fixed)
    assert ((lost > -1e-6) & (lost < 1 + 1e-6)).all()
    assert (may_overlap == flags).all()
