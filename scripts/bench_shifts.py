"""A shift test on a board behind a slow serial link, beside one core of this computer.

    python scripts/bench_shifts.py recordings.npz

The file holds arrays of shape (samples, 2) and type int16. The board's time is simulated, through
its UART's pins and a USB bridge's latency, from the first byte of the session to the last.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import recordings
from numpy.typing import NDArray

import cimfpga
from cim_hw.boards import BOARDS
from cim_hw.wire import DEFAULT_BAUD, SAMPLE
from cim_sim.virtual import SimulatedPort, VirtualBoard
from cimfpga._analysis import nulls

USB_SECONDS = 0.016
SEED = 0


def _rotated(x: NDArray[np.int16], y: NDArray[np.int16], shifts: int, i: int) -> NDArray[np.int16]:
    """The pair that the test measures as its resample `i`."""
    shift = nulls.shifts(len(x), shifts, nulls.generator(SEED))[i]
    return np.array([x, np.roll(y, -shift)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    recordings.add_argument(parser)
    serial = [name for name, board in BOARDS.items() if not board.ethernet]
    parser.add_argument("--board", choices=serial, default="ulx3s-85f")
    parser.add_argument("--recording", help="its name in the file; by default the first")
    parser.add_argument("--shifts", type=int, action="append", help="by default 999, then all")
    args = parser.parse_args()
    board = BOARDS[args.board]
    name = args.recording or next(iter(args.recordings))
    if name not in args.recordings:
        parser.error(f"the file has no recording {name!r}")
    x, y = args.recordings[name][: board.config.max_window].T
    if not all(0 < shifts < len(x) for shifts in args.shifts or ()):
        parser.error(f"{len(x)} samples have 1 to {len(x) - 1} shifts")
    warnings.simplefilter("ignore", cimfpga.CimWarning)

    for shifts in args.shifts or (min(999, len(x) - 1), len(x) - 1):
        test = partial(cimfpga.test, x, y, null="shift", resamples=shifts, rng=SEED)
        virtual = VirtualBoard(board, pins=True, latency=USB_SECONDS)
        with cimfpga.Device(SimulatedPort(virtual)) as device:
            loaded = virtual.time + len(x) * SAMPLE.size * 10 / DEFAULT_BAUD
            found = test(backend=device)
        working = (virtual.time - USB_SECONDS - loaded) * board.clock_hz
        exact, cpu = test(), []
        for _ in range(5):
            start = time.process_time()
            test()
            cpu.append(time.process_time() - start)
        rotated = partial(_rotated, x, y, shifts)
        recordings.check_board(
            board.name, found.null_distribution, exact.null_distribution, rotated
        )
        print(
            f"{shifts} shifts of {len(x)} samples of {name}: {virtual.time:.3f} s on {board.name}, "
            f"whose core takes a sample in {(shifts + 1) * len(x) / working:.1%} of its clocks "
            f"once they are loaded; {np.median(cpu):.3f} s on one CPU core; "
            f"{device.bytes_sent:,} bytes sent and {device.bytes_received:,} received",
            flush=True,
        )


if __name__ == "__main__":
    main()
