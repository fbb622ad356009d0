"""The estimator's two parameters."""

from dataclasses import dataclass
from math import frexp
from numbers import Real
from statistics import NormalDist


@dataclass(frozen=True)
class Settings:
    """`msi` is the narrowest scan step, as a share of the ranks; `alpha` sets the split test."""

    msi: float = 1 / 64
    alpha: float = 0.2

    def __post_init__(self) -> None:
        if not (_is_number(self.msi) and 0 < self.msi <= 1 and frexp(self.msi)[0] == 0.5):
            raise ValueError(f"msi must be 1, 1/2, 1/4, 1/8, ... (got {self.msi!r})")
        if not (_is_number(self.alpha) and 0 < self.alpha / 2 < 0.5):
            raise ValueError(f"alpha must lie strictly between 0 and 1 (got {self.alpha!r})")
        object.__setattr__(self, "msi", float(self.msi))
        object.__setattr__(self, "alpha", float(self.alpha))

    @property
    def depth(self) -> int:
        """How often the axis is halved: log2 of `cells`."""
        return 1 - frexp(self.msi)[1]

    @property
    def cells(self) -> int:
        """G, the number of cells along an axis."""
        return 1 << self.depth

    @property
    def z(self) -> float:
        """The standard normal quantile at 1 - alpha/2."""
        return -NormalDist().inv_cdf(self.alpha / 2)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
