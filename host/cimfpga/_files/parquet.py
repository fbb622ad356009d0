"""Parquet files. Only the chosen columns are read."""

from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet

from .source import Block, Request, Source, readable_as


def open_parquet(file: BinaryIO, request: Request) -> Source:
    """Every column but the unnamed index that pandas may have stored."""
    with readable_as("Parquet"):
        parquet = pyarrow.parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
        fields = [f for f in parquet.schema_arrow if not f.name.startswith("__index_level_")]
    names = [field.name for field in fields]
    data = [i for i, field in enumerate(fields) if not _is_text(field.type)]

    def read(chosen: list[int]) -> Iterator[Block]:
        wanted, done = list(dict.fromkeys(names[index] for index in chosen)), 0
        step = request.block_rows(parquet.metadata.num_rows, len(wanted))
        with readable_as("Parquet"):
            parts = (
                [parquet.read(wanted)]
                if request.whole
                else parquet.iter_batches(step, None, wanted)
            )
            for part in parts:
                lines = range(done + 1, done + part.num_rows + 1)
                yield Block([_plain(part.column(names[index])) for index in chosen], lines)
                done += part.num_rows

    return Source(names=names, data=data, blocks=read)


def _is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return not kind.ordered and _is_text(kind.value_type)
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def _plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    column = column.cast(pa.string()) if _is_text(column.type) else column
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
