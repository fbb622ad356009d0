"""Finding a column by name or by position."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from difflib import get_close_matches

from .._errors import InputError

_LISTED = 30


def pick(names: Iterable[object], wanted: str | int) -> int:
    """The index of the column `wanted`.

    Text is a name, forgiving case and spaces, or else a position counted from 1, as on the
    command line. An integer is an index, as everywhere in Python.

    >>> pick(["date", "Temp Max"], "temp_max"), pick(["date", "Temp Max"], "1")
    (1, 0)
    """
    labels = [str(name) for name in names]
    if not isinstance(wanted, str):
        if not -len(labels) <= wanted < len(labels):
            raise InputError(f"there is no column of index {wanted}; {_listing(labels)}")
        return wanted % len(labels)
    spellings: tuple[Callable[[str], str], ...] = (str, _loose)
    for spell in spellings:
        matches = [index for index, label in enumerate(labels) if spell(label) == spell(wanted)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            positions = " or ".join(str(index + 1) for index in matches[:_LISTED])
            raise InputError(f"several columns are named {wanted!r}; give a position: {positions}")
    if re.fullmatch(r"\s*\d{1,9}\s*", wanted):
        if not 1 <= int(wanted) <= len(labels):
            raise InputError(
                f"there is no column {int(wanted)}: positions run from 1 to {len(labels)}; "
                + _listing(labels)
            )
        return int(wanted) - 1
    by_spelling = {_loose(label): label for label in labels}
    close = get_close_matches(_loose(wanted), by_spelling, n=1)
    hint = f" (did you mean {by_spelling[close[0]]!r}?)" if close else ""
    raise InputError(f"there is no column {wanted!r}{hint}; {_listing(labels)}")


def _loose(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name)).casefold()


def _listing(labels: list[str]) -> str:
    more = f" and {len(labels) - _LISTED:,} more" if len(labels) > _LISTED else ""
    return "the columns are " + ", ".join(f"{label!r:.60}" for label in labels[:_LISTED]) + more
