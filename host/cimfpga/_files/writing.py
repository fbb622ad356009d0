"""Output files that appear whole or not at all, and never in place of the input."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from .._errors import InputError


def check_output(path: str | Path, *inputs: str | Path | None) -> None:
    """Refuse, before any work is done, a path that cannot be written or is one of `inputs`."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    for source in inputs:
        if source and path.exists() and Path(source).exists() and path.samefile(source):
            raise InputError(f"cannot write {path}: it is the input")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A scratch path of the same name, which takes the place of `path` if the block succeeds."""
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # A device or a pipe must stay what it is.
        return
    target = Path(path).resolve()
    with TemporaryDirectory(dir=target.parent, prefix=".cimfpga-") as folder:
        scratch = Path(folder, Path(path).name)
        yield scratch
        scratch.replace(target)
