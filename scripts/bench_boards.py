"""Each board's rate from a user's arrays to the results, on real recordings, in simulated time.

    python scripts/bench_boards.py recordings.npz

The file holds arrays of shape (samples, 2) and type int16. A board's signal is the start of each
one, a longest window of that board long, end to end. The time is that of one call of `rolling` on
an open board, in which the host itself takes none. Every result is checked against the CPU's.
"""

import argparse
from collections import deque

import numpy as np
import recordings
from numpy.typing import NDArray

import cimfpga
from cim_hw import wire
from cim_hw.boards import BOARDS, Board
from cim_sim.virtual import (
    Accident,
    EthernetBoard,
    FaultyNetwork,
    SimulatedDatagramPort,
    SimulatedPort,
    VirtualBoard,
)

USB_SECONDS = 0.016
_BYTE_SECONDS = 10 / wire.DEFAULT_BAUD
_TAP_CYCLES = 2
"""That a byte takes to enter a board just inside its UART."""


class PacedPort(SimulatedPort):
    """Passes each byte just inside the UART, at the time when it would have crossed the line.

    An 85F spends 99% of its clocks waiting for a window's bytes. This skips those clocks, which a
    simulation of the pins cannot.
    """

    def __init__(self, board: Board) -> None:
        super().__init__(VirtualBoard(board))
        self._tap_seconds = _TAP_CYCLES / board.clock_hz
        self._requests, self._replies = bytearray(), deque[tuple[float, bytes]]()
        self._sent_until = self._replied_until = 0.0

    def write(self, data: bytes) -> None:
        if not self._requests:
            self._sent_until = self.now()
        self._requests += data

    def read(self) -> bytes:
        board, replies = self._board, self._replies
        if not (board.leds.busy or board.backlog or self.now() < self._replied_until):
            board.time = max(board.time, self._next_event())
        if crossed := self._requests[: int((board.time - self._sent_until) / _BYTE_SECONDS)]:
            board.send(bytes(crossed))
            del self._requests[: len(crossed)]
            self._sent_until += len(crossed) * _BYTE_SECONDS
        if reply := board.step():
            self._replied_until = max(self._replied_until, board.time) + len(reply) * _BYTE_SECONDS
            replies.append((self._replied_until + USB_SECONDS, reply))
        return replies.popleft()[1] if replies and replies[0][0] <= board.time else b""

    def _next_event(self) -> float:
        """When a reply arrives, or the next frame must begin to go in so as to end on time."""
        size = self._requests.find(wire.DELIMITER) + 1 or len(self._requests)
        frame = [self._sent_until + size * (_BYTE_SECONDS - self._tap_seconds)] if size else []
        return min(frame + [due for due, _ in self._replies][:1], default=0)


def _port(board: Board, args: argparse.Namespace) -> SimulatedPort | SimulatedDatagramPort:
    if board.ethernet:
        pins = EthernetBoard(board, latency=args.round_trip / 1e6)
        network = FaultyNetwork(pins, args.loss, seed=args.seed, accidents=[Accident.LOSE])
        return SimulatedDatagramPort(network)
    if args.pins:
        return SimulatedPort(VirtualBoard(board, pins=True, latency=USB_SECONDS))
    return PacedPort(board)


def _measure(board: Board, signal: NDArray[np.int16], hop: int, args: argparse.Namespace) -> str:
    port, window, (x, y) = _port(board, args), board.config.max_window, signal.T
    with cimfpga.Device(port) as device:
        start = port.now()
        table = cimfpga.rolling(x, y, window, hop, device)
        seconds = port.now() - start
    exact = cimfpga.rolling(x, y, window, hop).statistic
    recordings.check_board(
        board.name, table.statistic, exact, lambda i: signal[i * hop :][:window].T
    )
    return (
        f"{board.name}, window {window}, hop {hop}: {len(signal) / seconds:,.0f} pairs and "
        f"{len(table) / seconds:,.1f} windows a second ({len(table)} windows, "
        f"{device.recoveries} recoveries)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    recordings.add_argument(parser)
    parser.add_argument("--board", choices=BOARDS, action="append", help="by default, all")
    parser.add_argument("--overlap", type=int, action="append", help="window / hop; 1 and 8")
    parser.add_argument("--every", type=int, default=1, help="take one recording in so many")
    parser.add_argument("--round-trip", type=float, default=100, help="of the network, in µs")
    parser.add_argument("--loss", type=float, default=0, help="share of datagrams lost each way")
    parser.add_argument("--seed", type=int, default=0, help="of the losses")
    parser.add_argument("--pins", action="store_true", help="drive the UART's pins; very slow")
    args = parser.parse_args()
    chosen = list(args.recordings.values())[:: args.every]
    for board in map(BOARDS.__getitem__, args.board or BOARDS):
        window = board.config.max_window
        signal = np.concatenate([recording[:window] for recording in chosen])
        for overlap in args.overlap or (1, 8):
            print(_measure(board, signal, window // overlap, args), flush=True)


if __name__ == "__main__":
    main()
