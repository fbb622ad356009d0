"""From the board's bytes to frames, and from a frame to a result."""

from enum import Enum, auto
from typing import NamedTuple

from cim_golden import FixedEstimate, FixedSpan
from cim_golden.ranks import AXES, BANDS
from cim_hw import wire

TAGS = 1 << wire.HEADER.bits["tag"]
_LONGEST_REPLY = 2 * wire.MAX_REGIONS * wire.REGION.size
"""Ample for any reply, with its summary, checksum and stuffing."""


class Result(NamedTuple):
    """A window's result in the hardware's own integers, and the clocks that it took."""

    estimate: FixedEstimate
    cycles: int


class Other(Enum):
    """What the line may carry besides frames."""

    BEAT = auto()
    DAMAGE = auto()


class Splitter:
    """Finds the frames in a byte stream. Whatever it is fed, a delimiter sets it right again."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[wire.Frame | Other]:
        """What `data` completes."""
        *pieces, self._rest = (self._rest + data).split(wire.DELIMITER)
        found = [_decode(piece) for piece in pieces]
        if len(self._rest) > _LONGEST_REPLY:
            self._rest = b""
            found.append(Other.DAMAGE)
        return found


def _decode(piece: bytes) -> wire.Frame | Other:
    try:
        return wire.Frame.decode(piece) if piece else Other.BEAT
    except ValueError:
        return Other.DAMAGE


def parse_result(body: bytes, n: int) -> Result:
    """The body of a RESULT. Raises ValueError unless it can be that of a window of `n` samples."""
    end = len(body) - wire.SUMMARY.size
    summary = wire.SUMMARY.unpack(body, end)
    regions = [wire.REGION.unpack(body, offset) for offset in range(0, end, wire.REGION.size)]
    if end % wire.REGION.size or not n == summary["n"] == sum(r["n"] for r in regions):
        raise ValueError(f"the result is not of {n} samples")
    if any(r["axis"] >= len(AXES) or r["band"] >= len(BANDS) for r in regions):
        raise ValueError("a region has an unknown axis or band")
    spans = tuple(
        FixedSpan(AXES[r["axis"]], BANDS[r["band"]], (r["first"], r["end"]), r["n"], r["tau"])
        for r in regions
    )
    return Result(FixedEstimate(summary["statistic"], summary["tau"], spans), summary["cycles"])
