"""From two ranked columns to a `Sample`, in O(n).

Ties on each axis are ordered by the other axis. The sample is then a permutation, in which a pair
*rises* unless it is discordant, and S = 2 * rising - N - Tu - Tv + (pairs tied on both axes).
So one machine that knows nothing of ties counts the rising pairs of every kind of data.
"""

import numpy as np
from numpy.typing import NDArray

from .batch import MISSING
from .jit import inlined
from .workspace import Sample


@inlined
def gather(
    sample: Sample, order: NDArray[np.uint32], x: NDArray[np.uint32], y: NDArray[np.uint32]
) -> int:
    """List the ranks of `x` and `y` in `order`, which sorts x. Returns the number of samples."""
    u, v, room = sample.rank[0], sample.other[0], sample.stop[0]
    n = 0
    for index in order:
        u[n], v[n] = x[index], y[index]
        n += (x[index] != MISSING) & (y[index] != MISSING)
    if n < len(order):
        _close_gaps(u, n, room)
        _close_gaps(v, n, room)
    return n


@inlined
def _close_gaps(ranks: NDArray[np.uint32], n: int, below: NDArray[np.uint32]) -> None:
    """Rank the `n` survivors among themselves."""
    for rank in range(len(below)):
        below[rank] = 0
    for place in range(n):
        below[ranks[place]] += 1
    total = 0
    for rank in range(len(below)):
        below[rank], total = total, total + below[rank]
    for place in range(n):
        ranks[place] = below[ranks[place]]


@inlined
def has_ties(ranks: NDArray[np.uint32], n: int) -> bool:
    """Whether any of the first `n` ranks are equal: a tie takes its lowest rank."""
    total = 0
    for place in range(n):
        total += ranks[place]
    return 2 * total < n * (n - 1)


@inlined
def sort_both_ways(sample: Sample, n: int, tied: bool) -> None:
    """Complete what `gather` began. Without ties, `stop` and `other[1]` are left unset."""
    rank, other, link, stop = sample
    if not tied:
        for place in range(n):
            link[1, other[0, place]] = place
        for place in range(n):
            link[0, place] = other[0, place]
        for place in range(n):
            rank[1, place] = place
        return
    # Two stable counting sorts, in which a rank says where its group starts.
    for place in range(n):
        stop[0, place] = stop[1, place] = place
    for place in range(n):
        v = other[0, place]
        across = stop[1, v]
        stop[1, v] += 1
        rank[1, across], other[1, across] = v, rank[0, place]
    for place in range(n):
        u = other[1, place]
        across = stop[0, u]
        stop[0, u] += 1
        link[1, place], link[0, across], other[0, across] = across, place, rank[1, place]


@inlined
def first_place(ranks: NDArray[np.uint32], stop: NDArray[np.uint32], n: int, rank: int) -> int:
    """The first place whose rank is at least `rank`."""
    return rank if rank == n or ranks[rank] == rank else np.int64(stop[ranks[rank]])  # type: ignore[return-value]
