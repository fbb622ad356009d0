"""CIM of each window of an endless signal."""

from .api import stream

__all__ = ["stream"]
