"""The public face of streaming."""

import warnings
from collections.abc import Generator, Iterable, Iterator
from numbers import Integral
from typing import TYPE_CHECKING, cast

from numpy.typing import ArrayLike

from cim_golden import Estimate, Settings

from .._api import warn_if_constant
from .._backends import Backend, engine
from .._engine import Engine
from .._errors import BackendError, CimWarning, InputError
from .._inputs import settings
from .._result import CimResult, result
from .._threads import in_threads, thread_count
from .board import BoardStream
from .windows import Window, Windows

if TYPE_CHECKING:
    from .._device import Device


def stream(
    chunks: Iterable[tuple[ArrayLike, ArrayLike]],
    window: int = 512,
    hop: int | None = None,
    backend: Backend = "cpu",
    *,
    msi: float = 1 / 64,
    alpha: float = 0.2,
    workers: int = 1,
) -> Generator[CimResult, None, None]:
    """CIM of each window of a two-channel signal, in order, as the samples arrive.

    Parameters
    ----------
    chunks : iterable of (x, y)
        Consecutive pieces of the signal, of any lengths. It may be endless.
    window : int
        Samples in a window. A missing value counts, so a gap never shifts later windows.
    hop : int, optional
        Samples from the start of one window to the start of the next. By default, `window`.
    backend, msi, alpha
        As for `cim`.
    workers : int
        Threads of the cpu backend, which share the windows that one chunk completes. -1 takes
        every core.

    Yields
    ------
    CimResult
        Equal to `cim` of the samples from its `start` on. Its `statistic` is NaN if the window
        has fewer than 2 complete pairs.

    Warns
    -----
    CimWarning
        If samples are left over at the end, a window is constant, or the host has to rank.

    Examples
    --------
    >>> chunks = [([0, 1, 2], [0, 1, 4]), ([3, 4, 5, 6, 7], [9, 8, 3, 2, 1])]
    >>> [(found.start, found.tau) for found in stream(chunks, window=4)]
    [(0, 1.0), (4, -1.0)]
    """
    window = _count("window", window, 2)
    hop = window if hop is None else _count("hop", hop, 1)
    threads = thread_count(workers)
    if workers != 1 and backend != "cpu":
        raise BackendError("only the cpu backend can be shared among workers")
    return _results(Windows(chunks, window, hop), backend, settings(msi, alpha), threads)


def _count(name: str, value: int, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(
            f"{name} must be a whole number of samples from {least} up (got {value!r})"
        )
    return int(value)


def _results(
    windows: Windows, backend: Backend, chosen: Settings, threads: int
) -> Generator[CimResult, None, None]:
    warned = False
    with engine(backend) as worker:
        for (start, sample), estimate in _estimates(windows, worker, chosen, threads):
            if estimate and estimate.statistic == 0 and not warned:
                warned = warn_if_constant(sample, f" in the window at sample {start}")
            yield result(estimate, sample, worker.name, start=start)
    if left := windows.left_over:
        warnings.warn(
            f"{left} {'sample is' if left == 1 else 'samples are'} left over at the end, "
            f"too few to complete another window of {windows.window}",
            CimWarning,
            stacklevel=2,
        )


def _estimates(
    windows: Windows, worker: Engine, chosen: Settings, threads: int
) -> Iterator[tuple[Window, Estimate | None]]:
    if hasattr(worker, "sliding"):
        board = BoardStream(cast("Device", worker), windows.window, windows.hop, chosen)
        yield from board.estimates(windows)
        return

    def measure(window: Window) -> tuple[Window, Estimate | None]:
        x, y, _ = sample = window.sample
        return window, worker.estimate(x.keys, y.keys, chosen) if sample.n >= 2 else None

    # A batch at a time, as reading further ahead might wait for a live source.
    for batch in windows:
        yield from in_threads(measure, batch, min(threads, len(batch)))
