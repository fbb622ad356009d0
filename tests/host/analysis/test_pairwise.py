"""`cimfpga.pairwise`: its estimates, and the tables that it takes."""

import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cimfpga
from cimfpga import BackendError, CimWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


def test_each_pair_is_cim_of_its_complete_samples(table, rng):
    table = table.mask(rng.random(table.shape) < [0, 0, 0.1, 0.5, 0.1])
    found = cimfpga.pairwise(table, msi=1 / 16, alpha=0.3)
    for x, y in combinations(table, 2):
        expected = cimfpga.cim(table[x], table[y], 1 / 16, 0.3)
        assert found.pair(x, y) == expected
        for name in ("statistic", "tau", "n", "monotonic"):
            matrix = getattr(found, name)
            assert matrix.loc[x, y] == matrix.loc[y, x] == getattr(expected, name)
    assert np.diag(found.statistic).tolist() == [1] * 5
    assert np.diag(found.n).tolist() == table.count().tolist()


def test_a_pair_can_be_read_either_way_round(table):
    found = cimfpga.pairwise(table)
    regions, mirrored = found.pair("x", "square").regions, found.pair("square", "x").regions
    assert [region.axis for region in (*regions, *mirrored)] == ["x", "x", "y", "y"]
    assert [(r.x_range, r.y_range) for r in regions] == [(r.y_range, r.x_range) for r in mirrored]


@pytest.mark.parametrize("p", [2, 6, 7, 23])
def test_tiles_cover_every_pair_on_any_number_of_threads(p, rng):
    data = rng.normal(size=(40, p))
    expected = [[cimfpga.cim(x, y).statistic for y in data.T] for x in data.T]
    for workers in (1, 3):
        found = cimfpga.pairwise(data, workers=workers)
        assert len(found.to_frame()) == p * (p - 1) // 2
        assert isinstance(found.statistic, np.ndarray)
        np.testing.assert_allclose(found.statistic, expected, atol=1e-12)


def test_non_monotonic_dependencies_come_first(table):
    found = cimfpga.pairwise(table, null="permutation")
    pairs = found.to_frame()
    assert pairs[["x", "y", "monotonic"]][pairs.dependent].to_numpy().tolist() == [
        ["x", "square", False],
        ["line", "square", False],
        ["x", "line", True],
    ]
    assert pairs.dependent[:3].all()
    assert found.monotonic_share == pytest.approx(1 / 3)
    assert np.isnan(cimfpga.pairwise(table, min_strength=1).monotonic_share)


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table.to_dict("list"),
        lambda table: table.to_records(index=False),
        lambda table: table.to_numpy().tolist(),
        lambda table: table.convert_dtypes(),
        pa.Table.from_pandas,
    ],
    ids=["dict", "records", "rows", "nullable", "arrow"],
)
def test_kinds_of_table(convert, table):
    expected = cimfpga.pairwise(table).statistic
    np.testing.assert_array_equal(cimfpga.pairwise(convert(table)).statistic, expected)


def test_columns_that_say_nothing(table):
    table = table.assign(name="a", level=3, empty=np.nan)
    with pytest.warns(CimWarning) as warned:
        found = cimfpga.pairwise(table, null="shift")
    assert [str(warning.message) for warning in warned] == [
        "skipped 'name' (not numeric)",
        "constant, so CIM is 0: 'level'",
    ]
    assert found.skipped == {"name": "not numeric"}
    assert (found.statistic.loc["x", "level"], found.pvalue.loc["x", "level"]) == (0, 1)
    assert found.statistic["empty"].isna().all()
    assert found.qvalue["empty"].isna().all()
    assert not found.dependent["empty"].any()


def test_a_result_outlives_changes_to_the_table(rng):
    data = rng.normal(size=(50, 2))
    found, expected = cimfpga.pairwise(data), cimfpga.cim(*data.T)
    data[:] = 0
    assert found.pair(0, 1) == expected


def test_differences(table):
    walks = table.cumsum().mask(table.x > 2)
    pd.testing.assert_frame_equal(
        cimfpga.pairwise(walks, difference=True).statistic,
        cimfpga.pairwise(walks.diff()).statistic,
    )


@pytest.mark.parametrize(("start", "dtype"), [(2**63, np.uint64), (100, np.uint8)])
def test_differences_neither_round_nor_wrap(start, dtype):
    steps = [1, -2, 3, -4, 5, 0]
    counter = np.array([start + int(total) for total in np.cumsum([0, *steps])], dtype)
    table = {"counter": counter, "plain": np.cumsum([0, *steps])}
    assert cimfpga.pairwise(table, difference=True).tau.loc["counter", "plain"] == 1


def test_the_stationarity_filter(rng):
    a, b, c = rng.normal(size=(3, 300))
    table = {"a": a, "tiny": 1e9 + b / 1000, "walk": c.cumsum()}
    with pytest.warns(CimWarning, match=r"skipped 'walk' \(not stationary\)"):
        assert cimfpga.pairwise(table, stationary=True).labels == ("a", "tiny")
    assert not cimfpga.pairwise(table, stationary=True, difference=True).skipped


def test_the_filter_names_the_package_that_it_needs(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels.tsa.stattools", None)
    with pytest.raises(BackendError, match="needs statsmodels"):
        cimfpga.pairwise(table, stationary=True)


@pytest.mark.parametrize(("backend", "tolerance"), [("golden", 1e-9), ("sim", 1e-4)])
def test_other_backends_do_the_work(backend, tolerance, table):
    table = table[["x", "square", "label"]].assign(empty=np.nan)
    table.loc[:9, "square"] = np.nan
    options = {"null": "permutation", "resamples": 4, "fdr": 0.9}
    found, expected = (cimfpga.pairwise(table, backend=b, **options) for b in (backend, "cpu"))
    np.testing.assert_allclose(found.statistic, expected.statistic, atol=tolerance)
    pd.testing.assert_frame_equal(found.pvalue, expected.pvalue)
    pd.testing.assert_frame_equal(found.n, expected.n)
    assert found.pair("x", "square") == cimfpga.cim(table.x, table.square, backend=backend)
    assert found.pair("x", "square").backend.startswith(backend)


def test_only_the_cpu_has_workers(table):
    with pytest.raises(BackendError, match=r"golden backend cannot .* cpu can"):
        cimfpga.pairwise(table, backend="golden", workers=2)


def test_progress_goes_to_standard_error(table, capsys):
    cimfpga.pairwise(table, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "100%" in err


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2, 3], "must be a DataFrame"),
        ("data.csv", "must be a DataFrame"),
        ([[1, 2], [3]], "must be a DataFrame"),
        ({"a": [1, 2], "b": [1]}, "same length"),
        ({"a": [1, 2], "b": ["x", "y"]}, r"2 usable columns \(got 1\); skipped 'b'"),
        (pd.DataFrame(), "2 usable columns"),
        ([[1, 2]], "at least 2 rows"),
    ],
)
def test_bad_tables(data, message):
    with pytest.raises(InputError, match=message):
        cimfpga.pairwise(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resamples": 99}, "without a null"),
        ({"null": "none"}, "null must be"),
        ({"fdr": 5}, "fdr must"),
        ({"min_strength": -1}, "strength must"),
        ({"client": "localhost"}, "must be a distributed.Client"),
        ({"checkpoint": __file__}, "as a checkpoint folder"),
    ],
)
def test_bad_options(options, message, table):
    with pytest.raises(InputError, match=message):
        cimfpga.pairwise(table, **options)


def test_bad_labels(table):
    found = cimfpga.pairwise(table.rename(columns={"noise": "line"}))
    for label, message in (("y", "labels are 'x', "), ("line", "several"), ("x", "twice")):
        with pytest.raises(InputError, match=message):
            found.pair("x", label)
