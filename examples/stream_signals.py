"""Watch a dependence that correlation cannot see come and go in a live signal.

    python examples/stream_signals.py [BACKEND]

For the middle second of three, the second channel is the square of the first, as after a
rectifying fault. CIM jumps, while τ stays near 0.
"""

import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import cimfpga

RATE = 1024
CHUNK = 128


def adc() -> Iterator[tuple[NDArray[np.int16], NDArray[np.int16]]]:
    """Stands in for a sound card or a data logger: 16-bit samples, a chunk at a time."""
    rng = np.random.default_rng(0)
    for start in range(0, 3 * RATE, CHUNK):
        drive, noise = rng.uniform(-1, 1, (2, CHUNK))
        response = drive**2 + noise / 20 if start // RATE == 1 else noise
        yield (30_000 * drive).astype(np.int16), (30_000 * response).astype(np.int16)


def main(backend: str = "cpu") -> None:
    for result in cimfpga.stream(adc(), window=512, hop=256, backend=backend):
        print(
            f"{result.start / RATE:4.2f} s   CIM {result.statistic:.2f}   tau {result.tau:+.2f}  ",
            "#" * round(40 * result.statistic),
        )


if __name__ == "__main__":
    main(*sys.argv[1:2])
