"""Work shared among threads. The kernel releases the GIL, so they run at once."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from numbers import Integral
from typing import TypeVar

from ._errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(workers: int) -> int:
    """The threads that a `workers` argument asks for. As in SciPy, -1 means one for each core."""
    if not isinstance(workers, Integral) or not (workers >= 1 or workers == -1):
        raise InputError(f"workers must be 1 or more, or -1 for every core (got {workers!r})")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) if workers == -1 else int(workers)


def in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """A lazy `map`. It reads two items ahead for each thread, and none if there is only one."""
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads, "cimfpga") as pool:
        yield from pipelined(lambda item: pool.submit(function, item), items, 2 * threads)


def pipelined(
    submit: Callable[[Item], Future[Result]], items: Iterable[Item], depth: int
) -> Iterator[Result]:
    """Each item's result, in order, with up to `depth` more under way. Closing cancels those."""
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(submit(item))
            if len(pending) > depth:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
