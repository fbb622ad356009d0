"""The Ethernet board's rate in simulated time, from `rolling` through the RGMII pins and back.

The driver and the design are the real ones, and each result must equal that of the core alone.
The host takes no simulated time; scripts/bench_driver.py measures what it does take.
"""

import argparse

import numpy as np
import recordings
from numpy.typing import NDArray

import cimfpga
from cim_golden import Settings
from cim_golden.fixed import ONE
from cim_golden.vectors import Vector
from cim_hw.boards import BOARDS
from cim_sim.core import simulate
from cim_sim.virtual import SimulatedDatagramPort
from cim_sim.virtual.ethernet import EthernetBoard

BOARD = BOARDS["ecpix5-85f"]
WINDOW = BOARD.config.max_window


def core_alone(signal: NDArray[np.int16], hop: int) -> tuple[list[float], float]:
    """Each window's statistic, and the seconds that they take a core that never waits."""
    (x, y), starts = signal.T, range(0, len(signal) - WINDOW + 1, hop)
    cuts = (slice(start, start + WINDOW) for start in starts)
    vectors = (Vector(f"window at {cut.start}", x[cut], y[cut], Settings()) for cut in cuts)
    outcomes = list(simulate(BOARD.config, vectors))
    clocks = outcomes[-1].finished - outcomes[0].started
    return [outcome.estimate.statistic / ONE for outcome in outcomes], clocks / BOARD.clock_hz


def over_the_network(
    signal: NDArray[np.int16], hop: int, round_trip: float
) -> tuple[list[float], float]:
    """The same, from the first datagram to the last result."""
    (x, y), board = signal.T, EthernetBoard(BOARD, latency=round_trip)
    with cimfpga.Device(SimulatedDatagramPort(board)) as device:
        start = board.time
        table = cimfpga.rolling(x, y, window=WINDOW, hop=hop, backend=device)
        return table["statistic"].tolist(), board.time - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    recordings.add_argument(parser)
    parser.add_argument("--hops", type=int, nargs="+", default=[WINDOW, 512])
    parser.add_argument("--round-trips", type=float, nargs="+", default=[100, 1000], metavar="US")
    args = parser.parse_args()
    signal = np.concatenate(list(args.recordings.values()))

    print("| Hop | Round trip | Million pairs a second | Windows a second | Core busy |")
    print("| --- | --- | --- | --- | --- |")
    for hop in args.hops:
        wanted, busy = core_alone(signal, hop)
        for microseconds in args.round_trips:
            found, seconds = over_the_network(signal, hop, microseconds / 1e6)
            if found != wanted:
                raise SystemExit(f"with a hop of {hop}, the network's results are not the core's")
            rates = f"{len(signal) / seconds / 1e6:.1f} | {len(found) / seconds:,.0f}"
            print(f"| {hop} | {microseconds:g} µs | {rates} | {busy / seconds:.0%} |", flush=True)


if __name__ == "__main__":
    main()
