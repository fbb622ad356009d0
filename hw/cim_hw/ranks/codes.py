"""From ranks to codes."""

from amaranth import Cat, Value

from ..config import DEPTH, Config
from ..parts.arithmetic import Ones, divide
from ..parts.pipeline import Pipeline


def encode(pipe: Pipeline, config: Config, **ranks: Value) -> None:
    """Name the code of each rank out of `pipe.n`.

    The cell of rank r, counted from 0, is (64 r + 63) // n. Within a cell the remainder grows by
    64 from one rank to the next, so its upper bits are the rank's place in the cell.
    """
    divide(pipe, "n", **{name: (rank, Ones(DEPTH)) for name, rank in ranks.items()})
    for name in ranks:
        place = pipe[f"{name}_left"][: config.rank_bits].shift_right(DEPTH)
        pipe.let(**{name: Cat(place, pipe[name])})


def cell_of(code: Value) -> Value:
    """The cell of a code."""
    return code[-DEPTH:]
