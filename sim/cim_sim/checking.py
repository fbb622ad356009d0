"""What the verification commands share: their frame, and holding the core to its model."""

import os
import signal
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, NoReturn, TypeVar

from cim_golden import FixedEstimate
from cim_golden.vectors import Vector
from cim_hw.config import Config

from .core import CoreError, Outcome, simulate
from .toolchain import BuildError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class CheckError(RuntimeError):
    """A check has failed, or cannot be run. The message says which, and why."""


def matched(
    config: Config,
    vectors: Iterable[Vector],
    model: Callable[[Vector], FixedEstimate] = Vector.modelled,
    **options: Any,
) -> Iterator[Outcome]:
    """`core.simulate`, but the first answer that differs from `model`'s is a `CoreError`."""
    for outcome in simulate(config, vectors, **options):
        vector, clocks = outcome.vector, outcome.finished - outcome.started
        if outcome.estimate != (wanted := model(vector)):
            raise CoreError(vector, f"the core gave\n  {outcome.estimate}\nand not\n  {wanted}")
        if not len(vector.x) <= outcome.cycles <= clocks:
            raise CoreError(vector, f"the core counted {outcome.cycles} cycles in {clocks} clocks")
        yield outcome


def command(
    name: str | None,
    description: str | None,
    add_options: Callable[[ArgumentParser], None],
    check: Callable[[Namespace], None],
) -> NoReturn:
    """Be the program `python -m name`. Its status is 0 only if `check` returns."""
    parser = ArgumentParser(prog=f"python -m {name}", description=description)
    add_options(parser)
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        check(options)
    except (CheckError, CoreError, BuildError, OSError) as error:
        parser.exit(1, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "interrupted\n")
    parser.exit(0)


def whole_number(least: int) -> Callable[[str], int]:
    """The type of an option."""

    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise ArgumentTypeError(f"must be a whole number from {least} up, not {text!r}")
        return int(text)

    return parse


def add_jobs(parser: ArgumentParser) -> None:
    """Add `--jobs`, for `in_threads` or `in_processes`."""
    cores = os.cpu_count() or 1
    parser.add_argument("--jobs", type=whole_number(1), default=cores, help="at once (%(default)s)")


def in_threads(
    work: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int
) -> list[_Result]:
    """`work` on each item, for work that waits on other programs."""
    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(work, items))


def in_processes(
    work: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int
) -> Iterator[_Result]:
    """`work` on each item, for work in Python. The results come in order, up to the first error."""
    quiet = signal.SIGINT, signal.SIG_DFL  # so that Ctrl-C ends a worker without a traceback
    with ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=quiet) as pool:
        try:
            yield from pool.map(work, items)
        except BrokenExecutor:
            raise CheckError("a worker process died; if memory ran out, lower --jobs") from None
