"""Every pair of orderings of a few samples, ties included."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from cim_golden import FixedEstimate, Settings, fixed_cim, rank
from cim_golden.ranks import Ints
from cim_golden.vectors import Vector

# At the usual alpha, so few samples would hardly ever split.
_COARSE, _FINEST = Settings(1 / 2, alpha=0.9), Settings(1 / 64, alpha=0.9)

_Points = tuple[tuple[int, int], ...]


def orderings(n: int) -> list[Ints]:
    """Each list of ranks that `n` values can have."""
    candidates = map(np.array, product(range(1, n + 1), repeat=n))
    return [values for values in candidates if (rank(values) == values).all()]


def windows(n: int) -> Iterator[Vector]:
    """Each pair of `orderings` at a coarse msi, and those that are sorted at the finest too."""
    for x, y in product(orderings(n), repeat=2):
        # Half of the values are negative, so that signs are compared too.
        vector = Vector(f"x {x.tolist()}, y {y.tolist()}", x - 3, y - 3, _COARSE)
        yield vector
        if _points(vector) == tuple(zip(vector.x.tolist(), vector.y.tolist(), strict=True)):
            yield replace(vector, settings=_FINEST)


def model(vector: Vector) -> FixedEstimate:
    """`Vector.modelled`, run only once for windows that differ in the samples' order alone."""
    return _modelled(_points(vector), vector.settings)


def _points(vector: Vector) -> _Points:
    return tuple(sorted(zip(vector.x.tolist(), vector.y.tolist(), strict=True)))


@cache
def _modelled(points: _Points, settings: Settings) -> FixedEstimate:
    x, y = zip(*points, strict=True)
    return fixed_cim(x, y, settings.msi, settings.alpha)
