"""CSV, TSV and whitespace-separated text."""

import csv
import re
import warnings
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .._errors import CimWarning, InputError
from .cells import is_value
from .decoding import Decoder
from .gct import is_gct, open_gct
from .grid import grid_source, to_block
from .layout import HEAD_ROWS, Row, find_layout, typical
from .source import Block, Request, Source, numbered

_LIVE_HEAD_ROWS = 64


def open_text(chunks: Iterable[bytes], request: Request) -> Source:
    """The table in these bytes."""
    decoder = Decoder(chunks, request.encoding, request.names)
    texts = iter(decoder)
    opening = _opening(texts, request)
    head = opening.split("\n", HEAD_ROWS + request.skip_rows)[:-1]
    if is_gct(head):
        body = _blocks(chain([opening.split("\n", 2)[2]], texts), 2, "\t", head[2].count("\t") + 1)
        return open_gct(head, body, request)

    delimiter = request.delimiter
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\W*', head[0], re.IGNORECASE)):
        delimiter = delimiter or declared[1]
        request = replace(request, skip_rows=max(request.skip_rows, 1))
    head = head[request.skip_rows :]
    delimiter = delimiter or _find_delimiter(head)
    layout = find_layout(_head_rows(head, request.skip_rows, delimiter), request, delimiter)
    if decoder.guessed and not all(name.isascii() for name in layout.names):
        message = f"the column names are read as {decoder.guessed}; if wrong, give --encoding"
        warnings.warn(message, CimWarning, stacklevel=2)
    if delimiter == ",":
        layout = layout._replace(decimal=layout.decimal or ".")

    passed = layout.first_line - 1
    rest = chain([opening.split("\n", passed)[-1]], texts)
    return grid_source(layout, _blocks(rest, passed, delimiter, len(layout.names)), request, "line")


def _opening(texts: Iterator[str], request: Request) -> str:
    """Enough text to judge the layout from, yet no more than a live source owes for one window."""
    enough = min(request.window, _LIVE_HEAD_ROWS) if request.window else _LIVE_HEAD_ROWS
    opening = ""
    for text in texts:
        opening += text
        lines = opening.split("\n", HEAD_ROWS + request.skip_rows)[request.skip_rows : -1]
        if len(lines) >= HEAD_ROWS or sum(bool(re.search(r"\d", s)) for s in lines) >= enough:
            break
    return opening


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_delimiter(head: list[str]) -> str:
    """The delimiter that cuts most lines alike and leaves most digits inside whole values."""
    sample = typical([line for line in head if line.strip()], str)
    scores: dict[str, int] = {}
    for delimiter in "\t;,| ":
        if not any(delimiter in line or (delimiter == " " and "\t" in line) for line in sample):
            continue
        rows = [row.cells for line in sample for row in _head_rows([line], 0, delimiter)]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if 2 * widths.total() < len(sample):
            continue
        cells = [cell for cells in rows if len(cells) > 1 for cell in cells]
        values = set(filter(is_value, cells))
        # Spaces occur inside dates and labels, so they delimit only if nothing else explains more.
        if delimiter == " " and (
            "\t" in scores or any(set(scores) & set(cell) for cell in set(cells) - values)
        ):
            continue
        scores[delimiter] = sum(sum(map(str.isdigit, cell)) for cell in cells if cell in values)
    return max(scores, key=scores.__getitem__, default=",")


def _head_rows(lines: list[str], passed: int, delimiter: str) -> list[Row]:
    """The rows of `lines`, up to any damage, which reading the body will report."""
    rows, left = [], deque(lines)
    with suppress(csv.Error):
        line = passed + 1
        for cells in _reader((left.popleft() + "\n" for _ in lines), delimiter):
            rows.append(Row(line, cells))
            line = passed + 1 + len(lines) - len(left)
    return rows


def _blocks(texts: Iterator[str], passed: int, delimiter: str, width: int) -> Iterator[Block]:
    """A block for each piece of text; `passed` lines came before the first."""
    left: deque[str] = deque()

    def lines() -> Iterator[str]:
        """The lines of the current piece, and of the next if a quoted cell runs on into it."""
        nonlocal passed
        while left:
            passed += 1
            yield left.popleft() + "\n"
            if not left:
                left.extend(next(texts, "").split("\n")[:-1])

    def rows() -> Iterator[Row]:
        reader = _reader(lines(), delimiter, strict=True)
        end = passed + len(left)
        while passed < end:
            line = passed + 1
            try:
                yield Row(line, next(reader))
            except csv.Error as error:
                raise InputError(f"line {line} has a stray or unclosed quote ({error})") from None

    for text in texts:
        if columns := _regular_columns(text, delimiter, width):
            yield Block(columns, np.arange(len(columns[0])) + passed + 1)
            passed += len(columns[0])
        else:
            left.extend(text.split("\n")[:-1])
        while left:
            yield to_block(rows(), width, spaced=delimiter == " ")


def _regular_columns(text: str, delimiter: str, width: int) -> list[pa.Array] | None:
    """Arrow's far quicker reading of `text`, if every line is one plain, full row."""
    last_line = text[text.rfind("\n", 0, -1) + 1 :]
    if "#" in text or ' "' in text or last_line.count('"') % 2 or not delimiter.isascii():
        return None
    if delimiter == " " and any(gap in f"\n{text}" for gap in ("  ", "\t", "\n ", " \n")):
        return None
    names, data = numbered(width), text.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(data) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    is_regular = table.num_rows == text.count("\n")
    return [column.combine_chunks() for column in table.columns] if is_regular else None
