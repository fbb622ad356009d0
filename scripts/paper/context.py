"""What every experiment is given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np


class Skipped(Exception):
    """An experiment cannot run here; the message says why."""


@dataclass(frozen=True)
class Context:
    """An experiment's random numbers, the file for its plot, and the command line's choices."""

    rng: np.random.Generator
    plot: Path
    quick: bool
    data: Path | None

    def trials(self, full: int) -> range:
        """The trials to run, of the `full` number."""
        return range(max(2, full // 50) if self.quick else full)

    def file(self, name: str) -> Path:
        """A file of other people's data, which this project does not ship."""
        if self.data is None or not (self.data / name).is_file():
            raise Skipped(f"it needs {name} in the folder that --data names")
        return self.data / name
