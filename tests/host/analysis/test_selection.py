"""`cim_scores` and `mrmr`."""

import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest

import cimfpga
from cimfpga import CimWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"backend": "golden"}])
def test_scores_are_cim(options, table, rng):
    table = table.mask(rng.random(table.shape) < 0.05)
    expected = [cimfpga.cim(table[name], table.square).statistic for name in table]
    assert cimfpga.cim_scores(table, table.square, **options) == pytest.approx(expected, abs=1e-9)


def test_select_k_best_finds_a_non_monotonic_feature(table):
    selector = SelectKBest(cimfpga.cim_scores, k=1).fit(table.drop(columns="square"), table.square)
    assert selector.get_feature_names_out().tolist() == ["x"]


def test_a_text_column_keeps_its_place(table):
    with pytest.warns(CimWarning, match="skipped 'name'"):
        scores = cimfpga.cim_scores({"name": ["a"] * len(table), "x": table.x}, table.x)
    np.testing.assert_array_equal(scores, [np.nan, 1])


def test_class_names(table):
    two = cimfpga.cim_scores(table, np.where(table.x > 0, "yes", "no"))
    assert two.tolist() == cimfpga.cim_scores(table, table.x > 0).tolist()
    with pytest.warns(CimWarning, match="in the order 'a', 'b', 'c', 'd'"):
        four = cimfpga.cim_scores(table, np.array(list("abcd"))[table.label])
    assert four.tolist() == cimfpga.cim_scores(table, table.label).tolist()


def test_mrmr_follows_its_definition(rng):
    features = rng.normal(size=(150, 4)) @ rng.normal(size=(4, 9))
    y = features[:, 0] ** 2 + features[:, 1]
    relevance, shared = cimfpga.cim_scores(features, y), cimfpga.pairwise(features).statistic
    taken = [relevance.argmax()]
    while len(taken) < 9:
        scores = relevance - shared[taken].mean(axis=0)
        scores[taken] = -np.inf
        taken.append(scores.argmax())
    assert cimfpga.mrmr(features, y, 9) == taken != np.argsort(-relevance).tolist()


def test_mrmr_passes_over_copies_and_constants(rng):
    a, b = rng.normal(size=(2, 200))
    with pytest.warns(CimWarning, match="constant"):
        order = cimfpga.mrmr({"level": 0 * a, "a": a, "copy": a + 1, "b": b}, 2 * a + b, 4)
    assert order == ["a", "b", "copy", "level"]


@pytest.mark.parametrize(
    ("y", "k", "message"),
    [
        ([1, 2, 3], 3, "from 1 to the 2 usable columns"),
        ([1, 2, 3], 0, "k must be"),
        ([1, 2], 1, "one value for each of the 3 rows"),
        ([1, None, None], 1, "at least 2 values"),
        ([1, "b", 3], 1, "must hold real numbers"),
    ],
)
def test_refusals(y, k, message):
    with pytest.raises(InputError, match=message):
        cimfpga.mrmr([[1, 3], [2, 1], [3, 2]], y, k)
