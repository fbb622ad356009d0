"""The contract between the public functions and whatever computes for them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from numpy.typing import NDArray

from cim_golden import Estimate, Settings

Keys: TypeAlias = NDArray[Any]
"""A signal as a 1-D array of integers or floats in the data's order, with no NaN."""


class Engine(ABC):
    """Computes CIM of clean pairs of signals, each pair of one length and at least 2 long."""

    name: str

    @abstractmethod
    def estimates(
        self, pairs: Iterable[tuple[Keys, Keys]], settings: Settings
    ) -> Iterator[Estimate]:
        """One estimate for each pair, in order. An engine may read a few pairs ahead."""

    def estimate(self, x: Keys, y: Keys, settings: Settings) -> Estimate:
        """The estimate for one pair."""
        (only,) = self.estimates([(x, y)], settings)
        return only

    def tau(self, x: Keys, y: Keys) -> float:
        """τ_KL of one pair."""
        return self.estimate(x, y, Settings(msi=1)).tau
