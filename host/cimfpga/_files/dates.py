"""Dates and times of day, in whichever order the file writes their parts."""

import warnings
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .arrow import first, fits, require
from .cells import AT_TIME, DATE, SHORT_DATE, TIME, CellError

_TO_ISO = {"dmy": r"\3-\2-\1", "mdy": r"\3-\1-\2", "ymd": r"\1-\2-\3"}
_NOT_A_DATE = "is not a date; if it marks a missing value, name it with --missing"


class DateReader:
    """Reads one column, block by block. Dates with a time zone come out in UTC."""

    def __init__(self, order: str | None) -> None:
        self._order = order

    def __call__(self, cells: pa.Array) -> Any:
        require(fits(cells, DATE), _NOT_A_DATE)
        is_short = fits(cells, SHORT_DATE + AT_TIME)
        if self._order is None and is_short.true_count:
            self._order = _order_of(cells, first(is_short))
        dates = _parse(cells, self._order or "ymd")
        require(pc.or_(cells.is_null(), pa.array(dates.notna())), _NOT_A_DATE)
        return dates.to_numpy()


def read_times(cells: pa.Array) -> Any:
    """Times of day or durations, such as 13:05 or 1:05:30.5 PM."""
    require(fits(cells, TIME), "is not a time; if it marks a missing value, name it with --missing")
    has_half = pc.match_substring(cells, "m", ignore_case=True)
    afternoon = pc.match_substring(cells, "p", ignore_case=True).fill_null(False)
    clock = pc.replace_substring(pc.ascii_rtrim(cells, " aApPmM"), ",", ".")
    clock = pc.if_else(has_half, pc.replace_substring_regex(clock, "^12:", "0:"), clock)
    clock = pc.replace_substring_regex(clock, r"^(\d+:\d\d)$", r"\1:00")
    hours = pd.to_timedelta(12 * afternoon.to_numpy(zero_copy_only=False), unit="h")
    return (pd.to_timedelta(clock.to_pylist()) + hours).to_numpy()


def _order_of(cells: pa.Array, example: int) -> str:
    """The only order of day, month and year that makes the most cells valid dates."""
    short_years = fits(cells, rf"\d\d[-/.]\d\d?[-/.]\d\d{AT_TIME}").true_count > 0
    readings = {order: _parse(cells, order) for order in _TO_ISO if short_years or order != "ymd"}
    most = max(dates.count() for dates in readings.values())
    orders = [order for order, dates in readings.items() if dates.count() == most]
    if short_years and len(orders) > 1:
        # Most days of a month pass for years too, so validity alone seldom decides.
        orders = [o for o in orders if readings[o].dropna().is_monotonic_increasing] or orders
    if len(orders) > 1 and most:
        choices = " or ".join(f"--date-order {order}" for order in orders)
        raise CellError(example, f"is a date that can be read in several ways; give {choices}")
    return orders[0]


def _parse(cells: pa.Array, order: str) -> pd.Series:
    cells = pc.replace_substring_regex(cells, r"(:\d\d),(\d)", r"\1.\2")
    iso = pc.replace_substring_regex(cells, rf"^{SHORT_DATE}", _TO_ISO[order])
    # A year of two digits is read as POSIX does: 69 is 1969 and 68 is 2068.
    iso = pc.replace_substring_regex(iso, r"^(69|[7-9]\d)(-\d)", r"19\1\2")
    iso = pc.replace_substring_regex(iso, r"^(\d\d-\d)", r"20\1")
    text = pd.Series(iso.to_pylist(), dtype=object)
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    # The slow, lenient parser is only for words: it would swap a day with an impossible month.
    has_words = pc.match_substring_regex(iso, "[a-zA-Z]{2}|,").fill_null(False)
    is_sane = pc.invert(pc.match_substring_regex(iso, r"^\d{4}\D(1[3-9]|[2-9]\d)")).fill_null(False)
    wordy = pc.and_(has_words, is_sane).to_numpy(zero_copy_only=False)
    if wordy.any():
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            lenient = pd.to_datetime(text.where(wordy), format="mixed", errors="coerce", utc=True)
        dates = lenient.where(wordy, dates)
    return dates.dt.tz_localize(None)
