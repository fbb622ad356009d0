"""The user's cache of compiled simulators. Any part of it may be deleted at any time."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from .toolchain import BuildError

_LAYOUT = "v1"


def digest(*parts: object) -> str:
    """A name for `parts`, whose `repr` must say all about them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def entry(name: str, fill: Callable[[Path], None]) -> Path:
    """The cache's folder `name`. If there is none yet, `fill` makes its contents.

    Only one process fills an entry, and no other sees it until it is complete.
    """
    root = Path(os.environ.get("CIMFPGA_CACHE") or user_cache_path("cimfpga")).absolute() / _LAYOUT
    folder, partial = root / name, root / f"{name}.partial"
    if folder.is_dir():
        return folder
    try:
        root.mkdir(parents=True, exist_ok=True)
        with FileLock(root / f"{name}.lock"):
            if not folder.is_dir():
                shutil.rmtree(partial, ignore_errors=True)
                partial.mkdir()
                try:
                    fill(partial)
                    partial.rename(folder)
                finally:
                    shutil.rmtree(partial, ignore_errors=True)
    except OSError as error:
        raise BuildError(
            f"cannot build in the cache {root.parent}: {error.strerror or error}. "
            "Set CIMFPGA_CACHE to a folder that you can write to."
        ) from None
    return folder
