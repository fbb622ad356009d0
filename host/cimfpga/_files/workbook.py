"""Excel workbooks. Their cells are turned into text, so that they are read like any table."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import timedelta
from itertools import chain, islice
from typing import Any, BinaryIO

import openpyxl

from .._errors import InputError
from .cells import is_value
from .columns import pick
from .grid import grid_source, to_block
from .layout import HEAD_ROWS, Row, find_layout
from .source import BLOCK_ROWS, Block, Request, Source, readable_as


def open_workbook(file: BinaryIO, request: Request, stack: ExitStack) -> Source:
    """The sheet that was asked for, or the only one that holds a table."""
    with readable_as("an xlsx workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    stack.enter_context(closing(book))
    rows = _rows(_sheet(book.worksheets, request))
    head = list(islice(rows, HEAD_ROWS + request.skip_rows))
    width = max((len(row.cells) for row in head), default=0)
    head = [Row(line, cells + [""] * (width - len(cells))) for line, cells in head]
    layout = find_layout(head, request)

    def blocks() -> Iterator[Block]:
        # A note beside the table, far down, cannot have moved any value: cells have addresses.
        body = (
            Row(line, (cells + [""] * width)[:width])
            for line, cells in chain(head, rows)
            if line >= layout.first_line
        )
        while some := list(islice(body, BLOCK_ROWS)):
            yield to_block(some, width)

    return grid_source(layout._replace(decimal=layout.decimal or "."), blocks(), request, "row")


def _sheet(sheets: list[Any], request: Request) -> Any:
    if request.sheet is not None:
        return sheets[pick([sheet.title for sheet in sheets], request.sheet, "sheet")]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if not visible:
        raise InputError("the workbook has no visible worksheet")
    tables = list(filter(_holds_table, visible)) if len(visible) > 1 else visible
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in tables)
        raise InputError(f"several sheets hold data; choose with --sheet from {titles}")
    return (tables or visible)[0]


def _holds_table(sheet: Any) -> bool:
    return sum(sum(map(is_value, row.cells)) >= 2 for row in islice(_rows(sheet), 200)) >= 2


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table short.
    with readable_as("an xlsx workbook"):
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells = list(map(_text, values))
            while cells and not cells[-1]:
                cells.pop()
            yield Row(line, cells)


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value)
