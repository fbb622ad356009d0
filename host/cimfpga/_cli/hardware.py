"""What the commands that build, check and load the hardware share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cim_hw.boards import BOARDS
from cim_hw.wire import DEFAULT_BAUD

from .._errors import CimError
from .options import at_least


def add_board(parser: argparse._ActionsContainer, text: str, **options: Any) -> None:
    """--board, which `text` describes."""
    parser.add_argument(
        "--board",
        choices=BOARDS,
        metavar="BOARD",
        help=f"{text}: {', '.join(BOARDS)}",
        **options,
    )


def add_baud(parser: argparse._ActionsContainer) -> None:
    """--baud."""
    parser.add_argument(
        "--baud",
        type=at_least(1),
        default=DEFAULT_BAUD,
        help="the UART's rate (default: %(default)s)",
    )


@contextmanager
def reported_as(kind: type[CimError], *errors: type[Exception]) -> Iterator[None]:
    """Pass on errors of the packages below, which know no `CimError`, as one message."""
    try:
        yield
    except CimError:
        raise
    except errors as error:
        raise kind(str(error)) from None
