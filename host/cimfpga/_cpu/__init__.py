"""`backend="cpu"`: the hardware's cell table, in Numba.

A pair goes through `ordering`, `counting` and `scanning`, which `kernels` joins.
"""

from .engine import CpuEngine

__all__ = ["CpuEngine"]
