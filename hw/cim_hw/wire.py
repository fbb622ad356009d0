"""The wire format, declared once for the gateware and the host. See docs/protocol.md.

A frame is a `HEADER`, a body and their CRC-32, in COBS, followed by a zero byte. This module
does not import Amaranth, so the host pays nothing to read it.
"""

import zlib
from collections.abc import Collection
from dataclasses import asdict, dataclass
from enum import IntEnum
from typing import Self

from cobs import cobs

from .config import CELLS

VERSION = 1
DEFAULT_BAUD = 3_000_000
DELIMITER = b"\0"
CHECKSUM_BYTES = 4
BEAT_CYCLES = 1 << 13
"""A board that is receiving or computing sends a lone delimiter once in this many clocks."""


class Layout:
    """Fields of so many bits, packed from the least significant bit of the first byte on."""

    def __init__(self, *, signed: Collection[str] = (), **bits: int) -> None:
        self.bits = bits
        self.size = sum(bits.values()) // 8
        self._lowest = {name: -(1 << bits[name] - 1) if name in signed else 0 for name in bits}

    def pack(self, **values: int) -> bytes:
        """The bytes of a value for each field."""
        number = 0
        for name, width in reversed(self.bits.items()):
            if not 0 <= values[name] - self._lowest[name] < 1 << width:
                raise ValueError(f"{name} = {values[name]} does not fit in {width} bits")
            number = number << width | values[name] % (1 << width)
        return number.to_bytes(self.size, "little")

    def unpack(self, data: bytes, offset: int = 0) -> dict[str, int]:
        """The fields that begin at byte `offset` of `data`."""
        if not 0 <= offset <= len(data) - self.size:
            raise ValueError("the frame is too short")
        number, values = int.from_bytes(data[offset : offset + self.size], "little"), {}
        for name, width in self.bits.items():
            lowest = self._lowest[name]
            values[name] = (number - lowest) % (1 << width) + lowest
            number >>= width
        return values


class Kind(IntEnum):
    """What a frame is. The board's kinds have their top bit set, so an echo is no answer."""

    OPEN = 0x01
    WINDOW = 0x02
    IDENTITY = 0x81
    RESULT = 0x82
    FAULT = 0x83


class Fault(IntEnum):
    """Why the board has no open session."""

    RESET = 0
    LINE = 1
    CHECKSUM = 2
    KIND = 3
    ORDER = 4
    LENGTH = 5
    OVERRUN = 6


HEADER = Layout(kind=8, tag=8)
"""`tag` is the host's choice in OPEN, which IDENTITY echoes, and else the window's number."""

WINDOW = Layout(first=16, last=16, threshold=28, depth=4)
"""Then any number of `SAMPLE`s. `first` and `last` count the session's samples from 0."""
SAMPLE = Layout(x=16, y=16, signed=("x", "y"))

IDENTITY = Layout(
    version=8,
    ranker=8,
    sample_width=8,
    max_depth=8,
    max_window=16,
    ring=16,
    queue=8,
    cycle_bits=8,
    clock_hz=32,
    name_bytes=8,
)
"""Then the board's name in UTF-8. A host ignores whatever follows that."""

REGION = Layout(n=16, tau=24, first=8, end=8, axis=4, band=4, signed=("tau",))
SUMMARY = Layout(n=16, tau=24, statistic=24, cycles=32, signed=("tau",))
"""A RESULT is its `REGION`s and then one `SUMMARY`."""
MAX_REGIONS = 2 * CELLS

FAULT = Layout(reason=8)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a board says of itself.

    board:         its name.
    max_window:    the most samples in a window.
    sample_width:  bits of a signed sample.
    ranker:        whether it ranks. If not, it takes ranks from 1 to n.
    max_depth:     log2(1/msi) at the smallest msi.
    clock_hz:      the clock that a result's `cycles` counts.
    cycle_bits:    no window takes 2**cycle_bits clocks.
    ring:          the samples that it can hold.
    queue:         the windows that may await their results at once.
    """

    board: str
    max_window: int
    sample_width: int
    ranker: bool
    max_depth: int
    clock_hz: int
    cycle_bits: int
    ring: int
    queue: int

    def pack(self) -> bytes:
        """The body of an IDENTITY frame."""
        name = self.board.encode()
        return IDENTITY.pack(version=VERSION, name_bytes=len(name), **asdict(self)) + name

    @classmethod
    def unpack(cls, body: bytes) -> Self:
        """The inverse of `pack`."""
        fields = IDENTITY.unpack(body)
        del fields["version"]
        name = body[IDENTITY.size :][: fields.pop("name_bytes")].decode(errors="replace")
        return cls(board=name, ranker=bool(fields.pop("ranker")), **fields)


@dataclass(frozen=True)
class Frame:
    """One message in either direction."""

    kind: int
    tag: int
    body: bytes = b""

    def encode(self) -> bytes:
        """The bytes on the line, delimiter included."""
        content = HEADER.pack(kind=self.kind, tag=self.tag) + self.body
        return cobs.encode(content + _checksum(content)) + DELIMITER

    @classmethod
    def decode(cls, encoded: bytes) -> Self:
        """The frame that lay between two delimiters. Raises ValueError if it is damaged."""
        try:
            decoded = cobs.decode(encoded)
        except cobs.DecodeError as error:
            raise ValueError("the frame is not COBS") from error
        content, checksum = decoded[:-CHECKSUM_BYTES], decoded[-CHECKSUM_BYTES:]
        if checksum != _checksum(content):
            raise ValueError("the frame's checksum is wrong")
        return cls(**HEADER.unpack(content), body=content[HEADER.size :])


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(CHECKSUM_BYTES, "little")
