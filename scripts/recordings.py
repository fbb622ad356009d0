"""The file of recordings that the benchmarks take, and the check of a board's results on them."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from functools import partial
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cim_golden import fixed_cim

_CLOSE = 1e-4


def add_argument(parser: ArgumentParser, samples: int = 2, *, required: bool = True) -> None:
    """Have `parser` read `recordings`: arrays of `samples` rows or more, by their names."""
    parser.add_argument(
        "recordings",
        type=partial(_read, samples=samples),
        nargs=None if required else "?",
        help=f"an .npz file of int16 arrays, each of 2 columns and at least {samples} rows",
    )


def _read(path: str, samples: int) -> dict[str, NDArray[np.int16]]:
    try:
        with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            arrays = {name: np.asarray(file[name]) for name in file}
    except (OSError, ValueError, BadZipFile) as error:
        raise ArgumentTypeError(f"cannot read {path}: {error}") from None
    if not arrays or any(
        array.dtype != np.int16 or array.shape[1:] != (2,) or len(array) < samples
        for array in arrays.values()
    ):
        raise ArgumentTypeError(
            f"{path} must hold int16 arrays of 2 columns and at least {samples} rows"
        )
    return arrays


def check_board(
    name: str, found: ArrayLike, exact: ArrayLike, pair: Callable[[int], NDArray[np.int16]]
) -> None:
    """Exit unless each statistic that the board `found` is close to the `exact` one.

    With 16 fraction bits, a decision that is nearly a tie can fall the other way. Result `i` may
    therefore differ if it equals the integer model of `pair(i)`, which is its x and its y.
    """
    found = np.asarray(found)
    for index in np.flatnonzero(~(abs(found - exact) <= _CLOSE)).tolist():
        model = fixed_cim(*pair(index)).scaled().statistic
        if found[index] != model:
            raise SystemExit(f"result {index} of {name} is {found[index]}, and should be {model}")
