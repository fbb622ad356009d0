"""Finding the table among titles, export details, column names and units."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple, TypeVar

from .._errors import CimWarning, InputError
from .cells import BLANKS, Kind, decimal_shown, is_value, kind_of
from .columns import loose
from .source import Request, numbered

HEAD_ROWS = 2000
"""The layout is judged from at most this many rows."""

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-:=]*|[%°℃℉].?|units?|sequence|samples?|counts?|seconds?|secs?|volts?|amps?"
    r"|amperes?|watts?|deg\w*|days?|min|h|rpm|ppm|db\w?|[pnuµμmckg]?(?:[smgvawlnjkΩω]|hz|pa|bar|mol)"
    r"|\w{1,4}/\w{1,3}[²³]?|[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}",
    re.IGNORECASE,
)

T = TypeVar("T")


class Row(NamedTuple):
    """The cells of the row that starts on `line`, counted from 1."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        """The cells that are not blank."""
        return [cell for cell in self.cells if cell.strip(BLANKS)]


class Layout(NamedTuple):
    """The columns' names, which hold `data`, where it begins, and the decimal mark it shows."""

    names: list[str]
    data: list[int]
    first_line: int
    decimal: str | None


def typical(items: Sequence[T], text: Callable[[T], str]) -> list[T]:
    """A few lines or rows that are surely data: with digits, and from the later half."""
    later = [item for item in items if re.search(r"\d", text(item))] or list(items)
    later = later[len(later) // 2 :]
    count = min(max(100_000 // (len(text(later[-1])) + 1), 3), 50) if later else 1
    return later[:: max(len(later) // count, 1)]


def find_layout(head: list[Row], request: Request, delimiter: str | None = None) -> Layout:
    """The layout of a table that opens with the rows `head`."""
    rows = [row for row in head if row.line > request.skip_rows and row.filled]
    if not rows:
        raise InputError("there is no data")
    body = _Body(typical(rows, lambda row: "".join(row.cells)), request, delimiter == " ")
    if request.header is False:
        header, start = None, 0
    elif request.header:
        header, start = 0, 1 + sum(1 for _ in takewhile(body.is_units, rows[1:]))
    else:
        header, start = _find_header(rows, body, request.names)
    names = numbered(body.width) if header is None else body.names(rows[header], delimiter)
    # Blank rows after the header are gaps in the signal, so the data begins with them.
    first_line = rows[start - 1].line + 1 if start else request.skip_rows + 1
    first_line = next((row.line for row in head if row.line >= first_line), head[-1].line + 1)
    return Layout(names, body.data, first_line, body.decimal)


class _Body:
    """What the table's data rows look like."""

    def __init__(self, sample: list[Row], request: Request, spaced: bool) -> None:
        self._spaced = spaced
        self._missing = {str(word).lower() for word in request.missing}
        widths = Counter(len(row.cells) for row in sample)
        self.width = max(widths, key=lambda width: (widths[width], width))
        self._columns = [
            [row.cells[index] for row in sample if index < len(row.cells)]
            for index in range(self.width)
        ]
        self.data = [index for index, cells in enumerate(self._columns) if self._is_data(cells)]
        marks = {decimal_shown(cell) for index in self.data for cell in self._columns[index]}
        self.decimal = next(iter(marks - {None})) if len(marks - {None}) == 1 else None

    def _is_data(self, cells: list[str]) -> bool:
        values, words = self._tally(cells)
        return values >= max(words, 1)

    def _tally(self, cells: Sequence[str]) -> tuple[int, int]:
        kinds = Counter(kind_of(c) for c in cells if c.strip(BLANKS).lower() not in self._missing)
        return kinds.total() - kinds[Kind.TEXT] - kinds[Kind.MISSING], kinds[Kind.TEXT]

    def tally(self, row: Row) -> tuple[int, int]:
        """How many values and how many words `row` has in the data columns."""
        return self._tally([row.cells[index] for index in self.data if index < len(row.cells)])

    def is_plain_data(self, row: Row) -> bool:
        """Whether `row` is beyond doubt a row of data."""
        values, words = self.tally(row)
        return not words and 2 * values > len(self.data) and not is_comment(row)

    def may_be_data(self, row: Row) -> bool:
        """Whether `row` is as wide as the table and no more words than values."""
        values, words = self.tally(row)
        return len(row.cells) == self.width and values >= words and not is_comment(row)

    def is_units(self, row: Row) -> bool:
        """Whether `row` has nothing but units over the data."""
        cells = [row.cells[index].strip(BLANKS) for index in self.data if index < len(row.cells)]
        return self.tally(row)[1] > 0 and all(_UNIT.fullmatch(cell) for cell in cells)

    def labels(self, row: Row) -> list[str]:
        """The cells of `row` as column names."""
        labels = [" ".join(cell.strip(BLANKS).split()) for cell in row.cells]
        if is_comment(row) and len(labels) >= self.width + self._spaced:
            # NumPy and gnuplot write the header as a comment. A lone # names a column of counts.
            labels = labels[1:] if self._spaced else [labels[0].lstrip("# ") or "#", *labels[1:]]
        if self._spaced and len(labels) > self.width:
            labels = re.split(r"\n(?![(\[])", "\n".join(labels))
            labels = [label.replace("\n", " ") for label in labels]
        return labels

    def may_be_header(self, row: Row) -> bool:
        """Whether `row` has enough cells for a header, and words over the data."""
        labels, (values, words) = self.labels(row), self.tally(row)
        if self._spaced and len(labels) > self.width:
            return False
        # pandas leaves the first cell, over its index, blank.
        named = sum(map(bool, labels)) + (self.width == 2 and labels[:1] == [""])
        return named >= min(2, len(self.data)) and (words > values or not self.data)

    def names(self, header: Row, delimiter: str | None) -> list[str]:
        """A name for every column, from the `header`."""
        labels = self.labels(header)
        used = max((i + 1 for i, cells in enumerate(self._columns) if any(cells)), default=0)
        has_row_names = delimiter != "," and kind_of(self._columns[0][0]) is not Kind.DATE
        if len(labels) == used - 1 and has_row_names:
            labels = ["", *labels]  # R gives the column of row names no heading.
        if len(labels) < used:
            raise InputError(
                f"line {header.line} names {len(labels)} columns, but the rows below have {used} "
                "fields; check the --delimiter, or pass over a title with --skip-rows"
            )
        labels += [""] * (self.width - len(labels))
        return [label or str(index + 1) for index, label in enumerate(labels)]


def is_comment(row: Row) -> bool:
    """Whether `row` opens with a # that is not part of a value such as #N/A or #12."""
    opening = row.cells[0].lstrip(BLANKS) if row.cells else ""
    if not opening.startswith("#") or kind_of(opening) is Kind.MISSING:
        return False
    return opening[1:2] in ("", " ", "#") or not any(map(is_value, row.cells[1:]))


def _find_header(rows: list[Row], body: _Body, wanted: list[str]) -> tuple[int | None, int]:
    """The indices of the header, if there is one, and of the first row of data."""
    if not body.data:
        return 0, 1
    plain = next((i for i, row in enumerate(rows) if body.is_plain_data(row)), len(rows))
    names = {loose(name) for name in wanted} - set(numbered(body.width))

    def matches(index: int) -> int:
        return len(names.intersection(map(loose, body.labels(rows[index]))))

    # Rows with a word in them count as data if they can, so that the word gets reported.
    start = plain
    while start and body.may_be_data(rows[start - 1]):
        start -= 1
    above = [i for i in range(start) if body.may_be_header(rows[i])]
    if not above:
        if start < len(rows) and (matches(start) or _is_index_header(rows[start])):
            return start, start + 1
        _warn_if_numbered(rows[start : start + 2], body)
        return None, start

    stack = [i for i in above[-3:] if above[-1] - i < 3]
    top = stack[0] - 1
    if top >= 0 and body.may_be_data(rows[top]) and all(body.is_units(rows[i]) for i in stack):
        stack.insert(0, top)  # Some oscilloscopes number their channels: x-axis,1,2.

    def merit(index: int) -> tuple[int, bool, bool, int, int]:
        labels = body.labels(rows[index])
        distinct = len(set(labels[: body.width]) - {""})
        # Two rows alike are names and units; more are export details and then names.
        place = index if len(above) > 2 else -index
        has_value = body.tally(rows[index])[0] > 0
        is_units = body.is_units(rows[index]) and index != stack[0]
        return matches(index), not is_units, not has_value, distinct, place

    header = max(stack, key=merit)
    if body.is_units(rows[header]) and header != stack[0]:
        header = stack[0]
    start = header + 1
    while start < plain and not body.tally(rows[start])[0] and body.tally(rows[start])[1]:
        if not (body.is_units(rows[start]) or is_comment(rows[start])):
            shown = ", ".join(f"{cell!r:.30}" for cell in rows[start].filled[:4])
            _warn(f"line {rows[start].line} ({shown}) is taken as units, not as data")
        start += 1
    if start < len(rows) and _is_dashed_units(rows[start], rows[start + 1 :]):
        _warn(f"line {rows[start].line} has only dashes, and is taken as units, not as data")
        start += 1
    return header, start


def _is_dashed_units(row: Row, later: list[Row]) -> bool:
    """A dash says "no unit", or rules off the header, unless it marks gaps further down."""
    dashes = {cell.strip(BLANKS) for cell in row.filled}
    return all(re.fullmatch("[-–—]+", cell) for cell in dashes) and not any(
        cell.strip(BLANKS) in dashes for other in later for cell in other.cells
    )


def _is_index_header(row: Row) -> bool:
    """What pandas writes above unnamed columns: ,0,1."""
    return len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]


def _warn_if_numbered(rows: list[Row], body: _Body) -> None:
    """Years or counts as column names look like data; say so where the next row differs."""

    def counts_up(row: Row) -> bool:
        cells = [row.cells[index] for index in body.data if index < len(row.cells)]
        if len(cells) < 2 or not re.fullmatch(r"[01]|(19|20)\d\d", cells[0]):
            return False
        return cells == [str(int(cells[0]) + step) for step in range(len(cells))]

    shapes = {tuple(map(len, row.cells)) for row in rows}
    if len(shapes) == 2 and counts_up(rows[0]):
        _warn(f"line {rows[0].line} is read as data; settle that with --header or --no-header")


def _warn(message: str) -> None:
    warnings.warn(message, CimWarning, stacklevel=2)
