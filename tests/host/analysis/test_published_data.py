"""The data sets of docs/paper.md, where they are at hand."""

import numpy as np
import pytest
from sklearn.metrics import average_precision_score

import cimfpga


@pytest.mark.parametrize(
    ("substance", "statistic", "turn"),
    [("omim", 0.925926, 0.00651), ("isopropyl_alcohol", 0.903704, 0.10324)],
)
def test_a_response_falls_and_then_rises(substance, statistic, turn, published):
    found = cimfpga.cim(*published(f"dose-{substance}.csv").to_numpy().T)
    assert found.statistic == pytest.approx(statistic, abs=1e-6)
    assert [region.direction for region in found.regions] == ["falling", "rising"]
    assert found.regions[0].x_range[1] == turn


def test_half_bands_win_for_acetonitrile(published):
    found = cimfpga.cim(*published("dose-acetonitrile.csv").to_numpy().T)
    assert found.statistic == pytest.approx(0.910704, abs=1e-6)
    assert {region.band for region in found.regions} == {"lower", "upper"}


def test_mrnet_on_syntren(published):
    weights = cimfpga.mrnet(published("syntren-expression.csv"))
    edges = {frozenset(edge) for edge in published("syntren-edges.csv").to_numpy()}
    i, j = np.triu_indices(len(weights), 1)
    truth = [set(pair) in edges for pair in zip(weights.index[i], weights.index[j], strict=True)]
    precision = average_precision_score(truth, weights.to_numpy()[i, j])
    assert precision == pytest.approx(0.455, abs=5e-4)
