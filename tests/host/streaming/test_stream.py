"""`cimfpga.stream`: every result is that of its slice, however the signal arrives."""

import gc
import pickle
import tracemalloc
import warnings
from itertools import count, islice, pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cimfpga
from cimfpga import CimWarning, InputError
from cimfpga._streaming.history import History

pytestmark = pytest.mark.filterwarnings("ignore::cimfpga.CimWarning")

LENGTH = 330


def signals(kind):
    x, y = np.random.default_rng(0).integers(-32768, 32768, (2, LENGTH))
    y = (y + 2 * abs(x)) // 3 - 500
    gaps = np.array([x, y], float)
    gaps[0, [3, 70]] = gaps[1, 120:215] = np.nan
    return {
        "int16": (x.astype(np.int16), y.astype(np.int16)),
        "unsigned": (x + 32768, np.clip(y + np.arange(LENGTH) * 150 - 10_000, -32768, 65535)),
        "gaps": gaps,
        "sometimes wide": (x * np.where(np.arange(LENGTH) == 150, 300, 1), y),
        "floats": (x / 7, y // 9000),
        "objects": (np.array([2**70 + int(v) for v in x]), y),
        "dates": (pd.to_datetime(x, unit="s", utc=True), y),
    }[kind]


def chunked(x, y, longest):
    """Pieces of random lengths, some empty."""
    edges = np.cumsum([0, *np.random.default_rng(1).integers(0, longest + 1, 3 * len(x))])
    return ((x[a:b], y[a:b]) for a, b in pairwise(edges) if a < len(x))


@pytest.mark.parametrize("backend", ["cpu", "golden", "sim", "sim:icebreaker"])
@pytest.mark.parametrize(
    ("kind", "hop"),
    [
        ("int16", 17),
        ("int16", 48),
        ("int16", 100),
        ("unsigned", 30),
        ("gaps", 20),
        ("gaps", 60),
        ("sometimes wide", 25),
        ("floats", 40),
        ("objects", 40),
        ("dates", 40),
    ],
)
def test_each_result_is_cim_of_its_slice(backend, kind, hop):
    (x, y), window, options = signals(kind), 48, {"backend": backend, "msi": 1 / 4, "alpha": 0.5}
    starts = range(0, LENGTH - window + 1, hop)
    expected = {}
    for start in starts:
        part = x[start : start + window], y[start : start + window]
        if pd.DataFrame(dict(enumerate(part))).dropna().shape[0] >= 2:
            expected[start] = cimfpga.cim(*part, **options)
    assert (len(expected) < len(starts)) == (kind == "gaps")
    for longest in (2, 70, 10_000):
        results = list(cimfpga.stream(chunked(x, y, longest), window, hop, **options))
        assert [result.start for result in results] == list(starts)
        assert {r.start: r for r in results if not np.isnan(r.statistic)} == expected
        assert all(result.n + result.dropped == window for result in results)


def test_threads_change_no_result_and_are_for_the_cpu_alone():
    x, y = signals("gaps")
    one, two = ([*cimfpga.stream(chunked(x, y, 150), 48, 10, workers=k)] for k in (1, 2))
    assert [result.to_dict() for result in two] == [result.to_dict() for result in one]
    with pytest.raises(cimfpga.BackendError, match="only the cpu backend"):
        cimfpga.stream([], backend="sim", workers=2)


def test_chunks_of_different_types_keep_their_order():
    big = 2**53
    chunks = [([None], [0]), (np.array([0.5]), [1]), (np.array([big, big + 1]), [2, 3]), (2**64, 4)]
    (result,) = cimfpga.stream(chunks, 5)
    assert result == cimfpga.cim([None, 0.5, big, big + 1, 2**64], range(5))
    assert result.regions[0].x_range == (0.5, 2**64)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_a_chunk_may_be_a_table(table):
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    parts = [{"a": x[i : i + 100], "b": y[i : i + 100]} for i in range(0, 400, 100)]
    parts[2] = dict(reversed(parts[2].items()))
    assert list(cimfpga.stream(map(table, parts), 400)) == [cimfpga.cim(x, y)]
    assert list(cimfpga.stream(table(parts[0]), 100)) == [cimfpga.cim(x[:100], y[:100])]
    with pytest.raises(InputError, match=r"chunk 0: .*two columns.*'a', 'b', 'c'"):
        next(cimfpga.stream([table({"a": x, "b": y, "c": y})]))


def test_ordered_categories_keep_their_order_across_chunks():
    def chunks(*lists):
        parts = zip(([30, 10], [20, 5]), lists, ([1, 2], [3, 4]), strict=True)
        return [(pd.Categorical(x, order, ordered=True), y) for x, order, y in parts]

    assert next(cimfpga.stream(chunks(*[[30, 10, 20, 5]] * 2), 4)).tau == 1
    assert next(cimfpga.stream(chunks([10, 30], [5, 20]), 4)).tau == pytest.approx(-2 / 3)
    with pytest.raises(InputError, match="chunk 1: x must have the same ordered categories"):
        next(cimfpga.stream(chunks([30, 10], [20, 5]), 4))


def test_a_table_of_two_rows_is_read_by_column():
    frame = pd.DataFrame([[1, 8], [2, 7], [3, 5], [4, 1]])
    (result,) = cimfpga.stream([frame[:2], frame[2:]], 4)
    assert (result.n, result.tau) == (4, -1)


def test_regions_are_built_only_when_asked_for(monkeypatch):
    x, y = signals("int16")
    expected = cimfpga.cim(x[:300], y[:300]).regions
    with monkeypatch.context() as patch:
        patch.setattr("cimfpga._result.Region", None)
        (result,) = cimfpga.stream([(x, y)], 300)
    x[:] = 0
    assert pickle.loads(pickle.dumps(result)).regions == result.regions == expected


def test_a_source_may_reuse_its_buffer():
    (x, y), buffer = signals("int16"), np.empty((2, 10), np.int16)

    def source():
        for start in range(0, LENGTH, 10):
            buffer[:] = x[start : start + 10], y[start : start + 10]
            yield buffer

    assert list(cimfpga.stream(source(), 50, 20)) == list(cimfpga.stream([(x, y)], 50, 20))


def test_a_result_does_not_wait_for_later_input():
    source = count()
    results = cimfpga.stream(((i, i % 5) for i in source), 8, 3)
    assert [result.start for result in islice(results, 3)] == [0, 3, 6]
    assert next(source) == 14


@pytest.mark.parametrize(
    ("length", "hop", "left"), [(7, 4, 7), (8, 4, 0), (15, 4, 3), (16, 4, 0), (25, 20, 17)]
)
def test_samples_left_over_are_reported(length, hop, left):
    with warnings.catch_warnings(record=True, action="always") as caught:
        list(cimfpga.stream([(range(length), range(length))], 8, hop))
    said = [str(warning.message).partition(" at ")[0] for warning in caught]
    assert said == [f"{left} samples are left over"] * bool(left)


def test_silence_is_reported_once():
    with pytest.warns(CimWarning, match="y is constant in the window at sample 4") as caught:
        results = list(cimfpga.stream([(range(12), [0, 1, 2, 3] + [0] * 8)], 4))
    assert ([result.statistic for result in results], len(caught)) == ([1, 0, 0], 1)


@pytest.mark.parametrize("options", [{"window": 1}, {"window": 8.5}, {"hop": 0}, {"msi": 3}])
def test_bad_arguments_are_refused_before_any_input(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must"):
        cimfpga.stream([], **options)


@pytest.mark.parametrize("backend", ["cpu", "sim"])
@pytest.mark.parametrize(
    ("chunk", "message"), [(([1], [1, 2]), "same length"), (np.ones((5, 2)), "transpose")]
)
def test_a_bad_chunk_comes_after_the_results_before_it(chunk, message, backend):
    results = cimfpga.stream([(range(8), range(8)), chunk], 4, 2, backend)
    assert [result.start for result in islice(results, 3)] == [0, 2, 4]
    with pytest.raises(InputError, match=f"chunk 1: .*{message}"):
        next(results)


@pytest.mark.parametrize("backend", ["cpu", pytest.param("sim", marks=pytest.mark.slow)])
@pytest.mark.parametrize("hop", [64, 700])
def test_memory_stays_flat(backend, hop):
    def peak(windows):
        rng = np.random.default_rng(0)
        chunks = (rng.integers(-999, 999, (2, hop)) for _ in range(windows))
        gc.collect()
        tracemalloc.start()
        try:
            assert sum(1 for _ in cimfpga.stream(chunks, 256, hop, backend)) > windows - 5
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    # A board keeps up to 160 windows under way, so the shorter stream must have more than that.
    assert peak(1200) < peak(300) + 200_000


def test_history_keeps_every_extreme_in_bounded_space():
    history = History(size=8)
    for index in range(100):
        statistic = {37: 0.9, 38: np.nan, 99: 0.1}.get(index, 0.5)
        history.add(cimfpga.CimResult(statistic=statistic, tau=-0.2, n=2, regions=(), start=index))
    starts, low, high = history.traces()
    assert starts.tolist() == list(range(0, 100, 16))
    assert high[:, 0].tolist() == [0.5, 0.5, 0.9, 0.5, 0.5, 0.5, 0.5]
    assert low[-1].tolist() == [0.1, 0.2]
