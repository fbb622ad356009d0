"""Where CIM misleads"""

from collections.abc import Callable
from typing import Any

import numpy as np
from tables import markdown

import cimfpga

from .context import Context


def run(context: Context) -> str:
    rng = context.rng

    def sine(n: int) -> tuple[np.ndarray, np.ndarray]:
        x = rng.random(n)
        return x, np.sin(16 * np.pi * x)

    cases: dict[str, Callable[[int], Any]] = {
        "Independent, continuous": lambda n: rng.random((2, n)),
        "Independent, one 70% zeros": lambda n: (rng.random(n), np.maximum(rng.random(n) - 0.7, 0)),
        "Independent, one a 5% event": lambda n: (rng.random(n), rng.permutation(n) < n // 20),
        "`sin(16 π x)`, no noise": sine,
    }
    rows = []
    for name, draw in cases.items():
        row = [name]
        for n in (100, 500):
            scores = [cimfpga.cim(*draw(n)).statistic for _ in context.trials(2000)]
            row += [f"{np.mean(scores):.2f}", f"{np.quantile(scores, 0.95):.2f}"]
        rows.append(row)
    return markdown(
        ["Data", "Mean, n = 100", "95th centile", "Mean, n = 500", "95th centile"], rows
    )
