import threading
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

import cim_golden
from cim_golden import Settings
from cim_hw.boards import BOARDS
from cim_sim.virtual import SimulatedPort, VirtualBoard
from cimfpga import Device


class Job:
    """Windows of a seeded signal, and what the integer model makes of them."""

    settings = Settings(msi=1 / 2)

    def __init__(self, count, window=24, hop=8, seed=0):
        self.window, self.hop = window, hop
        x, noise = np.random.default_rng(seed).integers(
            -9999, 9999, (2, window + hop * (count - 1))
        )
        self.signal = x, abs(x) + noise // 2
        self.pairs = [
            tuple(channel[start : start + window] for channel in self.signal)
            for start in range(0, hop * count, hop)
        ]
        self.expected = [
            cim_golden.fixed_cim(x, y, self.settings.msi).scaled() for x, y in self.pairs
        ]

    def sliding(self, device):
        """The results of `device`, lazily, without their cycle counts."""
        results = device.sliding([self.signal], self.window, self.hop, self.settings)
        return (cim_golden.Estimate(r.statistic, r.tau, r.regions) for r in results)


@pytest.fixture
def job():
    return Job


@pytest.fixture
def plug():
    """A virtual board, and a device on it that runs in simulated time."""

    def plug(name, **options):
        board = VirtualBoard(BOARDS[name], **options)
        return board, Device(SimulatedPort(board))

    return plug


@pytest.fixture
def serve():
    """The path of a pseudo-terminal with a virtual iCEBreaker on it. `serve.unplug()` ends it."""
    pytest.importorskip("termios")
    from cim_sim.virtual.terminal import Terminal

    @contextmanager
    def serving(board):
        stop = threading.Event()
        with Terminal(board) as terminal:
            thread = threading.Thread(target=terminal.serve, args=[stop])
            thread.start()
            try:
                yield terminal.path
            finally:
                stop.set()
                thread.join()

    with ExitStack() as stack:

        def serve(**options):
            serve.board = VirtualBoard(BOARDS["icebreaker"], pins=True, **options)
            return stack.enter_context(serving(serve.board))

        serve.unplug = stack.close
        yield serve
