"""A board's synthesised netlist under Verilator, reached through its UART pins alone."""

from .chip import Chip
from .port import NetlistPort

__all__ = ["Chip", "NetlistPort"]
