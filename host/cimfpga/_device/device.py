"""A board, real or simulated, as an engine."""

import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from math import inf
from typing import Any, Self

from cim_golden import Estimate, Settings
from cim_hw.boards import BOARDS, DEFAULT_BOARD
from cim_hw.wire import DEFAULT_BAUD, Limits

from .._engine import Engine, Keys
from .._errors import BackendError, InputError, LinkError
from .feed import Feed
from .frames import Result
from .pipeline import Pipeline
from .port import Port, SerialPort
from .session import Session
from .windows import Slider, Window, whole

_TIMEOUT = 1.0


def connect(
    target: str | os.PathLike[str], *, baud: int = DEFAULT_BAUD, timeout: float = _TIMEOUT
) -> "Device":
    """Open a board, to pass as `backend` to any number of calls.

    Parameters
    ----------
    target : str or path
        A serial port, a pyserial URL, "sim" or "sim:BOARD". A rate at the end, as in
        "COM3@115200", takes the place of `baud`.
    baud : int
        The rate that the bitstream was built for. A simulated board has no use for it.
    timeout : float
        Seconds of silence after which the driver starts over. After five such silences it
        raises `LinkError`. A board that is working is never silent, however slow the window.

    Examples
    --------
    >>> with connect("sim:icebreaker") as board:
    ...     board.limits.max_window
    512
    """
    target = os.fspath(target)
    if rated := re.fullmatch(r"(.+)@([0-9]{1,10})", target):
        target, baud = rated[1], int(rated[2])
    if not (isinstance(baud, int) and baud > 0):
        raise InputError(f"baud must be a positive whole number (got {baud!r})")
    if not (isinstance(timeout, int | float) and 0 < timeout < inf):
        raise InputError(f"timeout must be a positive number of seconds (got {timeout!r})")
    scheme, colon, board = target.partition(":")
    if scheme == "sim":
        return Device(_simulated(board if colon else DEFAULT_BOARD), timeout)
    return Device(SerialPort(target, baud), timeout)


def _simulated(name: str) -> Port:
    from cim_sim.verilate import BuildError
    from cim_sim.virtual import SimulatedPort, VirtualBoard

    if name not in BOARDS:
        raise InputError(f"unknown board {name!r}; the boards are {', '.join(BOARDS)}")
    try:
        return SimulatedPort(VirtualBoard(BOARDS[name]))
    except BuildError as error:
        raise BackendError(str(error)) from None


class Device(Engine):
    """An open board, from `connect`. Close it, or use it in a `with` block.

    Its iterators are lazy, and keep several windows in flight; while they do, a thread reads the
    source. They deliver every finished result before passing on an exception of the source's.
    They may be abandoned, interleaved, or used from several threads.
    """

    def __init__(self, port: Port, timeout: float = _TIMEOUT) -> None:
        self.name = port.name
        self._port, self._lock, self._closed = port, threading.Lock(), False
        try:
            self._session = Session(port, timeout)
        except BaseException:
            port.close()
            raise

    @property
    def limits(self) -> Limits:
        """What the board says of itself."""
        return self._session.limits

    @property
    def bytes_sent(self) -> int:
        """Bytes written to the port, framing and repeats included."""
        return self._session.bytes_sent

    @property
    def bytes_received(self) -> int:
        """Bytes read from the port."""
        return self._session.bytes_received

    @property
    def recoveries(self) -> int:
        """How often a fault on the link made the driver start over."""
        return self._session.recoveries

    def estimates(
        self, pairs: Iterable[tuple[Keys, Keys]], settings: Settings
    ) -> Iterator[Estimate]:
        """One estimate for each pair. The host ranks whatever the board cannot."""
        return _scaled(self.fixed_estimates(pairs, settings))

    def fixed_estimates(
        self, pairs: Iterable[tuple[Keys, Keys]], settings: Settings
    ) -> Iterator[Result]:
        """For each pair, a `cim_golden.FixedEstimate` and the clocks that it took."""
        return self._results(pairs, lambda pair: [whole(pair[0], pair[1], self.limits)], settings)

    def sliding(
        self, chunks: Iterable[tuple[Keys, Keys]], window: int, hop: int, settings: Settings
    ) -> Iterator[Estimate]:
        """An estimate of `window` samples every `hop`, from chunks of integers that fit the board.

        If the board has a ranker, it forms the windows, and no sample is sent twice.
        """
        return _scaled(self._results(chunks, Slider(window, hop, self.limits).windows, settings))

    def close(self) -> None:
        """Release the port."""
        if not self._closed:
            self._closed = True
            self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Device {self.limits.board} on {self.name}{', closed' * self._closed}>"

    def _results(
        self, source: Iterable[Any], cut: Callable[[Any], Iterable[Window]], settings: Settings
    ) -> Iterator[Result]:
        if settings.depth > self.limits.max_depth:
            raise BackendError(
                f"{self.limits.board} scans down to an msi of 1/{1 << self.limits.max_depth} "
                f"(got 1/{settings.cells}); the cpu backend goes finer"
            )
        windows = chain.from_iterable(map(cut, source))
        feed = Feed(windows, may_block=not isinstance(source, list | tuple))
        return iter(Pipeline(self._session, self._turn, feed, settings))

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise LinkError(f"{self.name} has been closed.")
            yield


def _scaled(results: Iterator[Result]) -> Iterator[Estimate]:
    return (estimate.scaled(cycles) for estimate, cycles in results)
