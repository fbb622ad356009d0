"""How the engine's functions are compiled, and cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

from numba import extending, njit

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code only borrows arrays that Python owns, so it runs without Numba's reference counts,
# which are atomic and would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_NOT_FOR_PYTHON: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

_SOURCES = crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    # Numba would notice a change to this function's own file, but not to those of its callees.
    function.__qualname__ += f"_{_SOURCES:08x}"
    compiled = njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable: compile in every process instead.
        compiled.enable_caching()
    return cast(F, compiled)


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """An operation written in LLVM. Its callers leave out the `typer`'s first argument."""
    return extending.intrinsic(typer)


def inner(function: F) -> F:
    """Compile a function that only other compiled code calls."""
    return cast(F, njit(**_NOT_FOR_PYTHON)(function))


def inlined(function: F) -> F:
    """Like `inner`, for a function whose call would cost more than its work."""
    return cast(F, njit(forceinline=True, **_NOT_FOR_PYTHON)(function))
