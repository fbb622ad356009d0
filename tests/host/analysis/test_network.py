"""`cimfpga.mrnet`."""

import numpy as np
import pandas as pd
import pytest

import cimfpga
from cimfpga._analysis.network import mrnet_weights


def symmetric(ab, ac, bc):
    return np.array([[0, ab, ac], [ab, 0, bc], [ac, bc, 0]])


def test_weights_worked_by_hand():
    # a takes b (0.9) and c takes b (0.6). Then c scores 0.3 - 0.6 for a, and a 0.3 - 0.9 for c.
    assert mrnet_weights(symmetric(0.9, 0.3, 0.6)) == pytest.approx(symmetric(0.9, 0, 0.6))
    # Now d is c's first choice, so b-c is left with 0.6 - 0.3 from b and 0.6 - 0.2 from c.
    strength = np.pad(symmetric(0.9, 0.3, 0.6), (0, 1))
    strength[3] = strength[:, 3] = [0.1, 0.2, 0.7, 0]
    assert mrnet_weights(strength)[1, 2] == pytest.approx(0.4)


def test_a_score_of_0_does_not_end_a_selection():
    # For target 0: take 1, then 2 at a score of 0, then 3 at 0.25 - (0.375 + 0) / 2.
    strength = np.array([[0, 7, 4, 2], [7, 0, 4, 3], [4, 4, 0, 0], [2, 3, 0, 0]]) / 8
    assert mrnet_weights(strength)[0, 3] == 0.0625


def test_a_non_monotonic_chain_is_recovered(rng):
    a, *noise = rng.normal(size=(4, 1000))
    b = a**2 + noise[0] / 4
    c = b + noise[1] / 2
    table = pd.DataFrame({"a": a, "b": b, "c": c, "d": c + noise[2]})
    weights = cimfpga.mrnet(table, aracne=True)
    assert np.argwhere(np.triu(weights)).tolist() == [[0, 1], [1, 2], [2, 3]]
    assert weights.equals(weights.T)
    assert weights.equals(cimfpga.mrnet(cimfpga.pairwise(table), aracne=True))


@pytest.mark.parametrize("tolerance", [0, 0.05])
def test_aracne_removes_the_weakest_edge_of_each_triangle(tolerance, rng):
    found = cimfpga.pairwise(rng.normal(size=(100, 12)) @ rng.normal(size=(12, 12)))
    strength, weights = found.statistic, cimfpga.mrnet(found)
    expected = weights.copy()
    for i, j, k in np.ndindex(12, 12, 12):
        if k not in (i, j) and strength[i, j] + tolerance < min(strength[i, k], strength[k, j]):
            expected[i, j] = 0
    assert np.count_nonzero(expected) < np.count_nonzero(weights)
    np.testing.assert_array_equal(cimfpga.mrnet(found, aracne=True, tolerance=tolerance), expected)


def test_constant_and_empty_columns_change_nothing(table):
    with pytest.warns(cimfpga.CimWarning, match="constant"):
        weights = cimfpga.mrnet(table.assign(level=1, empty=np.nan))
    assert weights.iloc[:5, :5].equals(cimfpga.mrnet(table))
    assert not weights[["level", "empty"]].to_numpy().any()


@pytest.mark.parametrize("options", [{"tolerance": 0.1}, {"tolerance": -1, "aracne": True}])
def test_a_bad_tolerance(options, table):
    with pytest.raises(cimfpga.InputError, match="tolerance"):
        cimfpga.mrnet(table, **options)
