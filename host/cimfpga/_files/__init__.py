"""Reading the files that users bring, and writing results without losing anything."""

from .columns import pick
from .source import Request
from .table import open_columns, read_columns, read_table
from .writing import check_output, replacing

__all__ = [
    "Request",
    "check_output",
    "open_columns",
    "pick",
    "read_columns",
    "read_table",
    "replacing",
]
