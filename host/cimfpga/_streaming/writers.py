"""Results as JSON Lines or CSV, flushed window by window."""

import csv
import json
from typing import TextIO

from .._result import CimResult

_CSV_COLUMNS = [
    "start",
    "statistic",
    "tau",
    "monotonic",
    "n",
    "dropped",
    "regions",
    "cycles",
    "format_version",
]


class JsonLines:
    """One line for each result, with the keys of `cimfpga run --json`."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def add(self, result: CimResult) -> None:
        """Write `result` out at once."""
        self._file.write(json.dumps(result.to_dict()) + "\n")
        self._file.flush()


class Csv:
    """One row of numbers for each result. Regions are counted; what is unknown is left empty."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._writer = csv.DictWriter(
            file, _CSV_COLUMNS, extrasaction="ignore", lineterminator="\n"
        )
        self._has_header = False

    def add(self, result: CimResult) -> None:
        """Write `result` out at once."""
        if not self._has_header:
            self._writer.writeheader()
            self._has_header = True
        counts = {"regions": len(result.regions), "monotonic": int(result.monotonic)}
        self._writer.writerow(result.to_dict() | counts)
        self._file.flush()
