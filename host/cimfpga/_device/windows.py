"""From the caller's arrays to the windows that a board takes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cim_golden import rank
from cim_hw.wire import Limits

from .._engine import Keys
from .._errors import BackendError, InputError

_SAMPLE = np.dtype("<i2")


class Window(NamedTuple):
    """`samples` has a row (x, y) for each. The first `shared` rows end the window before."""

    samples: NDArray[np.int16]
    shared: int = 0


def check_length(n: int, limits: Limits) -> None:
    """Raise unless the board takes a window of `n` samples."""
    if n < 2:
        raise InputError(f"a window needs at least 2 samples (got {n})")
    if n > limits.max_window:
        raise BackendError(
            f"{limits.board} holds at most {limits.max_window} samples (got {n}); "
            "the cpu backend takes any number"
        )


def whole(x: Keys, y: Keys, limits: Limits) -> Window:
    """The pair as it is if the board can rank it, and otherwise in the same order as it is."""
    x, y = _pair(x, y)
    check_length(len(x), limits)
    return Window(_rows(_codes(x, limits), _codes(y, limits)))


class Slider:
    """Cuts a signal that comes in chunks into windows of `size` samples, one every `hop`."""

    def __init__(self, size: int, hop: int, limits: Limits) -> None:
        check_length(size, limits)
        if hop < 1:
            raise InputError(f"hop must be at least 1 (got {hop})")
        self._size, self._hop, self._limits = size, hop, limits
        self._kept = np.empty((0, 2), _SAMPLE)
        self._start = 0  # of the next window, in `_kept` or beyond it

    def windows(self, chunk: tuple[Keys, Keys]) -> Iterator[Window]:
        """The windows that `chunk` completes."""
        x, y = _pair(*chunk)
        if not (_fits(x, self._limits) and _fits(y, self._limits)):
            raise InputError(
                f"{self._limits.board} slides windows over signed {self._limits.sample_width}-bit "
                "integers only; cimfpga.stream takes any data"
            )
        signal = np.concatenate([self._kept, _rows(x, y)])
        while self._start + self._size <= len(signal):
            samples = signal[self._start : self._start + self._size]
            self._start += self._hop
            if self._limits.ranker:
                yield Window(samples, shared=max(0, self._size - self._hop))
            else:
                yield whole(samples[:, 0], samples[:, 1], self._limits)
        used = min(self._start, len(signal))
        self._kept, self._start = signal[used:], self._start - used


def _pair(x: Keys, y: Keys) -> tuple[Keys, Keys]:
    x, y = np.asarray(x), np.asarray(y)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"x and y must be 1-D and of one length (got {x.shape} and {y.shape})")
    return x, y


def _rows(x: Keys, y: Keys) -> NDArray[Any]:
    return np.column_stack([x.astype(_SAMPLE), y.astype(_SAMPLE)])


def _fits(values: Keys, limits: Limits) -> bool:
    half = 1 << limits.sample_width - 1
    return not len(values) or (
        values.dtype.kind in "biu" and -half <= int(values.min()) and int(values.max()) < half
    )


def _codes(values: Keys, limits: Limits) -> Keys:
    if not limits.ranker:
        return rank(values)
    if _fits(values, limits):
        return values
    levels, codes = np.unique(values, return_inverse=True)
    if len(levels) > 1 << limits.sample_width:
        raise BackendError(
            f"{limits.board} tells at most {1 << limits.sample_width} values apart "
            f"(got {len(levels)}); the cpu backend takes any number"
        )
    return codes - (1 << limits.sample_width - 1)
