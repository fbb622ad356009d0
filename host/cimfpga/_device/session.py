"""The host's end of docs/protocol.md: opening a session, and noticing that something was lost."""

import secrets
from collections import Counter
from enum import Enum

from cim_golden import Settings
from cim_hw import wire
from cim_hw.wire import Frame, Kind, Limits

from .._errors import LinkError
from .frames import TAGS, Other, Result, Splitter
from .ledger import Ledger
from .port import Port
from .windows import Window

_LONGEST_OPENING = 30
"""Time-outs for which signs of life may put off the answer to an OPEN."""


class _Setback(Enum):
    """How a session is lost, and how often that may happen with no result in between."""

    SILENCE = 5
    DAMAGE = 20


class Session:
    """Sends windows and collects their results, in order, until anything at all goes wrong.

    Then the session is lost, with every window that had no result yet: `owner` becomes None, and
    whoever calls `claim` next gets a new session. Too many losses in a row raise `LinkError`.

    `timeout` is how long a board that has work to do may be silent. It need not allow for slow
    windows, since a working board sends heartbeats; those measure a window in the board's time.
    """

    def __init__(self, port: Port, timeout: float) -> None:
        self.owner: object = None
        self.bytes_sent = self.bytes_received = self.recoveries = 0
        self._port, self._timeout = port, timeout
        self._splitter = Splitter()
        self._nonce = secrets.randbelow(TAGS)
        self._setbacks: Counter[_Setback] = Counter()
        self._beats, self._silence = 0, 0.0
        if not (limits := self._open()):
            raise self._unanswered()
        self.limits = limits
        self._ledger = Ledger(self.limits)
        self._sound = True  # false while the books may not balance, as after a Ctrl-C

    def claim(self, owner: object) -> None:
        """Give the board to `owner`, with none of anyone else's windows on it."""
        self.owner = None
        if not self._sound or self._ledger.in_flight:
            self._sound = False
            if not (limits := self._open()):
                raise LinkError(f"the board on {self._port.name} has stopped answering.")
            if limits != self.limits:
                raise LinkError(
                    f"{self._port.name} now has another design, for {limits.board}. Connect again."
                )
            self._ledger, self._sound = Ledger(limits), True
        self.owner, self._beats, self._silence = owner, 0, 0.0

    @property
    def has_room(self) -> bool:
        """Whether to `submit`. After a loss, one window goes alone, so that less can go wrong."""
        return self._ledger.has_room and not (self._setbacks and self._ledger.in_flight)

    def submit(self, window: Window, settings: Settings) -> None:
        """Begin to send a window. The first after a `claim` must share no samples."""
        self._sound = False
        self._ledger.add(window, settings)
        self._write(self._ledger.release())
        self._sound = True

    def poll(self) -> list[Result]:
        """The results that have come, after waiting for a moment at most."""
        self._sound = False
        results: list[Result] = []
        found, seconds, heard = self._listen()
        self._silence = 0 if heard else self._silence + seconds
        for item in found:
            if item is Other.BEAT:
                self._beats += 1
            elif isinstance(item, Frame) and (result := self._ledger.settle(item)):
                results.append(result)
                self._beats = 0
                self._setbacks.clear()
            elif not self._is_identity(item):  # an earlier host's nonce may have been the same
                self._lose(_Setback.DAMAGE, _describe(item))
                return results
        if self._silence > self._timeout:
            self._lose(_Setback.SILENCE, "the board has stopped answering")
        elif self._beats > self._most_beats() and not results:
            raise LinkError(f"the board on {self._port.name} is working, but never finishes.")
        else:
            self._write(self._ledger.release())
            self._sound = True
        return results

    def _most_beats(self) -> float:
        """Twice what it can take to send the ring's worth of samples and compute one window."""
        seconds = self.limits.ring * wire.SAMPLE.size * 10 / self._port.baud
        cycles = seconds * self.limits.clock_hz + (1 << self.limits.cycle_bits)
        return 2 * cycles / wire.BEAT_CYCLES

    def _lose(self, setback: _Setback, cause: str) -> None:
        self.owner = None
        self.recoveries += 1
        if self._gives_up(setback):
            raise LinkError(f"the link to {self._port.name} keeps failing: {cause}.")

    def _gives_up(self, setback: _Setback) -> bool:
        self._setbacks[setback] += 1
        if self._setbacks[setback] < setback.value:
            return False
        self._setbacks.clear()
        return True

    def _open(self) -> Limits | None:
        deadline = self._port.now() + _LONGEST_OPENING * self._timeout
        while not (limits := self._greet(deadline)):
            if self._gives_up(_Setback.SILENCE) or self._port.now() > deadline:
                break
        return limits

    def _greet(self, deadline: float) -> Limits | None:
        """Send one OPEN. All that comes before its answer belongs to an earlier session."""
        self._nonce = (self._nonce + 1) % TAGS
        self._port.discard()
        # The first delimiter brings a UART back into step, and the second ends any frame.
        self._write(2 * wire.DELIMITER + Frame(Kind.OPEN, self._nonce).encode())
        silence = 0.0
        while silence < self._timeout and self._port.now() <= deadline:
            found, seconds, _ = self._listen()
            silence = 0 if any(item is not Other.DAMAGE for item in found) else silence + seconds
            for item in found:
                if isinstance(item, Frame) and self._is_identity(item):
                    return self._limits(item.body)
                if item == Frame(Kind.OPEN, self._nonce):
                    raise LinkError(f"{self._port.name} only echoes what is sent to it.")
        return None

    def _is_identity(self, item: Frame | Other) -> bool:
        return isinstance(item, Frame) and (item.kind, item.tag) == (Kind.IDENTITY, self._nonce)

    def _limits(self, body: bytes) -> Limits:
        if body and body[0] != wire.VERSION:
            raise LinkError(
                f"the board on {self._port.name} speaks protocol version {body[0]}, and this "
                f"cimfpga speaks version {wire.VERSION}. Load a bitstream from `cimfpga synth`."
            )
        try:
            return Limits.unpack(body)
        except ValueError as error:
            raise LinkError(f"the board on {self._port.name} has no valid identity.") from error

    def _unanswered(self) -> LinkError:
        name, baud = self._port.name, f"{self._port.baud:,} baud"
        if self.bytes_received:
            return LinkError(
                f"{name} sends bytes, but no answer that makes sense at {baud}. "
                f"If the bitstream was built for another baud rate, name it: {name}@RATE."
            )
        return LinkError(
            f"nothing answers on {name} at {baud}. "
            "Is the board powered, with a bitstream for that rate loaded?"
        )

    def _write(self, data: bytes) -> None:
        if data:
            self._port.write(data)
            self.bytes_sent += len(data)

    def _listen(self) -> tuple[list[Frame | Other], float, bool]:
        """What came, how long that took, and whether any byte came.

        Only time spent here counts as silence, so a caller may take as long as it likes.
        """
        start = self._port.now()
        data = self._port.read()
        self.bytes_received += len(data)
        return self._splitter.feed(data), self._port.now() - start, bool(data)


_FAULTS = {
    wire.Fault.LINE: "the board got a byte with no stop bit",
    wire.Fault.RESET: "the board was reset",
    wire.Fault.OVERRUN: "the board got more than it has room for",
}


def _describe(item: Frame | Other) -> str:
    if not isinstance(item, Frame):
        return "a reply was damaged"
    if item.kind != Kind.FAULT:
        return "a reply did not match its window"
    return next(
        (text for fault, text in _FAULTS.items() if item.body[:1] == bytes([fault])),
        "a request was damaged",
    )
