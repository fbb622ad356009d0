"""The one reader behind every command."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .columns import pick


def read_table(
    path: str | Path, columns: Sequence[str | int] | None = None, **options: Any
) -> pd.DataFrame:
    """A file as a table: all its columns, or the `columns` asked for, in that order."""
    table = pd.read_csv(path, sep=options.get("delimiter") or ",", float_precision="round_trip")
    return table if columns is None else table.iloc[:, [pick(table.columns, c) for c in columns]]
