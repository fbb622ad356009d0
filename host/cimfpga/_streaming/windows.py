"""Cutting chunks of any size into windows."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs import EXACT_FLOATS, Sample, Signal, complete, signal

BATCH = 64
"""The most windows that are cut in one go, however long a chunk is."""


class Window(NamedTuple):
    """The complete pairs among the samples from `start` on."""

    start: int
    sample: Sample


class Windows:
    """Yields, in batches, the windows that each chunk completes, before it reads the next chunk.

    A missing value keeps its place in time, so a gap makes windows sparser and never moves them.
    """

    def __init__(self, chunks: Iterable[Any], window: int, hop: int) -> None:
        self._chunks, self.window, self.hop = chunks, window, hop
        self._parts: list[tuple[Signal, Signal, Any]] = []
        self._next_start = 0
        self.samples = 0

    @property
    def left_over(self) -> int:
        """How many samples came after the end of the last window."""
        last_end = self._next_start - self.hop + self.window if self._next_start else 0
        return self.samples - last_end

    def __iter__(self) -> Iterator[list[Window]]:
        for number, chunk in enumerate(self._chunks):
            try:
                self._add(*_signals(chunk))
                ready = self._cut()
                while batch := list(islice(ready, BATCH)):
                    yield batch
            except InputError as error:
                raise InputError(f"chunk {number}: {error}") from None

    def _add(self, x: Signal, y: Signal) -> None:
        sample = complete(x, y)
        times = np.arange(self.samples, self.samples + len(x.keys))
        self.samples += len(times)
        if sample.dropped:
            times = np.delete(
                times, np.any([s.missing for s in (x, y) if s.missing is not None], 0)
            )
        if sample.n and self.samples > self._next_start:
            # A live source may fill the same buffer again.
            self._parts.append((sample.x.copy(), sample.y.copy(), times))

    def _cut(self) -> Iterator[Window]:
        starts = range(self._next_start, self.samples - self.window + 1, self.hop)
        if not starts:
            return
        xs, ys, times = zip(*self._parts, strict=True) if self._parts else ((), (), ())
        x, y, time = _joined(xs, "x"), _joined(ys, "y"), np.concatenate([np.arange(0), *times])
        for start in starts:
            first, end = time.searchsorted([start, start + self.window]).tolist()
            inside = slice(first, end)
            yield Window(start, Sample(x.take(inside), y.take(inside), self.window - end + first))
        self._next_start = starts[-1] + self.hop
        rest = slice(time.searchsorted(self._next_start), None)
        self._parts = [(x.take(rest), y.take(rest), time[rest])] if len(time[rest]) else []


def _signals(chunk: Any) -> tuple[Signal, Signal]:
    try:
        x, y = chunk
    except (TypeError, ValueError):
        hint = "; pass the transpose" if getattr(chunk, "shape", ())[1:] == (2,) else ""
        raise InputError(f"each chunk must be a pair of arrays (x, y){hint}") from None
    return signal(_as_sequence(x), "x"), signal(_as_sequence(y), "y")


def _as_sequence(samples: Any) -> Any:
    is_single = not hasattr(samples, "__len__") or getattr(samples, "ndim", 1) == 0
    return [samples] if is_single else samples


def _joined(parts: tuple[Signal, ...], name: str) -> Signal:
    """One signal from the values of several; their keys need not be on one scale."""
    if len(parts) == 1:
        return parts[0]
    values = [part.values for part in parts] or [np.empty(0)]
    if not all(isinstance(array, np.ndarray) for array in values):
        from pandas import Series, concat

        return signal(concat(Series(array) for array in values), name)
    kinds = {array.dtype.kind for array in values}
    if len(kinds) == 1 or (kinds <= set("biuf") and all(map(_fits_a_double, values))):
        return signal(np.concatenate(values), name)
    return signal(np.array([item for array in values for item in array], dtype=object), name)


def _fits_a_double(array: Any) -> bool:
    return array.dtype.kind in "bf" or max(int(array.max()), -int(array.min())) < EXACT_FLOATS
