"""The windows on which coverage is measured."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from cim_golden import Settings
from cim_golden.signals import corner_vectors, random_vectors
from cim_golden.vectors import Vector
from cim_hw.config import DEPTH


def windows(count: int, max_window: int, seed: int) -> Iterator[Vector]:
    """The corners, windows aimed at each winner, and `count` random ones."""
    yield from corner_vectors(max_window)
    yield from _zigzags(max_window)
    yield from random_vectors(count, max_window, seed)


def _zigzags(n: int) -> Iterator[Vector]:
    """Saws of 2**level teeth: one, or two that run opposite ways in the two half bands."""
    ramp = np.arange(n)
    for level, halves in product(range(DEPTH + 1), (False, True)):
        tooth, place = divmod(ramp, n >> level)
        # Shuffling the teeth's heights leaves no ties, and no trend across the teeth.
        saw = (place << level) + tooth * 27 % (1 << level)
        if halves:
            saw = np.where(ramp % 2, saw, -saw - 1)
        settings = Settings(2.0**-level, alpha=0.999)
        name = f"{2**level} teeth{' in each band' * halves}"
        yield Vector(f"{name} along x", ramp, saw, settings)
        yield Vector(f"{name} along y", saw, ramp, settings)
