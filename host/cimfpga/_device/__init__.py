"""The driver. A job passes through `device`, `windows`, `pipeline`, `session` and a `port`."""

from .device import Device, connect

__all__ = ["Device", "connect"]
