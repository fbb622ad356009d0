"""Users' text, made safe to show."""

import unicodedata


def printable(text: object) -> str:
    r"""`text` on one line, with anything that would steer a terminal spelled out instead.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return "".join(
        char if char.isprintable() or unicodedata.category(char) == "Zs" else ascii(char)[1:-1]
        for char in str(text)
    )
