"""A virtual board as the port of a driver in the same process."""

from .board import VirtualBoard

_STEPS = 16
"""Bounds the real time of a read, so that the driver can look at its source again."""
_IDLE_SECONDS = 0.05


class SimulatedPort:
    """The board runs only during `read`, and the driver's time-outs go by its simulated time."""

    def __init__(self, board: VirtualBoard) -> None:
        self.name, self.baud = f"sim:{board.name}", round(board.host_baud)
        self._board = board

    def now(self) -> float:
        return self._board.time

    def write(self, data: bytes) -> None:
        self._board.send(data)

    def read(self) -> bytes:
        if self._board.idle:
            self._board.time += _IDLE_SECONDS
            return b""
        for _ in range(_STEPS):
            if arrived := self._board.step():
                return arrived
        return b""

    def discard(self) -> None:
        self._board.discard()

    def close(self) -> None:
        self._board.discard()
