"""Rows of text, from a delimited file or a worksheet, turned into columns."""

import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import CimWarning, InputError
from .cells import BLANKS, Kind, kind_of
from .layout import Layout, Row, is_comment
from .source import Block, Request, Source

_FOOTER_ROWS = 20
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|итого|合计|合計", re.IGNORECASE
)


def grid_source(layout: Layout, blocks: Iterable[Block], request: Request, place: str) -> Source:
    """A source of `blocks`, which hold every column as text."""

    def read(chosen: list[int]) -> Iterator[Block]:
        if request.whole:
            yield _whole(blocks, chosen, place)
        else:
            yield from _streamed(blocks, chosen, place)

    return Source(
        names=layout.names, data=layout.data, blocks=read, place=place, decimal=layout.decimal
    )


def to_block(rows: Iterable[Row], width: int, *, spaced: bool = False) -> Block:
    """`rows` as `width` columns, without blank lines and comments."""
    lines, kept = [], []
    for row in rows:
        line, cells = row
        if not cells or ("#" in cells[0] and is_comment(row)):
            continue
        if len(cells) != width:
            if len(cells) == 1 and not row.filled:
                continue
            cells = _fitted(row, width, spaced)
        lines.append(line)
        kept.append(cells)
    columns = zip(*kept, strict=True) if kept else [()] * width
    return Block([pa.array(column, pa.string()) for column in columns], np.array(lines, np.int64))


def _fitted(row: Row, width: int, spaced: bool) -> list[str]:
    """Pad or trim `row`, where that cannot move a value to another column."""
    cells = row.cells
    if spaced and all(kind_of(cell) is Kind.TEXT for cell in cells):
        cells = [" ".join(cells)]
    elif spaced or Row(row.line, cells[width:]).filled:
        raise InputError(
            f"line {row.line} has {len(cells)} fields, but the table has {width} columns; "
            "check the line and the --delimiter"
        )
    return (cells + [""] * width)[:width]


def _streamed(blocks: Iterable[Block], chosen: list[int], place: str) -> Iterator[Block]:
    """The `chosen` columns of every row: in a stream, each row is a moment in time."""
    last: list[Row] = []
    for block in blocks:
        yield Block([block.columns[index] for index in chosen], block.lines)
        last = _last_rows(block, 1) or last
    for row in filter(_is_summary, last):
        _warn(row, place, "looks like a summary, but was read as a sample")


def _whole(blocks: Iterable[Block], chosen: list[int], place: str) -> Block:
    """The `chosen` columns in one block, without empty rows and without the footer."""
    parts: list[list[pa.Array]] = [[] for _ in chosen]
    lines = [np.empty(0, np.int64)]
    tail: list[Row] = []
    for block in map(_without_empty_rows, blocks):
        for part, index in zip(parts, chosen, strict=True):
            part.append(block.columns[index])
        lines.append(np.asarray(block.lines))
        tail = tail[-_FOOTER_ROWS:] + _last_rows(block, _FOOTER_ROWS)
    all_lines = np.concatenate(lines)
    end = len(all_lines) - _footer_length(tail, place)
    columns = [pa.chunked_array(part, pa.string()).combine_chunks()[:end] for part in parts]
    return Block(columns, all_lines[:end])


def _last_rows(block: Block, count: int) -> list[Row]:
    cells = zip(*(column[-count:].to_pylist() for column in block.columns), strict=True)
    return list(map(Row, block.lines[-count:], map(list, cells)))


def _without_empty_rows(block: Block) -> Block:
    is_empty = np.ones(len(block.lines), bool)
    for column in block.columns:
        is_empty &= pc.equal(pc.utf8_trim(column, BLANKS), "").to_numpy(zero_copy_only=False)
        if not is_empty.any():
            return block
    kept = pa.array(~is_empty)
    return Block([c.filter(kept) for c in block.columns], np.asarray(block.lines)[~is_empty])


def _footer_length(tail: list[Row], place: str) -> int:
    """How many of the last rows are totals or notes. Each is reported."""
    length = 0
    while length < len(tail) and _is_footer(tail[-1 - length]):
        length += 1
    if length == len(tail) or any(map(_is_summary, tail[: len(tail) - length])):
        return 0  # Here such a word is just a label.
    for row in tail[len(tail) - length :]:
        _warn(row, place, "is taken as a footer, not as data")
    return length


def _warn(row: Row, place: str, verdict: str) -> None:
    warnings.warn(f"{place} {row.line} ({row.filled[0]!r:.40}) {verdict}", CimWarning, stacklevel=2)


def _is_footer(row: Row) -> bool:
    is_note = len(row.cells) > 1 and row.filled == row.cells[:1]
    return _is_summary(row) or (is_note and kind_of(row.cells[0]) is Kind.TEXT)


def _is_summary(row: Row) -> bool:
    return any(_SUMMARY.fullmatch(cell.strip(BLANKS + ":")) for cell in row.filled[:1])
