"""Keeping several windows in flight, and getting each one's result exactly once."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing

from cim_golden import Settings

from .._errors import LinkError
from .feed import Feed
from .frames import Result
from .session import Session
from .windows import Window

_GRACE_SECONDS = 0.002
"""How long to wait for the source between two looks at the port."""


class Pipeline:
    """One job. It keeps each window until its result is in, so it can always start over.

    That one remedy serves for a damaged frame, a reset board, and another job that has used the
    board in the meantime.
    """

    def __init__(
        self,
        session: Session,
        turn: Callable[[], AbstractContextManager[None]],
        feed: Feed,
        settings: Settings,
    ) -> None:
        self._session, self._turn, self._feed, self._settings = session, turn, feed, settings
        self._unanswered: deque[Window] = deque()
        self._submitted = 0  # how many of those the present session has
        self._continues = False  # whether it has the samples of the window before
        self._answered = 0

    def __iter__(self) -> Iterator[Result]:
        with closing(self._feed):
            while self._unanswered or self._keep(self._feed.wait()):
                try:
                    with self._turn():
                        results = self._next_results()
                except LinkError as error:
                    raise LinkError(f"{error} {self._missing()}") from error
                yield from results
        if self._feed.failure:
            raise self._feed.failure

    def _next_results(self) -> list[Result]:
        session = self._session
        while True:
            if session.owner is not self:
                session.claim(self)
                self._submitted, self._continues = 0, False
            self._fill()
            if results := session.poll():
                for _ in results:
                    self._unanswered.popleft()
                self._submitted -= len(results)
                self._answered += len(results)
                return results

    def _fill(self) -> None:
        deadline = time.monotonic() + _GRACE_SECONDS
        while self._session.has_room:
            if self._submitted == len(self._unanswered) and not self._keep(
                self._feed.poll(deadline)
            ):
                return
            window = self._unanswered[self._submitted]
            self._session.submit(
                window if self._continues else Window(window.samples), self._settings
            )
            self._submitted, self._continues = self._submitted + 1, True

    def _keep(self, window: Window | None) -> bool:
        if window:
            self._unanswered.append(window)
        return bool(window)

    def _missing(self) -> str:
        first, last = self._answered + 1, self._answered + len(self._unanswered)
        which = f"Window {first} has" if first == last else f"Windows {first} to {last} have"
        return f"{which} no result{'' if self._feed.ended else ', and no later one was sent'}."
