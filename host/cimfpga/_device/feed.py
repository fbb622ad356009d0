"""Reading the caller's source without letting it hold up results."""

import threading
import time
from collections.abc import Iterator
from queue import Empty, SimpleQueue

from .windows import Window


class Feed:
    """Takes from `windows` one at a time, and only on demand.

    A live source may block for ever while results wait to be handed over. So if it `may_block`,
    `poll` leaves the waiting to a thread.

    ended:    the source has no more, or has failed.
    failure:  what it raised.
    """

    def __init__(self, windows: Iterator[Window], *, may_block: bool) -> None:
        self.ended = False
        self.failure: BaseException | None = None
        self._windows, self._may_block = windows, may_block
        self._thread: threading.Thread | None = None
        self._asked = False
        self._asks: SimpleQueue[bool] = SimpleQueue()
        self._answers: SimpleQueue[Window | BaseException] = SimpleQueue()

    def wait(self) -> Window | None:
        """The next window, however long it takes; None at the end."""
        if self.ended:
            return None
        return self._take(self._answers.get() if self._asked else self._fetch(Exception))

    def poll(self, deadline: float) -> Window | None:
        """The next window, if it comes before `time.monotonic()` reaches `deadline`."""
        if self.ended or not self._may_block:
            return self.wait()
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, name="cimfpga-feed", daemon=True)
            self._thread.start()
        patience = 0.0
        if not self._asked:
            self._asked = True
            self._asks.put(True)
            patience = max(0.0, deadline - time.monotonic())
        try:
            return self._take(self._answers.get(timeout=patience))
        except Empty:
            return None

    def close(self) -> None:
        """Let the thread end, which it does as soon as the source lets it."""
        self._asks.put(False)

    def _serve(self) -> None:
        while self._asks.get():
            self._answers.put(self._fetch(BaseException))

    def _fetch(self, caught: type[BaseException]) -> Window | BaseException:
        try:
            return next(self._windows)
        except caught as error:
            return error

    def _take(self, answer: Window | BaseException) -> Window | None:
        self._asked = False
        if isinstance(answer, Window):
            return answer
        self.ended = True
        self.failure = None if isinstance(answer, StopIteration) else answer
        return None
