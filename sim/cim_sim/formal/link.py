"""No bytes can wedge the frame receiver."""

from amaranth import Array, Const, Mux, Signal
from amaranth.lib.wiring import connect

from cim_hw.link.checksum import Checker
from cim_hw.link.framing import Decoder
from cim_hw.link.requests import Requests
from cim_hw.wire import DELIMITER, Frame, Kind

from .harness import Harness

_NONCE = 0xA5
RECOVERY = DELIMITER + Frame(Kind.OPEN, _NONCE).encode()
_SETTLING = 2
"""Byte times from the last byte until the session is open."""


def receiver(h: Harness) -> None:
    """After any bytes and faults at all, a delimiter and an OPEN frame open a new session.

    Only a receiver that the delimiter has returned to idle can read that frame.
    """
    decoder, checker, requests = h.add(Decoder()), h.add(Checker()), h.add(Requests())
    connect(h.m, decoder.tokens, checker.tokens)
    connect(h.m, checker.checked, requests.checked)
    line, end = decoder.encoded, 2 * (len(RECOVERY) + _SETTLING)
    h.assume(~line.valid, h.past(line.valid))

    # The solver starts the recovery when it likes, which then runs at the line's greatest rate.
    clock = Signal(range(end + 1))
    recovering = clock.any() | h.free()
    h.m.d.sync += clock.eq(Mux(recovering & (clock < end), clock + 1, 0))
    byte = Array(Const(value, 8) for value in RECOVERY)[clock[1:]]
    h.assume(line.valid == ~clock[0] & (clock[1:] < len(RECOVERY)), recovering)
    h.assume(line.p == byte, recovering & line.valid)
    h.assume(~requests.broken & ~requests.overrun, recovering)

    restarted = h.count(1, requests.restart, clear=clock < 2 * len(DELIMITER) + 2)
    opened = requests.open & ~requests.failed & (requests.nonce == _NONCE)
    h.require(opened & restarted, clock == end)
    h.cover((clock == end) & h.seen(requests.failed))
