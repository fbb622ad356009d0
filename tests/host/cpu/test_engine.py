"""Batches, threads, limits and the disk cache."""

import os
import subprocess
import sys
from itertools import count, islice, permutations
from threading import Barrier

import numpy as np
import pytest

import cimfpga
from cim_golden import Settings
from cim_golden.signals import KINDS
from cimfpga._cpu import CpuEngine
from cimfpga._cpu.batch import MISSING, Batch, rank_columns
from cimfpga._cpu.kernels import measure_pairs
from cimfpga._threads import in_threads


@pytest.fixture
def columns():
    rng = np.random.default_rng(0)
    return [column for kind in KINDS.values() for column in kind(rng, 300)]


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_ranks_count_the_smaller_values():
    keys = np.array([5.0, 1.0, 5.0, 0.0, 9.0, 3.0])
    ranked = rank_columns([keys, keys], [None, keys == 1])
    assert ranked.ranks.tolist() == [[3, 1, 3, 0, 5, 2], [2, MISSING, 2, 0, 4, 1]]
    assert keys[ranked.order[1]].tolist() == [0, 3, 5, 5, 9, 1]


@pytest.mark.parametrize("alpha", [0.2, 0.999], ids=["few regions", "more than were allowed for"])
def test_a_pair_is_untouched_by_those_before_it(columns, alpha):
    rng, engine, chosen = np.random.default_rng(1), CpuEngine(), Settings(alpha=alpha)
    missing = [rng.random(300) < rng.choice([0, 0, 0.1, 0.8]) for _ in columns]
    ranked, pairs = rank_columns(columns, missing), [*permutations(range(len(columns)), 2)]
    together = engine.measure(ranked, ranked.ranks, np.array(pairs), chosen)

    def alone(i, j):
        kept = ~(missing[i] | missing[j])
        return engine.estimate(columns[i][kept], columns[j][kept], chosen)

    expected = Batch.of(alone(i, j) for i, j in pairs)
    np.testing.assert_array_equal(together.summaries, expected.summaries)
    np.testing.assert_array_equal(together.regions, expected.regions)


def test_any_layout_of_array_shares_one_kernel(columns):
    ranked = rank_columns(columns)
    ranked.ranks.flags.writeable = False
    pairs = np.array([[0, 2], [1, 3]]).T
    found = CpuEngine().measure(ranked, ranked.ranks, pairs, Settings())
    assert found.summaries["statistic"][1] == cimfpga.cim(columns[2], columns[3]).statistic
    assert len(measure_pairs.signatures) == 1


def test_threads_keep_the_order_of_windows(columns):
    windows = list(permutations(columns[:8], 2))
    alone, shared = (list(CpuEngine(n).estimates(windows, Settings())) for n in (1, 3))
    assert shared == alone


def test_threads_run_at_once_and_read_lazily():
    meeting, source = Barrier(2, timeout=60), count()
    assert sorted(in_threads(lambda _: meeting.wait(), range(2), 2)) == [0, 1]
    assert list(islice(in_threads(abs, source, 2), 3)) == [0, 1, 2]
    assert next(source) < 10


@pytest.mark.parametrize("workers", [0, -2, 1.5, "2", None])
def test_bad_workers(workers):
    with pytest.raises(cimfpga.InputError, match="workers must be 1 or more"):
        CpuEngine(workers)


def test_too_many_cells():
    with pytest.raises(cimfpga.BackendError, match="msi down to 1/4096"):
        cimfpga.cim([1, 2], [1, 2], msi=2.0**-13)


def test_a_second_process_compiles_nothing():
    cimfpga.cim([1, 2], [1, 2])
    code = """
import cimfpga
from cimfpga._cpu.kernels import measure_pairs
cimfpga.cim([1, 2], [1, 2])
print(len(measure_pairs.stats.cache_hits), len(measure_pairs.stats.cache_misses))
"""
    assert python(code) == "1 0\n"


@pytest.mark.slow
def test_no_index_leaves_its_array(tmp_path):
    """With bounds checks, and for a processor without this one's vector instructions."""
    code = """
import cimfpga
from cim_golden.signals import corner_vectors, random_vectors
vectors = [*corner_vectors(4096), *random_vectors(500, 9000)]
print([cimfpga.cim(v.x, v.y, v.settings.msi, v.settings.alpha) for v in vectors])
"""
    careful = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CPU_NAME": "generic"}
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path), **careful) == python(code)
