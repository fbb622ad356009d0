"""The virtual board: the Verilated top behind the same bytes as a real one."""

from .board import VirtualBoard
from .noise import Mishap, Noise
from .port import SimulatedPort

__all__ = ["Mishap", "Noise", "SimulatedPort", "VirtualBoard"]
