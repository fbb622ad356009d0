"""CIM in Amaranth. Importing this package does not load Amaranth; naming a component does."""

from importlib import import_module
from typing import Any

from .config import Config

_COMPONENTS = {"Core": "core", "RunningTau": "running_tau"}

__all__ = ["Config", "Core", "RunningTau"]


def __getattr__(name: str) -> Any:
    if name not in _COMPONENTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_COMPONENTS[name]}", __name__), name)
