"""Many columns and many estimates as arrays, so that a pair costs no Python objects."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cim_golden import Estimate, Span
from cim_golden.ranks import AXES, BANDS

from .._engine import Keys

MISSING = np.uint32(2**32 - 1)
"""The rank of a missing value."""

SUMMARY = np.dtype([("statistic", "f8"), ("tau", "f8"), ("n", "i4"), ("regions", "i4")])
REGION = np.dtype(
    [("axis", "u2"), ("band", "u2"), ("first", "i4"), ("end", "i4"), ("n", "i4"), ("tau", "f8")]
)


class Ranked(NamedTuple):
    """Columns of one length, each ranked once. Arrays are indexed [column, sample]."""

    ranks: NDArray[np.uint32]
    """The number of smaller values, or `MISSING`."""
    order: NDArray[np.uint32]
    """What sorts each column, missing values last."""


def rank_columns(
    columns: Sequence[Keys], missing: Sequence[NDArray[np.bool_] | None] | None = None
) -> Ranked:
    """Rank each column, leaving out the samples that its entry of `missing` marks."""
    ranks, orders = np.empty((2, len(columns), len(columns[0])), np.uint32)
    for index, keys in enumerate(columns):
        mask = missing[index] if missing else None
        if mask is None:
            order = orders[index] = _argsort(keys)
        else:
            present = np.flatnonzero(~mask)
            order = present[_argsort(keys[present])]
            orders[index] = np.concatenate([order, np.flatnonzero(mask)])
            ranks[index] = MISSING
        ascending, lowest = keys[order], np.arange(len(order), dtype=np.uint32)
        repeats = ascending[1:] == ascending[:-1]
        if np.count_nonzero(repeats):
            lowest[1:] *= ~repeats
            np.maximum.accumulate(lowest, out=lowest)
        ranks[index][order] = lowest
    return Ranked(ranks, orders)


def _argsort(keys: Keys) -> NDArray[np.intp]:
    """NumPy's fastest: "stable" is a radix sort up to 16 bits, and its default is vectorised."""
    return keys.argsort(kind="stable" if keys.itemsize <= 2 else None)


class Batch(NamedTuple):
    """Estimates of many pairs: a `SUMMARY` of each, and all their `REGION`s end to end.

    A pair with fewer than 2 complete samples has a statistic of NaN and no regions.
    """

    summaries: NDArray[np.void]
    regions: NDArray[np.void]

    @staticmethod
    def of(estimates: Iterable[Estimate]) -> "Batch":
        """Any engine's estimates in this form."""
        summaries, regions = [], []
        for estimate in estimates:
            n = sum(span.n for span in estimate.regions)
            summaries.append((estimate.statistic, estimate.tau, n, len(estimate.regions)))
            regions += [
                (AXES.index(span.axis), BANDS.index(span.band), *span.cells, span.n, span.tau)
                for span in estimate.regions
            ]
        return Batch(np.array(summaries, SUMMARY), np.array(regions, REGION))


def spans(regions: NDArray[np.void]) -> tuple[Span, ...]:
    """`REGION` records as objects."""
    return tuple(
        Span(AXES[axis], BANDS[band], (first, end), n, tau)
        for axis, band, first, end, n, tau in regions.tolist()
    )
