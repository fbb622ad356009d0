"""Many pairs of ranked columns through any engine."""

from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import NDArray

from cim_golden import Estimate, Settings

from .._cpu import CpuEngine
from .._cpu.batch import MISSING, Batch, Ranked
from .._engine import Engine, Keys
from .._errors import BackendError
from .._threads import thread_count


@dataclass(frozen=True)
class Meter:
    """An engine and the settings to use it with."""

    engine: Engine
    settings: Settings

    def threads(self, workers: int) -> int:
        """The threads that may use this meter at once, as `workers` asks."""
        threads = thread_count(workers)
        if workers != 1:
            self.require_cpu("be shared among workers")
        return threads

    def require_cpu(self, job: str) -> None:
        """Refuse a `job` that only the CPU engine can do, unless this is it."""
        if not isinstance(self.engine, CpuEngine):
            raise BackendError(f"the {self.engine.name} backend cannot {job}; cpu can")

    def measure(self, x: Ranked, y: NDArray[np.uint32], pairs: NDArray[np.int64]) -> Batch:
        """Column i of `x` against the ranks `y[j]`, for each (i, j) of `pairs`."""
        if isinstance(self.engine, CpuEngine):
            return self.engine.measure(x, y, pairs, self.settings)
        sizes = [np.count_nonzero(complete(x.ranks[i], y[j])) for i, j in pairs]
        samples = (_keys(x.ranks[i], y[j]) for i, j in pairs[np.array(sizes) >= 2])
        found = iter(list(self.engine.estimates(samples, self.settings)))
        batch = Batch.of(next(found) if n >= 2 else Estimate(nan, nan, ()) for n in sizes)
        batch.summaries["n"] = sizes
        return batch


def complete(x: NDArray[np.uint32], y: NDArray[np.uint32]) -> NDArray[np.bool_]:
    """The samples that two ranked columns both have."""
    return (x != MISSING) & (y != MISSING)


def _keys(x: NDArray[np.uint32], y: NDArray[np.uint32]) -> tuple[Keys, Keys]:
    kept = complete(x, y)
    return x[kept].astype(np.int64), y[kept].astype(np.int64)
