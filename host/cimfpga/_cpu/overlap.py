"""K, the overlap correction, by binary search in each level of the discrete variable."""

import numpy as np
from numpy.typing import NDArray

from cim_golden.overlap import SHARE_BITS

from .jit import inlined, inner


@inlined
def _search(values: NDArray[np.uint32], start: int, stop: int, value: int) -> int:
    """The first place in sorted `values[start:stop]` that holds at least `value`."""
    if start == stop or values[np.uint64(start)] >= value:
        return start
    size = stop - start
    while size > 1:
        half = size >> 1
        start += half * (values[np.uint64(start + half)] < value)
        size -= half
    return start + 1


@inner
def overlap(
    stop: NDArray[np.uint32],
    continuous: NDArray[np.uint32],
    places: tuple[int, int],
    ranks: tuple[int, int],
    m: int,
) -> int:
    """K of the `m` samples at these `places` of the discrete axis and `ranks` of the other.

    `stop` and `continuous` are the discrete axis's `Sample.stop` and `Sample.other`.
    """
    levels = total = low = high = 0
    place = places[0]
    while place < places[1]:
        following = stop[place] + 0
        start = _search(continuous, place, following, ranks[0])
        end = _search(continuous, start, following, ranks[1])
        place = following
        if start == end:
            continue
        reached = _search(continuous, start, end, low)
        inside = _search(continuous, reached, end, high) - reached
        if inside:
            total += ((inside << SHARE_BITS) + end - start - 1) // (end - start)
        levels += 1
        low, high = continuous[start] + 0, continuous[end - 1] + 1
    if levels < 2:
        return 0
    # m * total can pass 2**63, so its whole and fractional parts are scaled separately.
    whole, fraction = total >> SHARE_BITS, total & ((1 << SHARE_BITS) - 1)
    overlapping = (m * whole + (m * fraction >> SHARE_BITS)) // (levels * (levels - 1))
    return (overlapping * (overlapping - 1) >> 1) * (levels - 1)
