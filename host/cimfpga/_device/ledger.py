"""The books of one session: what was sent, what was answered, and what there is room for."""

from collections import deque
from typing import NamedTuple

from cim_golden import Settings
from cim_golden.fixed import threshold
from cim_hw import wire
from cim_hw.wire import Frame, Kind, Limits

from .frames import TAGS, Result, parse_result
from .windows import Window

_POSITIONS = 1 << wire.WINDOW.bits["first"]


class _Sent(NamedTuple):
    first: int
    n: int


class Ledger:
    """Turns windows into bytes no sooner than the board has room for them. It does no I/O."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._sent: deque[_Sent] = deque()
        self._answered = 0
        self._samples = 0
        self._held = b""  # the part of the newest frame that has not been released
        self._reach = 0  # the byte of the session's samples at which that part begins, at most

    @property
    def in_flight(self) -> int:
        """Windows that have no result yet."""
        return len(self._sent)

    @property
    def has_room(self) -> bool:
        """Whether another window may be added."""
        return not self._held and self.in_flight < self._limits.queue

    def add(self, window: Window, settings: Settings) -> None:
        """Make the frame of `window`, without the samples that it shares."""
        first, n = self._samples - window.shared, len(window.samples)
        description = wire.WINDOW.pack(
            first=first % _POSITIONS,
            last=(first + n - 1) % _POSITIONS,
            threshold=threshold(settings),
            depth=settings.depth,
        )
        body = description + window.samples[window.shared :].tobytes()
        self._held = Frame(Kind.WINDOW, (self._answered + self.in_flight) % TAGS, body).encode()
        self._reach = self._samples * wire.SAMPLE.size - wire.HEADER.size - wire.WINDOW.size
        self._samples = first + n
        self._sent.append(_Sent(first, n))

    def release(self) -> bytes:
        """As much of the newest frame as cannot overwrite the oldest unanswered window.

        Stuffing only adds bytes, so to count the stuffed ones errs on the safe side.
        """
        if not self._held:
            return b""
        room = max(0, (self._sent[0].first + self._limits.ring) * wire.SAMPLE.size - self._reach)
        piece, self._held = self._held[:room], self._held[room:]
        self._reach += len(piece)
        return piece

    def settle(self, frame: Frame) -> Result | None:
        """The result in `frame`, if it is the one that is due."""
        if not self._sent or (frame.kind, frame.tag) != (Kind.RESULT, self._answered % TAGS):
            return None
        try:
            result = parse_result(frame.body, self._sent[0].n)
        except ValueError:
            return None
        self._sent.popleft()
        self._answered += 1
        return result
