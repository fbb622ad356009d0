"""The eight relations of Simon and Tibshirani's comment on MIC, each with its scale of noise."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]


class Pattern(NamedTuple):
    """y is `curve(x)`, or either sign of it if `mirrored`, plus Gaussian noise."""

    curve: Callable[[Floats], Floats]
    noise_scale: float = 1
    mirrored: bool = False

    def sample(self, rng: np.random.Generator, n: int, noise: float) -> tuple[Floats, Floats]:
        """`n` pairs, with x uniform on [0, 1]."""
        x = rng.random(n)
        sign = rng.choice([-1, 1], n) if self.mirrored else 1
        return x, sign * self.curve(x) + noise * self.noise_scale * rng.normal(size=n)


PATTERNS = {
    "linear": Pattern(lambda x: x),
    "quadratic": Pattern(lambda x: 4 * (x - 0.5) ** 2),
    "cubic": Pattern(lambda x: np.polyval([128, -48, -12, 0], x - 1 / 3), 10),
    "sin 4πx": Pattern(lambda x: np.sin(4 * np.pi * x), 2),
    "sin 16πx": Pattern(lambda x: np.sin(16 * np.pi * x)),
    "fourth root": Pattern(lambda x: x**0.25),
    "circle": Pattern(lambda x: np.sqrt(1 - (2 * x - 1) ** 2), 0.25, mirrored=True),
    "step": Pattern(lambda x: np.heaviside(x - 0.5, 0), 5),
}
