"""Whether one pair's CIM is more than chance."""

# ruff: noqa: PT028

from dataclasses import dataclass, field
from math import nan

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._api import warn_if_constant
from .._backends import Backend, engine
from .._cpu.batch import rank_columns
from .._inputs import NanPolicy, paired, settings
from . import beta, nulls
from .measuring import Meter
from .nulls import Null, Rng


@dataclass(frozen=True, kw_only=True)
class TestResult:
    """A test of independence.

    Attributes
    ----------
    statistic : float
        CIM.
    pvalue : float
        The chance of so large a CIM under independence. It is never 0.
    null : {"permutation", "shift", "beta"}
        What stood for independence.
    null_distribution : ndarray
        CIM of each resample; empty for the beta null.
    n, dropped : int
        Pairs used, and pairs left out because a value was missing.
    """

    __test__ = False  # Not for pytest to collect.

    statistic: float
    pvalue: float
    null: Null
    null_distribution: NDArray[np.float64] = field(repr=False, compare=False)
    n: int
    dropped: int

    @property
    def resamples(self) -> int:
        """How many were drawn: fewer than asked for when the shifts ran out."""
        return len(self.null_distribution)


def test(
    x: ArrayLike,
    y: ArrayLike,
    null: Null = "permutation",
    resamples: int = 999,
    rng: Rng = 0,
    *,
    msi: float = 1 / 64,
    alpha: float = 0.2,
    backend: Backend = "cpu",
    nan_policy: NanPolicy = "omit",
    workers: int = 1,
) -> TestResult:
    """Test `x` and `y` for independence, with CIM as the statistic.

    Parameters
    ----------
    x, y, msi, alpha, backend, nan_policy
        As for `cim`. The backend computes every resample. `alpha` is not the level of this test.
    null : {"permutation", "shift", "beta"}
        "permutation" shuffles y: exact for independent samples, whatever their ties. "shift"
        rotates y against x, which keeps the autocorrelation of time series. "beta" is the paper's
        approximation: it needs no resamples, but holds only for continuous data.
    resamples : int
        Draws from the null. The least p-value is ``1 / (resamples + 1)``.
    rng : int, numpy.random.Generator or None
        The source of the draws. None gives different ones on each call.
    workers : int
        Threads of the cpu backend, or -1 for one on each core. The result does not depend on it.

    Returns
    -------
    TestResult
        With `statistic` and `pvalue`.

    Raises
    ------
    InputError
        As `cim` does, and if ties, the sample size or the settings rule out the beta null.

    Warns
    -----
    CimWarning
        If both signals are plainly autocorrelated and the null is not "shift".

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=200)
    >>> test(x, abs(x)).pvalue
    0.001
    """
    nulls.check(null, resamples)
    chosen, source, sample = settings(msi, alpha), nulls.generator(rng), paired(x, y, nan_policy)
    statistic, pvalue, drawn = nan, nan, np.empty(0)
    with engine(backend) as worker:
        meter = Meter(worker, chosen)
        threads = meter.threads(workers)
        if not (sample.dropped and nan_policy == "propagate"):
            pair = rank_columns((sample.x.keys, sample.y.keys))
            if null == "beta":
                beta.check_fit(chosen, sample.n)
                for name, ranks in zip("xy", pair.ranks, strict=True):
                    beta.check_ties(name, ranks, stacklevel=2)
            if null != "shift" and all(map(nulls.is_autocorrelated, pair.ranks)):
                nulls.warn_of_autocorrelation("x and y", null, stacklevel=2)
            statistic = worker.estimate(sample.x.keys, sample.y.keys, chosen).statistic
            if null == "beta":
                pvalue = float(beta.pvalue(statistic, sample.n))
            else:
                drawn = np.concatenate(
                    [*nulls.draws(meter, pair, null, resamples, source, threads)]
                )
                pvalue = (1 + int(nulls.reaching(drawn, np.array(statistic)))) / (1 + len(drawn))
    if statistic == 0:
        warn_if_constant(sample)
    return TestResult(
        statistic=statistic,
        pvalue=pvalue,
        null=null,
        null_distribution=drawn,
        n=sample.n,
        dropped=sample.dropped,
    )


test.__test__ = False  # type: ignore[attr-defined]
