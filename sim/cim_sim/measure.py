"""How fast a configuration of the core is, in clocks at its ports."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from cim_golden.signals import KINDS, corner_vectors, kind_vectors
from cim_golden.vectors import Vector
from cim_hw import Config, wire

from .core import CoreError, Outcome, simulate

_WARM_UP = 2
"""Windows whose results come before the pipeline is full, and so are not timed."""
_BITS_A_BYTE = 10


@dataclass(frozen=True)
class Speed:
    """The steady rate, and the clocks from the first sample to the first summary."""

    cycles_per_sample: float
    latency: int


def speed(config: Config, kind: str, windows: int) -> Speed:
    """Time `windows` full windows of a kind of data, out of a supply that never pauses."""
    supply = kind_vectors(kind, sys.maxsize, config.max_window)
    outcomes = list(islice(_checked(config, supply), _WARM_UP + windows))
    clocks = outcomes[-1].finished - outcomes[_WARM_UP - 1].finished
    return Speed(clocks / (windows * config.max_window), _latency(outcomes[0]))


def slowest(config: Config) -> tuple[int, str]:
    """The longest latency of an idle core that a search finds, and on which window."""
    vectors = corner_vectors(config.max_window)
    vectors += [vector for kind in KINDS for vector in kind_vectors(kind, 2, config.max_window)]
    return max((_latency(next(_checked(config, [vector]))), vector.name) for vector in vectors)


def link_ceiling(config: Config, baud: int) -> float:
    """Samples a second that the serial link can bring in full windows, framing included."""
    # Without a zero byte in it, a frame is as long as its encoding can make it.
    body = b"\1" * (wire.WINDOW.size + config.max_window * wire.SAMPLE.size)
    bits = _BITS_A_BYTE * len(wire.Frame(wire.Kind.WINDOW, 1, body).encode())
    return config.max_window * baud / bits


def _checked(config: Config, vectors: Iterable[Vector]) -> Iterator[Outcome]:
    for outcome in simulate(config, vectors):
        if outcome.estimate != outcome.vector.modelled():
            raise CoreError(outcome.vector, "the result is wrong; run `cimfpga verify`")
        yield outcome


def _latency(outcome: Outcome) -> int:
    return outcome.finished - outcome.started
