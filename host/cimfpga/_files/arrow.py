"""Small operations on Arrow arrays, in which a null is a missing value."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .._inputs import EXACT_FLOATS
from .cells import CellError


def fits(cells: pa.Array, pattern: str) -> pa.Array:
    """Which cells match `pattern` from end to end."""
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def first(flags: pa.Array) -> int:
    """The index of the first true flag, or -1."""
    return pc.index(flags, True).as_py()


def require(flags: pa.Array, problem: str) -> None:
    """Raise `CellError` for the first cell that is present, yet whose flag is false."""
    if (index := pc.index(flags, False).as_py()) >= 0:
        raise CellError(index, problem)


def to_values(column: pa.Array) -> Any:
    """As a NumPy or pandas array. Gaps turn integers into floats only where that is exact."""
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    if pa.types.is_integer(column.type) and column.null_count:
        ends = pc.min_max(column).as_py().values()
        if any(abs(end or 0) >= EXACT_FLOATS for end in ends):
            from pandas import Int64Dtype, UInt64Dtype

            exact = {pa.int64(): Int64Dtype(), pa.uint64(): UInt64Dtype()}
            return column.to_pandas(types_mapper=exact.get).array
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column.to_numpy(zero_copy_only=False)
    return column.to_pandas(date_as_object=False).array
