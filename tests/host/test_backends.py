"""What a `backend` argument names, and how long a device stays open."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import cimfpga
from cimfpga import _backends
from cimfpga._backends import GoldenEngine, engine


@pytest.fixture
def log(monkeypatch):
    """Stands in for the driver, and records what is opened and closed."""
    events = []

    @contextmanager
    def connect(name):
        events.append(f"open {name}")
        try:
            yield GoldenEngine()
        finally:
            events.append(f"close {name}")

    monkeypatch.setattr(_backends, "_connect", connect)
    monkeypatch.setattr(_backends, "_idle_simulators", {})
    return events


@pytest.mark.parametrize("backend", ["gpu", "simulator", "", None])
def test_an_unknown_name_lists_the_real_ones(backend):
    with pytest.raises(cimfpga.InputError, match=r"unknown backend.*cpu, golden, sim, sim:BOARD"):
        cimfpga.cim([1, 2], [1, 2], backend=backend)


def test_golden_refuses_what_needs_speed():
    x = np.arange(GoldenEngine.MAX_SAMPLES + 1)
    with pytest.raises(cimfpga.BackendError, match="use cpu"):
        cimfpga.cim(x, x, backend="golden")


@pytest.mark.parametrize("port", ["/dev/ttyUSB0", "COM3", "loop://", Path("board").absolute()])
def test_a_port_is_closed_after_the_call(port, log):
    cimfpga.cim([1, 2], [1, 2], backend=port)
    assert log == [f"open {port}", f"close {port}"]


def test_a_simulator_is_reused_but_never_shared(log):
    with engine("sim") as first, engine("sim") as nested:
        assert nested is not first
    with engine("sim") as later:
        assert later is nested
    assert log == ["open sim", "open sim", "close sim"]


def test_a_simulator_is_dropped_after_a_failure(log):
    with engine("sim"):
        pass
    with pytest.raises(KeyboardInterrupt), engine("sim"):
        raise KeyboardInterrupt
    with engine("sim"):
        assert log == ["open sim", "close sim", "open sim"]
