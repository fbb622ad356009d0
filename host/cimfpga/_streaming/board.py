"""Streaming through a board, with each sample sent once wherever the board can form the windows."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cim_golden import Estimate, Settings

from .._engine import Keys
from .._errors import BackendError, CimWarning, LinkError
from .._inputs import Signal
from .windows import Window

if TYPE_CHECKING:
    from .._device import Device

Offsets: TypeAlias = tuple[int, int]
"""What to subtract from x and from y to bring them into the board's signed range."""
Route: TypeAlias = Offsets | Literal["whole", "none"]
"""A window slides on chip with some offsets, is sent whole, or has too few pairs to send."""


class BoardStream:
    """Sends each run of like windows by the cheapest route that leaves their order intact."""

    def __init__(self, device: "Device", window: int, hop: int, settings: Settings) -> None:
        limits = device.limits
        if window > limits.max_window:
            raise BackendError(
                f"{limits.board} holds windows of at most {limits.max_window} samples "
                f"(got {window}); use a shorter window, or the cpu backend"
            )
        self._device, self._window, self._hop, self._settings = device, window, hop, settings
        self._bits = min(limits.sample_width, 16)
        self._offsets = [0, 0]
        self._said: set[str] = set()
        self._sent: deque[Window] = deque()
        self._failure: Exception | None = None

    def estimates(
        self, batches: Iterable[list[Window]]
    ) -> Iterator[tuple[Window, Estimate | None]]:
        """Each window with its estimate. If the source fails, those already sent still come."""
        due = 0
        try:
            for route, runs in groupby(self._routed(batches), itemgetter(0)):
                for window, estimate in self._send(route, map(itemgetter(1), runs)):
                    due = window.start + self._hop
                    yield window, estimate
        except LinkError as error:
            # The driver counts windows from the start of its run, not of the stream.
            cause = error.__cause__ if isinstance(error.__cause__, LinkError) else error
            raise LinkError(
                f"{cause}\nThe windows that start at sample {due} and later have no result."
            ) from error
        if self._failure:
            raise self._failure

    def _routed(self, batches: Iterable[list[Window]]) -> Iterator[tuple[Route, list[Window]]]:
        try:
            for batch in batches:
                for route, run in groupby(batch, self._route):
                    yield route, list(run)
        except Exception as error:
            self._failure = error

    def _send(
        self, route: Route, runs: Iterator[list[Window]]
    ) -> Iterator[tuple[Window, Estimate | None]]:
        if route == "none":
            return ((window, None) for run in runs for window in run)
        if route == "whole":
            estimates = self._device.estimates(self._pairs(runs), self._settings)
        else:
            chunks = self._fresh_samples(runs, route)
            estimates = self._device.sliding(chunks, self._window, self._hop, self._settings)
        return ((self._sent.popleft(), estimate) for estimate in estimates)

    def _pairs(self, runs: Iterator[list[Window]]) -> Iterator[tuple[Keys, Keys]]:
        for run in runs:
            for window in run:
                self._sent.append(window)
                yield window.sample.x.keys, window.sample.y.keys

    def _fresh_samples(
        self, runs: Iterator[list[Window]], offsets: Offsets
    ) -> Iterator[tuple[NDArray[np.int16], NDArray[np.int16]]]:
        """All of the first window, and then only what each later one adds."""
        fresh = self._window
        for run in runs:
            tails = []
            for _, sample in run:
                tails.append(np.array([sample.x.keys[-fresh:], sample.y.keys[-fresh:]], np.int32))
                fresh = self._hop
            x, y = (np.hstack(tails) - np.c_[list(offsets)]).astype(np.int16)
            self._sent.extend(run)
            yield x, y

    def _route(self, window: Window) -> Route:
        sample, limits = window.sample, self._device.limits
        if sample.n < 2:
            return "none"
        if not limits.ranker:
            return self._whole(f"{limits.board} has no ranker, so the host ranks each window")
        if not (self._fits(sample.x, 0) and self._fits(sample.y, 1)):
            return self._whole(
                f"the samples are not {self._bits}-bit integers, so the host ranks each window"
            )
        if self._hop >= self._window:
            return "whole"
        if sample.dropped:
            return self._whole("windows with a missing value are formed on the host")
        return self._offsets[0], self._offsets[1]

    def _fits(self, signal: Signal, channel: int) -> bool:
        """Whether the samples fit, signed or unsigned. An offset changes only when it must."""
        keys, half = signal.keys, 1 << (self._bits - 1)
        if not isinstance(signal.values, np.ndarray) or signal.values.dtype.kind not in "biuf":
            return False
        if signal.values.dtype.itemsize > 8:
            return False  # Like objects, such values have ranks for keys, which differ by chunk.
        low, high = keys.min().item(), keys.max().item()
        for offset in (self._offsets[channel], 0, half):
            if offset - half <= low and high < offset + half:
                self._offsets[channel] = offset
                return keys.dtype.kind != "f" or bool((keys == np.rint(keys)).all())
        return False

    def _whole(self, reason: str) -> Route:
        if reason not in self._said:
            self._said.add(reason)
            cost = (
                f"each sample crosses the link {self._window / self._hop:.4g} times instead of once"
                if self._hop < self._window
                else "that costs two sorts a window, and nothing on the link"
            )
            warnings.warn(f"{reason}: {cost}", CimWarning, stacklevel=2)
        return "whole"
