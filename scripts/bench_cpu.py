"""Time the CPU engine beside `scipy.stats.kendalltau`, in one run on one machine.

    python scripts/bench_cpu.py            # Markdown tables
    python scripts/bench_cpu.py --check    # and exit with 1 if a target is missed

The jobs of a comparison take turns, and each is credited with the processor time of its fastest
turn, so that other load on the machine counts against neither. The figure for two threads goes by
the wall clock, and needs two idle cores.
"""

import argparse
import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from math import comb, inf
from time import perf_counter, process_time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import kendalltau
from tables import markdown

import cimfpga
from cim_golden import Settings
from cim_golden.signals import KINDS
from cimfpga._cpu import CpuEngine
from cimfpga._threads import in_threads

WINDOW, WINDOWS = 4096, 32
STREAMED = ("continuous", "adc16", "adc8", "hybrid")
"""The window and the kinds of data with which `cimfpga bench` measures the largest board."""
LEAST_SPEED_UP = 1.7

# Windows counts processor time only in steps of 16 ms.
CPU_CLOCK = perf_counter if sys.platform == "win32" else process_time


class Job(NamedTuple):
    """A call, and how many pairs of signals it measures."""

    call: Callable[[], object]
    pairs: int


class Comparison(NamedTuple):
    """CIM against SciPy on the same kind of data. A `target` is the most SciPy calls for a pair."""

    title: str
    ours: Job
    scipy: Job
    target: float | None = None


def race(jobs: list[Job], seconds: float, clock: Callable[[], float] = CPU_CLOCK) -> list[float]:
    """Each job's least time for a pair, over at least 5 turns and about `seconds` in all."""
    for job in jobs:
        job.call()  # Compiles, or loads the cache.
    best, turns, deadline = [inf] * len(jobs), 0, perf_counter() + seconds
    while turns < 5 or perf_counter() < deadline:
        for index, job in enumerate(jobs):
            start = clock()
            job.call()
            best[index] = min(best[index], (clock() - start) / job.pairs)
        turns += 1
    return best


def one_by_one(function: Callable[..., object], xs: NDArray[Any], ys: NDArray[Any]) -> Job:
    """A call for each row. The rows differ, so that the processor cannot learn their branches."""
    return Job(lambda: [*map(function, xs, ys)], len(xs))


def all_pairs(table: NDArray[np.float64], workers: int = 1) -> Job:
    """`pairwise`, from the raw table to the finished matrix."""
    return Job(lambda: cimfpga.pairwise(table, workers=workers).statistic, comb(table.shape[1], 2))


def sorting(rng: np.random.Generator, threads: int) -> Job:
    """Work with no serial part, which shows how much a second thread can gain on this machine."""
    blocks = rng.normal(size=(20, 10, 10_000))
    return Job(lambda: deque(in_threads(np.sort, blocks, threads), maxlen=0), 1)


def comparisons(rng: np.random.Generator) -> Iterator[Comparison]:
    x, y = rng.normal(size=(2, 100, 500))
    scipy = one_by_one(kendalltau, x, y)
    yield Comparison("`pairwise`, 500 × 100", all_pairs(x.T), scipy, 1 / 20)
    yield Comparison("`cim`, n = 500", one_by_one(cimfpga.cim, x, y), scipy, 1)
    yield Comparison("`cim` and its `regions`, n = 500", one_by_one(_regions, x, y), scipy)

    labels = np.tile(rng.integers(5, size=500), (len(x), 1))
    scores = Job(partial(cimfpga.cim_scores, x.T, labels[0]), len(x))
    title = "`cim_scores`, 500 × 100 against a five-level label"
    yield Comparison(title, scores, one_by_one(kendalltau, x, labels), 1)

    x, y = rng.normal(size=(2, 1, 1_000_000))
    scipy = one_by_one(kendalltau, x, y)
    yield Comparison("`cim`, n = 1,000,000", one_by_one(cimfpga.cim, x, y), scipy, 1.5)
    yield Comparison("`cim` and its `regions`, n = 1,000,000", one_by_one(_regions, x, y), scipy)


def _regions(x: NDArray[Any], y: NDArray[Any]) -> object:
    return cimfpga.cim(x, y).regions


def windowed(rng: np.random.Generator, kind: str) -> list[Job]:
    """Raw 16-bit windows through the engine, which does a board's work, and through `stream`."""
    samples = np.array([KINDS[kind](rng, WINDOW) for _ in range(WINDOWS)], np.int16)
    xs, ys = samples[:, 0], samples[:, 1]
    return [
        one_by_one(partial(CpuEngine().estimate, settings=Settings()), xs, ys),
        Job(lambda: [*cimfpga.stream([(xs.ravel(), ys.ravel())], WINDOW)], WINDOWS),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--check", action="store_true", help="fail if a target is missed")
    parser.add_argument("--seconds", type=float, default=3, help="for each comparison (default: 3)")
    args = parser.parse_args()
    rng, rows, missed = np.random.default_rng(0), [], []

    for title, ours, scipy, target in comparisons(rng):
        cost, peer = race([ours, scipy], args.seconds)
        rows.append([title, _time(cost), _time(peer), _ratio(cost / peer), _ratio(target)])
        if target and cost / peer > target:
            missed.append(title)
    print(markdown(["Job", "CIM, a pair", "`kendalltau`", "Ratio", "Target"], rows))

    table = rng.normal(size=(500, 100))
    jobs = [all_pairs(table, 1), all_pairs(table, 2), sorting(rng, 1), sorting(rng, 2)]
    one, two, control_one, control_two = race(jobs, 3 * args.seconds, perf_counter)
    print(
        f"\nTwo threads on `pairwise`: {one / two:.2f} times one (target: {LEAST_SPEED_UP}). "
        f"On NumPy's sort, as a control: {control_one / control_two:.2f}.\n"
    )
    if one / two < LEAST_SPEED_UP:
        missed.append("two threads")

    times = race([job for kind in STREAMED for job in windowed(rng, kind)], args.seconds)
    rates = [f"{WINDOW / time / 1e6:.1f}" for time in times]
    rows = [["CPU engine, one thread", *rates[::2]], ["The same, through `stream`", *rates[1::2]]]
    print(markdown(["Million samples a second", *STREAMED], rows))
    if missed:
        print(f"\nmissed: {'; '.join(missed)}", file=sys.stderr)
    return int(args.check and bool(missed))


def _time(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs" if seconds < 0.01 else f"{seconds * 1e3:.0f} ms"


def _ratio(ratio: float | None) -> str:
    if ratio is None:
        return ""
    return f"1/{1 / ratio:.3g}" if ratio < 0.1 else f"{ratio:.2g}"


if __name__ == "__main__":
    sys.exit(main())
