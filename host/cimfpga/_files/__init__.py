"""Reading the files that users bring, and writing results without losing anything."""

from .columns import pick
from .table import read_table
from .writing import check_output, replacing

__all__ = ["check_output", "pick", "read_table", "replacing"]
