"""Time the CPU engine beside `scipy.stats.kendalltau`, in one run on one machine.

    python scripts/bench_cpu.py recordings.npz     # Markdown tables
    python scripts/bench_cpu.py --only threads     # one of them
    python scripts/bench_cpu.py --check            # exit with 1 if a ratio is worse than its limit

The file holds arrays of shape (samples, 2) and type int16, and the first 4096 samples of each are
used. Without it, the parts that need recordings are left out.

The jobs of a comparison take turns, and each is credited with the processor time of its fastest
turn, so that other load on the machine counts against neither. The figures for two threads go by
the wall clock, and need two idle cores.
"""

import argparse
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import comb, inf
from statistics import median
from time import perf_counter, process_time
from typing import Any, NamedTuple

import numpy as np
import recordings
from numpy.typing import NDArray
from scipy.stats import kendalltau
from tables import markdown

import cimfpga
from cim_golden.signals import FAMILIES, tied_vectors
from cimfpga._threads import in_threads

WINDOW = 4096
LEAST_SPEED_UP = 1.7

# Windows counts processor time only in steps of 16 ms.
CPU_CLOCK = perf_counter if sys.platform == "win32" else process_time


class Job(NamedTuple):
    """A call, and how many pairs of signals it measures."""

    call: Callable[[], object]
    pairs: int = 1


class Comparison(NamedTuple):
    """CIM against SciPy on the same data. The `limit` is the most SciPy calls for a pair."""

    title: str
    ours: Job
    scipy: Job
    limit: float = inf


@dataclass
class Bench:
    """One run. `seconds` is for each comparison, and `recordings` is [which, channel, sample]."""

    seconds: float
    recordings: NDArray[np.int16]
    missed: list[str] = field(default_factory=list)

    def race(self, jobs: list[Job], clock: Callable[[], float] = CPU_CLOCK) -> list[float]:
        """Each job's least time for a pair, over at least 3 turns."""
        jobs[0].call()  # Compiles, or loads the cache.
        best, turns, deadline = [inf] * len(jobs), 0, perf_counter() + self.seconds
        while turns < 3 or perf_counter() < deadline:
            for index, job in enumerate(jobs):
                start = clock()
                job.call()
                best[index] = min(best[index], (clock() - start) / job.pairs)
            turns += 1
        return best

    def compare(self, comparisons: Iterable[Comparison], *, rate: bool = False) -> str:
        """A table of ratios; with `rate`, also the new samples a second that a job takes in."""
        rows = []
        for title, ours, scipy, limit in comparisons:
            cost, peer = self.race([ours, scipy])
            rows.append([title, _time(cost), _time(peer), _ratio(cost / peer)])
            if rate:
                rows[-1].append(f"{self.recordings[:, 0].size / (cost * ours.pairs) / 1e6:.1f}")
            if cost / peer > limit:
                self.missed.append(f"{title} (limit: {_ratio(limit)})")
        header = ["Job", "CIM, a pair", "`kendalltau`", "Ratio"]
        return markdown(header + rate * ["Million samples a second"], rows)


def one_by_one(function: Callable[..., object], xs: NDArray[Any], ys: NDArray[Any]) -> Job:
    """A call for each row. The rows differ, so that the processor cannot learn their branches."""
    return Job(lambda: [*map(function, xs, ys)], len(xs))


def all_pairs(table: NDArray[np.float64], workers: int = 1) -> Job:
    """`pairwise`, from the raw table to the finished matrix."""
    return Job(lambda: cimfpga.pairwise(table, workers=workers).statistic, comb(table.shape[1], 2))


def recorded(bench: Bench) -> str:
    """The recordings one by one, and end to end as one signal."""
    xs, ys = bench.recordings.swapaxes(0, 1)
    x, y, scipy = xs.ravel(), ys.ravel(), one_by_one(kendalltau, xs, ys)

    def sliding(function: Callable[..., object], hop: int) -> Job:
        return Job(partial(function, x, y, window=WINDOW, hop=hop), (len(x) - WINDOW) // hop + 1)

    comparisons = [
        Comparison("`cim` of each window", one_by_one(cimfpga.cim, xs, ys), scipy, 0.6),
        Comparison("`stream`, back to back", sliding(_streamed, WINDOW), scipy),
        Comparison("`rolling`, back to back", sliding(cimfpga.rolling, WINDOW), scipy),
        Comparison("`rolling`, hop 512", sliding(cimfpga.rolling, 512), scipy),
        Comparison("`rolling`, hop 256", sliding(cimfpga.rolling, 256), scipy, 0.5),
    ]
    return bench.compare(comparisons, rate=True)


def _streamed(x: NDArray[Any], y: NDArray[Any], window: int, hop: int) -> object:
    return [*cimfpga.stream([(x, y)], window, hop)]


def shifts(bench: Bench) -> str:
    """The shift test and a scan of lags, on up to eight recordings spread over the file."""
    some = bench.recordings[:: -(-len(bench.recordings) // 8)]
    calls: dict[str, Callable[..., object]] = {
        "`test`, 999 shifts": partial(cimfpga.test, null="shift", resamples=999),
        "`test`, all 4,095 shifts": partial(cimfpga.test, null="shift", resamples=WINDOW - 1),
        "`lags`, 81 lags": partial(cimfpga.lags, max_lag=40),
    }
    rows = []
    for title, call in calls.items():
        times = bench.race([Job(partial(call, x, y)) for x, y in some])
        rows.append([title, *(_time(pick(times)) for pick in (min, median, max))])
    return markdown(["Job", "Fastest recording", "Median", "Slowest"], rows)


def ties(bench: Bench) -> str:
    """The ratio for the worst of each family's six windows, and their mean."""
    vectors = [*tied_vectors(WINDOW)]
    samples = np.array([(vector.x, vector.y) for vector in vectors], np.int16)
    calls: list[Callable[..., object]] = [cimfpga.cim, kendalltau]
    jobs = [Job(partial(call, x, y)) for call in calls for x, y in samples]
    ours, scipy = np.reshape(bench.race(jobs), (2, len(FAMILIES), -1))
    rows = [
        [family, _ratio(ratios.mean()), _ratio(ratios.max())]
        for family, ratios in zip(FAMILIES, ours / scipy, strict=True)
    ]
    return markdown(["Tied channel", "Mean ratio", "Worst ratio"], rows)


def tables(bench: Bench) -> str:
    """Independent normal samples, as a table and as one pair."""
    return bench.compare(_on_normal_samples(np.random.default_rng(0)))


def _on_normal_samples(rng: np.random.Generator) -> Iterator[Comparison]:
    x, y = rng.normal(size=(2, 100, 500))
    scipy = one_by_one(kendalltau, x, y)
    yield Comparison("`pairwise`, 500 × 100", all_pairs(x.T), scipy, 1 / 40)
    for decimals in (2, 1, 0):
        peer = one_by_one(kendalltau, x.round(decimals), y.round(decimals))
        title = f"The same, rounded to steps of {10**-decimals:g}"
        yield Comparison(title, all_pairs(x.T.round(decimals)), peer)

    labels = np.tile(rng.integers(5, size=500), (len(x), 1))
    scores = Job(partial(cimfpga.cim_scores, x.T, labels[0]), len(x))
    title = "`cim_scores`, 500 × 100 against a five-level label"
    yield Comparison(title, scores, one_by_one(kendalltau, x, labels), 1)
    yield Comparison("`cim`, n = 500", one_by_one(cimfpga.cim, x, y), scipy, 1)
    yield Comparison("`cim` and its `regions`, n = 500", one_by_one(_regions, x, y), scipy)

    x, y = rng.normal(size=(2, 1, 1_000_000))
    scipy = one_by_one(kendalltau, x, y)
    yield Comparison("`cim`, n = 1,000,000", one_by_one(cimfpga.cim, x, y), scipy, 1.5)


def _regions(x: NDArray[Any], y: NDArray[Any]) -> object:
    return cimfpga.cim(x, y).regions


def threads(bench: Bench) -> str:
    """What a second thread gains. NumPy's sort has no serial part, so it shows the most."""
    rng = np.random.default_rng(0)
    table, blocks = rng.normal(size=(500, 100)), rng.normal(size=(20, 10, 10_000))
    larger, (x, y) = rng.normal(size=(500, 300)), rng.integers(-999, 999, (2, WINDOW), np.int16)
    calls: dict[str, Callable[[int], object]] = {
        "`pairwise`, 500 × 100": lambda workers: all_pairs(table, workers).call(),
        "`pairwise`, 500 × 300": lambda workers: all_pairs(larger, workers).call(),
        "`lags`, 801 lags of 4096 samples": lambda workers: cimfpga.lags(
            x, y, max_lag=400, workers=workers
        ),
        "NumPy's sort": lambda workers: deque(in_threads(np.sort, blocks, workers), maxlen=0),
    }
    gains = {}
    for title, call in calls.items():
        one, two = bench.race([Job(partial(call, workers)) for workers in (1, 2)], perf_counter)
        gains[title] = one / two
    if gains["`pairwise`, 500 × 100"] < LEAST_SPEED_UP:
        bench.missed.append(f"two threads on `pairwise` (limit: {LEAST_SPEED_UP})")
    rows = [[title, f"{gain:.2f}"] for title, gain in gains.items()]
    return markdown(["Job", "Two threads, times one"], rows)


PARTS = {part.__name__: part for part in (recorded, shifts, ties, tables, threads)}
NEED_RECORDINGS = ("recorded", "shifts")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    recordings.add_argument(parser, WINDOW, required=False)
    parser.add_argument("--only", choices=PARTS, action="append", help="by default, every part")
    parser.add_argument("--check", action="store_true", help="fail if a limit is passed")
    parser.add_argument("--seconds", type=float, default=3, help="for each comparison (default: 3)")
    args = parser.parse_args()
    windows = [recording[:WINDOW].T for recording in (args.recordings or {}).values()]
    bench = Bench(args.seconds, np.ascontiguousarray(windows, np.int16))
    warnings.simplefilter("ignore", cimfpga.CimWarning)

    for name in args.only or PARTS:
        if args.recordings or name not in NEED_RECORDINGS:
            print(PARTS[name](bench), end="\n\n", flush=True)
        elif args.only:
            parser.error(f"{name} needs a file of recordings")
        else:
            print(f"skipped {name}: it needs a file of recordings", file=sys.stderr)
    if bench.missed:
        print(f"missed: {'; '.join(bench.missed)}", file=sys.stderr)
    return int(args.check and bool(bench.missed))


def _time(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs" if seconds < 0.005 else f"{seconds * 1e3:.0f} ms"


def _ratio(ratio: float) -> str:
    return f"1/{1 / ratio:.3g}" if ratio < 0.1 else f"{ratio:.2f}"


if __name__ == "__main__":
    sys.exit(main())
