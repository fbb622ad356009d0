"""What the paper does to time series before mining them: differences, and a stationarity test."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import BackendError
from .._inputs import EXACT_FLOATS, Signal, signal

STATIONARITY_LEVEL = 0.05


class Unusable(Exception):
    """A column has to be left out; the message says why."""


def differenced(series: Signal) -> Signal:
    """Each sample less the one before it. A missing sample takes two differences with it."""
    with np.errstate(invalid="ignore", over="ignore"):
        return signal(np.diff(_numbers(series)), "column")


def require_stationary(series: Signal) -> None:
    """Raise `Unusable` unless the augmented Dickey-Fuller test rejects a unit root."""
    try:
        from statsmodels.tsa.stattools import adfuller
    except ImportError:
        raise BackendError(
            "the stationarity test needs statsmodels: pip install statsmodels"
        ) from None
    values = _numbers(series).astype(float)
    values = values[np.isfinite(values)]
    try:
        with warnings.catch_warnings(action="ignore"):  # Of degenerate regressions.
            # The test ignores scale and offset, but its least squares do not.
            pvalue = adfuller((values - values.mean()) / (values.std() or 1))[1]
    except ValueError:
        raise Unusable("constant, or too short to test for stationarity") from None
    if not pvalue < STATIONARITY_LEVEL:
        raise Unusable("not stationary")


def _numbers(series: Signal) -> NDArray[Any]:
    """The samples as doubles, or as Python's numbers where doubles would round; NaN if missing."""
    values = series.values
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iufbO":
        raise Unusable("dates or categories, not a series of numbers")
    present = slice(None) if series.missing is None else ~series.missing
    numbers = np.full(len(values), np.nan)
    try:
        numbers[present] = values[present]
    except (TypeError, OverflowError):
        raise Unusable("dates or categories, not a series of numbers") from None
    if values.dtype.kind != "f" and np.any(np.abs(numbers) >= EXACT_FLOATS / 2):
        numbers = numbers.astype(object)
        numbers[present] = values[present]
    return numbers
