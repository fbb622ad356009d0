"""All pairs in one picture: CIM below the diagonal, and above it what τ alone would see."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray

from .._plot import FALLING, FLAT, check_plot, figure
from .._text import printable

_MAX_LABELS = 60


def plot_heat_map(
    path: str | Path,
    labels: Sequence[Hashable],
    statistic: NDArray[np.float64],
    tau: NDArray[np.float64],
    marked: NDArray[np.int32],
) -> None:
    """Save the map, with a dot on each of the `marked` pairs (i, j), where i < j."""
    check_plot(path)
    p = len(labels)
    shown = np.where(np.tri(p, dtype=bool), statistic, np.abs(tau))
    np.fill_diagonal(shown, np.nan)
    side = float(np.clip(4 + p / 8, 5, 10))
    with figure(path, (side + 1, side)) as drawing:
        axes = drawing.subplots()
        colours = colormaps["Blues"].with_extremes(bad=FLAT)
        drawing.colorbar(axes.imshow(shown, colours, vmin=0, vmax=1), shrink=0.7)
        axes.set_title("CIM below the diagonal, |τ| above it")
        if p <= _MAX_LABELS:
            names, size = [printable(label)[:30] for label in labels], 10 if p < 25 else 7
            axes.set_xticks(range(p), names, rotation=90, fontsize=size)
            axes.set_yticks(range(p), names, fontsize=size)
        if len(marked):
            area = np.clip((22 * side / p) ** 2, 1, 60)
            label = "dependent and not monotonic"
            axes.scatter(marked[:, 0], marked[:, 1], s=area, color=FALLING, lw=0, label=label)
            drawing.legend(loc="outside lower center", markerscale=np.sqrt(40 / area))
