"""The reference agrees with a separate implementation, with SciPy and with the paper."""

import numpy as np
import pytest
from scipy.stats import kendalltau

import cim_golden as golden
from cim_golden import vectors
from cim_golden.pairs import count_pairs
from cim_golden.signals import random_vectors

REFERENCE = vectors.reference()


def places(estimate):
    return [(region.axis, region.band, region.cells, region.n) for region in estimate.regions]


def numbers(estimate):
    return [estimate.statistic, estimate.tau, *(region.tau for region in estimate.regions)]


@pytest.mark.parametrize(
    ("compute", "tolerance"),
    [(vectors.Vector.exact, 1e-9), (lambda case: case.modelled().scaled(), 2 * 2**-16)],
    ids=["exact", "fixed point"],
)
def test_the_reference_cases(compute, tolerance):
    for case in REFERENCE:
        found = compute(case)
        assert places(found) == places(case.expected), case.name
        assert numbers(found) == pytest.approx(numbers(case.expected), abs=tolerance), case.name


def test_tau_is_tau_b_unless_the_set_is_hybrid():
    compared = 0
    for case in random_vectors(300, 256):
        counts = count_pairs(golden.rank(case.x), golden.rank(case.y))
        if counts.s and not counts.hybrid:
            expected = kendalltau(case.x, case.y).statistic
            assert golden.tau_kl(case.x, case.y) == pytest.approx(expected, abs=1e-12), case.name
            compared += 1
    assert compared > 80


@pytest.mark.parametrize("levels", [2, 4, 8])
@pytest.mark.parametrize("n", [100, 1000])
def test_a_step_function_scores_exactly_1(levels, n):
    x = np.random.default_rng(levels).random(n)
    y = np.floor(levels * x)
    assert (golden.tau_kl(x, y), golden.tau_kl(-y, x)) == (1, -1)
    assert golden.cim(x, y).statistic == 1


def test_pair_counts_equal_a_count_of_every_pair():
    for case in random_vectors(100, 64):
        u, v = golden.rank(case.x), golden.rank(case.y)
        du, dv = (np.sign(w[:, None] - w)[np.triu_indices(len(w), 1)] for w in (u, v))
        assert count_pairs(u, v) == (len(u), (du * dv).sum(), (du == 0).sum(), (dv == 0).sum())


def test_running_tau_is_tau_of_each_prefix_unless_flagged():
    differed = 0
    for case in random_vectors(60, 64):
        order = np.argsort(case.x, kind="stable")
        x, y = case.x[order], case.y[order]
        for m, (tau, flagged) in enumerate(zip(*golden.running_tau_kl(x, y), strict=True), 1):
            same = tau == golden.tau_kl(x[:m], y[:m])
            assert same or flagged, (case.name, m)
            differed += not same
    assert differed


def test_running_tau_refuses_an_unsorted_stream():
    with pytest.raises(ValueError, match="sorted by x"):
        golden.running_tau_kl([2, 1], [1, 2])


@pytest.mark.parametrize(
    "settings", [{"msi": 0.3}, {"msi": 2}, {"msi": True}, {"alpha": 0}, {"alpha": float("nan")}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        golden.Settings(**settings)
