"""A virtual board behind a pseudo-terminal, which any serial program can open. POSIX only."""

import os
import re
import select
import termios
import threading
import tty
from contextlib import suppress
from typing import Self

from .board import VirtualBoard

_RATES = {code: int(name[1:]) for name, code in vars(termios).items() if re.match(r"B[1-9]", name)}
_BRIDGE_BYTES = 512
"""What a USB bridge would hold. Bytes that are still in the terminal can be flushed."""
_IDLE_SECONDS = 0.05


class Terminal:
    """`serve` runs the board for whoever opens `path`. Closing is like pulling the plug.

    The host's UART runs at the rate that the terminal is set to, if that is a standard one, so a
    wrong rate garbles the line as it would a real one.
    """

    def __init__(self, board: VirtualBoard) -> None:
        self._board, self._baud = board, board.host_baud
        # Holding the far end open too keeps the terminal alive from one host to the next.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def serve(self, stop: threading.Event | None = None) -> None:
        """Run until `stop` is set."""
        board = self._board
        while not (stop and stop.is_set()):
            wait = _IDLE_SECONDS if board.idle else 0
            if board.backlog < _BRIDGE_BYTES and select.select([self._near], [], [], wait)[0]:
                board.host_baud = _RATES.get(termios.tcgetattr(self._far)[5], self._baud)
                with suppress(BlockingIOError):  # the host flushed what it had written
                    board.send(os.read(self._near, _BRIDGE_BYTES))
            if not board.idle and (reply := board.step()):
                with suppress(BlockingIOError):  # nobody reads, so the bytes are lost
                    os.write(self._near, reply)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._near)
        os.close(self._far)
