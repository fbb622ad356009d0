"""`cim` and `tau_kl`: what they accept, and what they give back."""

import dataclasses
import json
import pickle
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kendalltau

import cim_golden
import cimfpga
from cim_golden.ranks import cell_of, in_band
from cimfpga import CimWarning, InputError

BIG = 2**53
INCREASING = {
    "int64 above 2**53": np.array([BIG, BIG + 1, BIG + 2]),
    "uint64": np.array([0, 2**64 - 2, 2**64 - 1], np.uint64),
    "integers beyond 64 bits": [-(2**70), 2**70, 2**70 + 1],
    "integers of no common type": [-1, 2**63, 2**63 + 1],
    "integers among floats": [0.5, BIG, BIG + 1],
    "numpy scalars": [np.float64(BIG), np.int64(BIG + 1), np.uint64(BIG + 2)],
    "infinities": [-np.inf, 0, np.inf],
    "float16": np.array([-1, 0.5, 9], np.float16),
    "long double": 1 + np.finfo(np.longdouble).eps * np.arange(3, dtype=np.longdouble),
    "big-endian": np.array([1, 256, 257], ">i2"),
    "strided": np.arange(6.0)[::2],
    "column": np.arange(3)[:, None],
    "range": range(3),
    "fractions": [Decimal("0.1"), Decimal("0.1000000000000000000001"), Fraction(1, 3)],
    "nanoseconds": np.datetime64("2024-01-01", "ns") + np.arange(3),
    "durations": np.array([-1, 0, 1], "m8[s]"),
    "dates": [date(1, 1, 1), date(2024, 1, 1), date(9999, 1, 1)],
    "zoned": pd.Series(pd.date_range("2024-01-01", periods=3, freq="ns", tz="Asia/Tokyo")),
    "periods": pd.period_range("2024-01", periods=3, freq="M"),
    "nullable": pd.Series([BIG, BIG + 1, BIG + 2], dtype="Int64"),
    "arrow": pd.Series([BIG, BIG + 1, BIG + 2], dtype="int64[pyarrow]"),
    "categories": pd.Categorical(["low", "mid", "high"], ["low", "mid", "high"], ordered=True),
}
SECOND_MISSING = {
    "nan": [1, np.nan, 2, 3],
    "none": [BIG, None, BIG + 1, BIG + 2],
    "nan among big integers": [BIG, np.nan, BIG + 1, BIG + 2],
    "nat": np.array([1, "NaT", 2, 3], "M8[s]"),
    "masked": np.ma.MaskedArray([1, 9, 2, 3], [0, 1, 0, 0]),
    "nullable": pd.Series([BIG, None, BIG + 1, BIG + 2], dtype="Int64"),
    "zoned": pd.to_datetime(["2020", None, "2021", "2022"], utc=True),
    "categories": pd.Categorical(["a", None, "b", "c"], ordered=True),
}


@pytest.mark.parametrize("backend", ["golden", "cpu"])
@pytest.mark.parametrize("name", INCREASING)
def test_order_is_kept(name, backend):
    x = INCREASING[name]
    assert cimfpga.tau_kl(x, [1, 3, 2], backend=backend) == pytest.approx(1 / 3)
    result = cimfpga.cim(x, [1, 2, 3], backend=backend)
    values = list(x.ravel() if isinstance(x, np.ndarray) else x)
    assert [region.x_range for region in result.regions] == [(values[0], values[-1])]
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", SECOND_MISSING)
def test_missing_values(name):
    x, y = SECOND_MISSING[name], [1, 0, 3, 2]
    result = cimfpga.cim(x, y)
    assert (result.n, result.dropped, result.tau) == (3, 1, pytest.approx(1 / 3))
    assert np.isnan(cimfpga.cim(x, y, nan_policy="propagate").statistic)
    assert np.isnan(cimfpga.tau_kl(x, y, nan_policy="propagate"))
    with pytest.raises(InputError, match="y has a missing value at index 1"):
        cimfpga.cim(y, x, nan_policy="raise")


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, 2], {}, "same length .got 2 and 3"),
        ([1, None, np.nan], {}, "at least 2 pairs.*got 1, after dropping 2"),
        ([1, "two", 3], {}, "'two' at index 1"),
        (pd.Series(["1", "2", "3"]), {}, "'1' at index 0"),
        (np.array([1j, 2, 3]), {}, "real numbers"),
        ([1, date(2024, 1, 1), 3], {}, "no common order"),
        (np.ones((3, 2)), {}, r"one-dimensional .got shape \(3, 2\)"),
        ([[1], [2, 3], 4], {}, "one-dimensional"),
        (iter([1, 2, 3]), {}, "got a list_iterator"),
        ([1, 2, 3], {"msi": 0.3}, "msi must be"),
        ([1, 2, 3], {"alpha": 1}, "alpha must"),
        ([1, 2, 3], {"nan_policy": "drop"}, "nan_policy must"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(InputError, match=message):
        cimfpga.cim(x, [1, 2, 3], **options)


def test_a_constant_signal_gives_zero_and_warns_the_caller():
    with pytest.warns(CimWarning, match="y is constant") as caught:
        assert cimfpga.cim([1, 2, 3], [7, 7, 7]).statistic == 0
    assert caught[0].filename == __file__
    with pytest.warns(CimWarning, match="x is constant"):
        assert cimfpga.tau_kl([True, True], [1, 2]) == 0


def test_tau_is_scipys_on_continuous_data():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    assert cimfpga.tau_kl(x, y) == pytest.approx(kendalltau(x, y).statistic)


def test_ranges_are_those_of_each_regions_samples():
    rng, seen = np.random.default_rng(1), set()
    for n in range(2, 120):
        x, y = rng.integers(0, rng.choice([4, 1000], (2, 1)), (2, n)) / 4 + np.eye(2, n) * 1e3
        x = abs(y - np.median(y)) + x / 1e3 if n % 3 == 0 else x
        ranks = {"x": cim_golden.rank(x), "y": cim_golden.rank(y)}
        for region in cimfpga.cim(x, y).regions:
            cell = cell_of(ranks[region.axis], n, 64)
            inside = in_band(ranks["y" if region.axis == "x" else "x"], n, region.band)
            inside &= (region.cells[0] <= cell) & (cell < region.cells[1])
            assert region.x_range == (x[inside].min(), x[inside].max())
            assert region.y_range == (y[inside].min(), y[inside].max())
            seen.add((region.axis, region.band))
    assert len(seen) == 6


def test_a_result_is_a_value():
    x = np.arange(-20.0, 20)
    result, twin = cimfpga.cim(x, x**2), cimfpga.cim(x, x**2)
    x[:] = 0
    assert pickle.loads(pickle.dumps(result)) == twin
    assert hash(result) == hash(twin)
    assert dataclasses.asdict(result)["regions"][0]["x_range"][0] == -20
    assert not result.monotonic
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.regions = ()
