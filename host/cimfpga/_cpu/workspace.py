"""The memory that one thread works in, reused from pair to pair. It is O(n) for a given msi."""

from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .batch import REGION
from .lanes import LANES

FULL, LOWER, UPPER = range(3)
"""The bands, numbered as in `cim_golden.ranks.BANDS`."""

RISING, TIED_V, TIED_U, TIED_BOTH, SIZE = range(5)
"""What is counted. The first two kinds of pair can span cells, and so have tables."""


class Sample(NamedTuple):
    """One pair of signals, sorted along each axis. Arrays are indexed [axis, place]."""

    rank: NDArray[np.uint32]
    """The rank, from 0, which is also the first place of its group of ties."""
    other: NDArray[np.uint32]
    """The sample's rank on the other axis."""
    link: NDArray[np.uint32]
    """The sample's place on the other axis."""
    stop: NDArray[np.uint32]
    """At the first place of a group of ties, the first place of the next group."""


class Cells(NamedTuple):
    """How the scanned axis is cut, and the counters of the pairs inside each cell."""

    of_place: NDArray[np.uint16]
    edge: NDArray[np.int64]
    """The first place of each cell, and n."""
    base: NDArray[np.int64]
    """Where each cell's share of `bits` and `tree` starts."""
    bits: NDArray[np.int64]
    tree: NDArray[np.int64]
    offsets: NDArray[np.int64]


class Counts(NamedTuple):
    """The pair counts of one axis."""

    totals: NDArray[np.int64]
    """[kind, band, end]: the count over cells [0, end)."""
    narrow: NDArray[np.uint16]
    """The cell tables, `LANES` columns to a row, while their entries fit 16 bits."""
    wide: NDArray[np.int64]
    """The same memory, for when they do not."""


class Scans(NamedTuple):
    """The state and the results of the scans."""

    spanned: NDArray[np.int64]
    """[kind, end]: the count over cells [first, end), for the `first` in hand."""
    tau: NDArray[np.float64]
    """[end]: τ of the same cells."""
    first: NDArray[np.int64]
    """[halvings]: where each width's open region starts."""
    score: NDArray[np.float64]
    """[axis, band, halvings]: n times each scan's score."""
    found: NDArray[np.int64]
    """[axis, band, halvings]: how many regions it has."""
    regions: NDArray[np.void]
    """[axis, band, halvings, index]"""


def allocate(n: int, cells: int) -> tuple[Sample, Cells, Counts, Scans]:
    """Room for pairs of up to `n` samples. Pages that a pair never needs are never touched."""
    words = 2 * (n // 64 + cells)
    tables = _aligned((4 * (cells + 1) * -(-cells // LANES), LANES), np.int64)
    scans = (2, 3, cells.bit_length())
    return (
        Sample(*np.empty((4, 2, n), np.uint32)),
        Cells(
            np.empty(n, np.uint16),
            np.empty(cells + 1, np.int64),
            np.empty(cells + 1, np.int64),
            np.empty(words, np.int64),
            np.empty(words, np.int64),
            np.empty(cells, np.int64),
        ),
        Counts(
            np.empty((5, 3, cells + 1), np.int64),
            tables.view(np.uint16).reshape(-1, LANES),
            tables,
        ),
        Scans(
            np.empty((2, cells + 1), np.int64),
            np.empty(cells + 1),
            np.empty(cells.bit_length(), np.int64),
            np.empty(scans),
            np.empty(scans, np.int64),
            np.empty((*scans, cells), REGION),
        ),
    )


def _aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An empty array that starts a cache line, so that no vector straddles two."""
    size = prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
