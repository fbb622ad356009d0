"""Ranks, and the cells and bands that follow from them."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.int64]
Axis: TypeAlias = Literal["x", "y"]
Band: TypeAlias = Literal["full", "lower", "upper"]

# The hardware numbers axes and bands by their place in these tuples.
AXES: tuple[Axis, ...] = ("x", "y")
BANDS: tuple[Band, ...] = ("full", "lower", "upper")


def rank(values: ArrayLike) -> Ints:
    """One plus the number of strictly smaller values, so that ties share a rank.

    >>> rank([30, 10, 30, 20]).tolist()
    [3, 1, 3, 2]
    """
    values = np.asarray(values)
    return np.searchsorted(np.sort(values), values).astype(np.int64) + 1


def cell_of(u: Ints, n: int, cells: int) -> Ints:
    """The cell of each rank `u`, when `n` ranks are cut into `cells` equal cells."""
    return (u * cells - 1) // n


def in_band(v: Ints, n: int, band: Band) -> NDArray[np.bool_]:
    """Which of the ranks `v`, out of `n`, lie in `band`."""
    lower = 2 * v <= n
    return {"full": np.ones_like(lower), "lower": lower, "upper": ~lower}[band]
