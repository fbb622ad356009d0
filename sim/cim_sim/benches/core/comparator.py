"""The region comparator. The bench stands in for the pair counter, with the models' tables."""

from bisect import bisect_left
from collections import deque
from functools import cache, partial
from itertools import pairwise, product
from math import comb
from typing import Any

import cocotb
import pytest

from cim_golden import Settings, blocks
from cim_golden.blocks import Log, Step
from cim_golden.bounds import (
    SLACK,
    Interval,
    Scan,
    contenders,
    most_overlap,
    size_bounds,
    verdict,
    weigh,
    weight_shift,
)
from cim_golden.fixed import ONE, TAU_BITS, THRESHOLD_BITS, encode, ratio, splits
from cim_golden.pairs import COUNTS, Counts
from cim_golden.ranks import AXES, BANDS
from cim_golden.schedule import BURST, schedule
from cim_golden.settings import VARIANTS
from cim_hw.config import CELLS, DEPTH
from cim_hw.ports import cycle_bits

from ..bench import STALLS
from .block import PATIENCE, BlockBench, agree
from .windows import Fields, Tables, corners, counts_fields, drawn, header, mixed, records, signed


def _steps(bench: BlockBench, bursts: int) -> list[Fields]:
    """Each band as a whole, and then bursts of random steps."""
    random, steps = bench.random, []
    for band in range(len(BANDS)):
        whole = {"band": band, "level": 0, "first": 0, "last": CELLS - 1}
        steps.append(whole | {"opens": 1, "closes": 1})
    for _ in range(bursts):
        band, level = random.randrange(len(BANDS)), random.choice([2, 3, 4, DEPTH, DEPTH])
        width = CELLS >> level
        first = random.randrange(0, CELLS, width)
        ends = range(random.randrange(first, CELLS, width) + width, CELLS + 1, width)[:4]
        for end in ends:
            step = {"band": band, "level": level, "first": first, "last": end - 1}
            steps.append(step | {"opens": end == ends[0], "closes": end == ends[-1]})
    return [step | {flag: random.randrange(2) for flag in ("exact", "scores")} for step in steps]


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def ranges_count_the_pairs_of_each_step(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "ranges", stall)
    tables, size = Tables(bench, "counts"), bench.config.max_window
    for window in mixed(bench):
        tables.window, steps, expected = window, _steps(bench, 12 if stall else 4), []
        for step in steps:
            strip, cells = window.strips[0][step["band"]], (step["first"], step["last"] + 1)
            firsts = strip.firsts(*cells) % size * bench.config.pipelined
            counts = counts_fields(strip.measure(*cells)[0])
            expected.append({"scan": step, **counts, "firsts": firsts})
        agree(await bench.pump(steps), expected)


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def bounds_limit_k_at_each_edge(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "bounds", stall)
    top, random = bench.config.max_window, bench.random
    # The levels of v say nothing about a discrete u. In a shorter window they could not seem to.
    sets = [(Counts(top, 1, comb(top, 2) // 2, comb(top // 50, 2)), top - top // 50)]
    for m in [3, 4, top, top, *(random.randint(4, top >> random.randrange(8)) for _ in range(40))]:
        pairs = comb(m, 2)
        for _ in range(8):
            firsts = random.choice([0, 1, m // 2, m // 2 + 1, random.randrange(m), m >> 4])
            edge = pairs >> max(0, firsts.bit_length() - 1)
            tied = random.choice([edge - 1, edge, edge + 1, random.randrange(pairs)])
            tied = min(max(tied, (m + 1) // 2), pairs - 1)
            other = random.choice([0, min(tied, comb(m // 50, 2))])
            size = random.choice([pairs - tied, 1, random.randint(1, pairs - tied)])
            counts = Counts(m, random.choice([size, -size]), *random.sample([tied, other], 2))
            sets.append((counts, firsts))
    items = [counts_fields(counts) | {"firsts": firsts} for counts, firsts in sets]
    most = [most_overlap(counts, firsts) for counts, firsts in sets]
    expected = [k and c.denominators(0)[0] + k for k, (c, _) in zip(most, sets, strict=True)]
    agree([0 if r["zero"] else r["widest"] for r in await bench.pump(items)], expected, items)


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def gauge_bounds_each_step_or_asks_for_k(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "gauge", stall)
    tables, pipelined, asked = Tables(bench, "counts"), bench.config.pipelined, []
    due: deque[tuple[int, Fields]] = deque()

    def reply() -> None:
        if bench.get("overlap_replies_valid") and bench.get("overlap_replies_ready"):
            due.popleft()
        if bench.get("overlap_jobs_valid") and bench.get("overlap_jobs_ready"):
            asked.append(bench.get("overlap_jobs_payload"))
            delay = bench.random.choice([1, 1, 5, 150 * pipelined])
            due.append((bench.cycle + delay, tables.window.reply(tables.axis, asked[-1])))
        bench.set("overlap_jobs_ready", bench.random.random() >= stall)
        bench.set("overlap_replies_valid", bool(due) and due[0][0] <= bench.cycle)
        if due:
            bench.set("overlap_replies_payload", due[0][1])

    bench.each_clock(reply)
    windows = drawn(bench, "discrete", "hybrid", "zero-inflated", "steps", "hybrid")
    windows += [] if stall else corners(bench, "two levels that overlap fully")
    for index, tables.window in enumerate(windows):
        tables.axis, variant = index // 2 % 2, VARIANTS[index == 4]
        bench.set("variant", VARIANTS.index(variant))
        steps, expected, jobs = _steps(bench, 14 if pipelined else 1), [], []
        for step in steps:
            strip = tables.window.strips[tables.axis][step["band"]]
            counts, k = strip.measure(*(cells := (step["first"], step["last"] + 1)))
            counts, firsts = COUNTS[variant](*counts), strip.firsts(*cells)
            sizes = size_bounds(counts, firsts)[not pipelined :]
            if step["exact"] and most_overlap(counts, firsts) if pipelined else counts.may_overlap:
                where = {name: step[name] for name in ("band", "first", "last")}
                u_discrete = counts.tied_u > counts.tied_v
                jobs.append({"range": where, "m": counts.m, "u_discrete": u_discrete})
                sizes = (abs(ratio(counts.s, *counts.denominators(k))),) * len(sizes)
            for high, size in enumerate(sizes, not pipelined):
                tau = {"size": size, "negative": counts.s < 0}
                expected.append({"scan": step, "m": counts.m, "tau": tau, "high": high})
        asked.clear()
        agree(await bench.pump(steps, len(expected)), expected)
        agree(asked, jobs)


@cocotb.test()
async def gauge_keeps_its_dividers_busy(dut: Any) -> None:
    bench = await BlockBench.of(dut, "gauge")
    if not bench.config.pipelined:
        pytest.skip("the serial form takes one step at a time")
    tables, sink = Tables(bench, "counts"), bench.sink("o")
    (tables.window,), tables.axis = drawn(bench, "continuous"), 0
    bench.source("i").send(_steps(bench, 0) * 3)
    await bench.until(lambda: len(sink.times) == 18, 1000, "the last result")
    # Five shared dividers take four steps at once: each step must find two of them free.
    assert sink.times[6] - sink.times[0] < 2 * TAU_BITS


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def split_turns_at_the_very_threshold(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "split", stall)
    random, top = bench.random, bench.config.max_window
    falls = [(ONE, 0, top), (ONE, 0, 2), (ONE, ONE - 1, top), (ONE, ONE, 9), (5, 5, 9), (0, ONE, 9)]
    for _ in range(20):
        before, after = sorted(random.choices(range(ONE + 1), k=2), reverse=True)
        falls.append((before, after, random.randint(2, top >> random.randrange(8))))
    for before, after, m in falls:
        # The least threshold that forbids the split, and the one below it.
        edge = _first(1 << THRESHOLD_BITS, before, after, m)
        for threshold in {max(edge - 1, 0), min(edge, (1 << THRESHOLD_BITS) - 1)}:
            sizes = [before, after, before]
            got = await _verdicts(bench, [(Interval(size, size), m) for size in sizes], threshold)
            expected = [splits(sizes[k], sizes[k + 1], m, threshold) for k in (0, 1)]
            assert got == expected, (before, after, m, threshold)


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def split_is_unsure_where_the_bounds_disagree(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "split", stall)
    random, steps = bench.random, [(Interval(0, 0), 100)]
    for _ in range(60):
        low = random.randrange(40_000)
        grown = Interval(low, low + random.randrange(20_000) * bench.config.pipelined)
        steps.append(random.choice([steps[-1], *[(grown, steps[-1][1] + 1)] * 3]))
    expected = [
        m != its_m and verdict(before, after, m, 26909)
        for (before, its_m), (after, m) in pairwise(steps)
    ]
    agree(await _verdicts(bench, steps, 26909), expected, steps[1:])


async def _verdicts(
    bench: BlockBench, steps: list[tuple[Interval, int]], threshold: int
) -> list[bool | None]:
    """The verdict on each step but the first, or None where it is unsure."""
    bench.set("threshold", threshold)
    ends = (0, 1) if bench.config.pipelined else (1,)
    items = [{"size": size[high], "m": m, "high": high} for size, m in steps for high in ends]
    results = (await bench.pump(items))[2 * len(ends) - 1 :: len(ends)]
    assert not any(result["splits"] and result["unsure"] for result in results)
    return [None if result["unsure"] else bool(result["splits"]) for result in results]


def _first(limit: int, before: int, after: int, m: int) -> int:
    return bisect_left(range(limit), True, key=lambda t: not splits(before, after, m, t))


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def scans_settle_on_the_right_steps(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "scans", stall)
    sink, random, pipelined = bench.sink("steps"), bench.random, bench.config.pipelined
    flying: deque[tuple[int, Fields]] = deque()
    exact: deque[int] = deque([0], maxlen=2)
    ends = {"closed": 0, "finished": 0}
    latest: dict[tuple[int, int, int], int] = {}
    share = delay = 0.0

    @cache
    def falls(*_: int) -> bool:
        return random.random() < share

    def decide() -> None:
        if bench.get("steps_valid") and bench.get("steps_ready"):
            step = bench.get("steps_payload")
            latest[step["band"], step["level"], step["last"] + 1] = step["first"]
            flying.append((bench.cycle + int(delay), step))
        due = bool(flying) and flying[0][0] <= bench.cycle
        bench.set("verdicts_valid", due)
        if due:
            step = flying.popleft()[1]
            assert pipelined or bench.get("steps_payload") == step, "the step was not held"
            cells = step["band"], step["level"], step["first"], step["last"] + 1
            # The verdict on a step that opens a burst compares it with another scan's.
            split = random.randrange(2) if step["opens"] else falls(*cells)
            exact.append(step["exact"])
            unsure = pipelined and (step["opens"] or not all(exact)) and random.random() < 0.1
            answer = {"splits": split and not unsure, "unsure": unsure}
            bench.set("verdicts_payload", {"scan": step} | answer)
        for name in ends if pipelined else ():
            ends[name] += bench.get(name)

    bench.each_clock(decide)
    for depth, share, delay in ((DEPTH, 0.2, 70 * pipelined), (0, 1, 2), (3, 1, 9), (4, 0, 2)):  # noqa: B007
        falls.cache_clear()
        latest.clear()
        ends.update(closed=0, finished=0)
        bench.set("depth", depth)
        bench.set("run", 1)
        await bench.high("done")
        assert not flying, "done came before the last verdict"
        expected = {
            (band, level, end): first
            for band in range(len(BANDS))
            for level in range(depth + 1)
            for first, end in blocks.scan_steps(level, partial(falls, band, level))
        }
        steps = await sink.receive(len(sink))
        await sink.expect([])
        assert latest == expected
        if pipelined:
            await _check_bursts(bench, steps)
            regions = {(band, level, first) for (band, level, _), first in expected.items()}
            scans = len(BANDS) * (depth + 1)
            assert ends == {"closed": len(regions) - scans, "finished": scans}
        assert bench.get("done")
        bench.set("run", 0)
        await bench.cycles(1)


async def _check_bursts(bench: BlockBench, steps: list[Fields]) -> None:
    """Bursts are as long as they may be, and ask for no more than two exact steps."""
    place = 0
    for step in steps:
        place = 0 if step["opens"] else place + 1
        assert step["closes"] == (place == BURST - 1 or step["last"] == CELLS - 1)
        assert not step["scores"]
        assert place < 2 or not step["exact"]
    flags = {"opens": 1, "closes": 1, "exact": 1, "scores": 1}
    extra = [step | flags for step in _steps(bench, 2)]
    bench.source("extra").send(extra)
    await bench.sink("steps").expect(extra)


def _random_regions(bench: BlockBench, axis: int, spread: int) -> dict[Scan, list[Fields]]:
    """Each scan's regions, whose |τ| lie within `spread` of each other."""
    random, n, scans = bench.random, bench.config.max_window, {}
    base = random.choice([ONE, random.randint(spread, ONE)])
    for band, members in enumerate((n, n // 2, n // 2)):
        for level in range(DEPTH + 1):
            width, size = CELLS >> level, base - random.randrange(spread)
            cuts = random.sample(range(width, CELLS, width), min(level, random.randrange(3)))
            counts = bench.rng.multinomial(members, [1 / (len(cuts) + 1)] * (len(cuts) + 1))
            scans[AXES[axis], BANDS[band], level] = [
                {"scan": {"band": band, "level": level, "first": first, "last": end - 1}}
                | {"m": int(m), "low": max(0, size - random.choice([0, 1, spread // 8]))}
                | {"high": size}
                for (first, end), m in zip(pairwise([0, *sorted(cuts), CELLS]), counts, strict=True)
            ]
    return scans


def _at_the_floor(bench: BlockBench, axis: int) -> dict[Scan, list[Fields]]:
    """Two perfect halves, and scans of the full band that reach their weight or just miss it."""
    n, scans = bench.config.max_window, {}
    few = 1 << weight_shift(n)  # the samples for which a unit of |τ| is a unit of weight
    for band, level in product(range(len(BANDS)), range(DEPTH + 1)):
        size = ONE - SLACK * n // few - 5 + level
        sizes = [(n // 2, ONE, ONE)] if band else [(n - few, ONE, ONE), (few, size - 1, size)]
        scans[AXES[axis], BANDS[band], level] = [
            {"scan": {"band": band, "level": level, "first": first, "last": first}}
            | {"m": m, "low": low, "high": high}
            for first, (m, low, high) in enumerate(sizes)
        ]
    return scans


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def scorer_asks_again_for_the_regions_of_contenders(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "scorer", stall)
    source, sink, size = bench.source("i"), bench.sink("steps"), bench.config.max_window
    noise = {"scan": {"band": 1, "first": 9}, "m": size, "low": 7, "high": ONE}
    for spread in (0, 2, 40, 40, 60, 100, 100, 30_000):
        weights: dict[Scan, Interval] = {}
        for axis in (0, 1):
            bench.set("axis", axis)
            scans = _random_regions(bench, axis, spread) if spread else _at_the_floor(bench, axis)
            expected = []
            for scan, regions in scans.items():
                sizes = [(r["m"], Interval(r["low"], r["high"])) for r in regions]
                weights[scan] = weigh(sizes, size)
            for scan in bench.random.sample(list(scans), len(scans)):
                *closed, final = scans[scan]
                for region in closed:
                    source.send([region, noise | {"closed": 1}, noise, noise])
                source.send([noise, final | {"finished": 1}])
                if scan in contenders(weights):
                    expected += [r["scan"] for r in scans[scan] if r["low"] != r["high"]]
            await source.drained()
            bench.set("scanned", 1)
            flags = {"opens": 1, "closes": 1, "exact": 1, "scores": 1}
            await sink.expect(step | flags for step in expected)
            assert bench.get("done") == (not expected)
            source.send({"scan": step | flags} for step in expected)
            await bench.high("done")
            await source.drained(1)
            bench.set("leave", 1)
            await bench.cycles(1)
            bench.set("leave", 0)
            bench.set("scanned", 0)
            await bench.cycles(1)
            assert not bench.get("done")


@cocotb.test()
async def scorer_waits_for_the_last_of_the_most_regions(dut: Any) -> None:
    bench = await BlockBench.of(dut, "scorer")
    source, steps, done = bench.source("i"), [], []
    for band, level in product(range(len(BANDS)), range(DEPTH + 1)):
        width = CELLS >> level
        for first in range(0, CELLS, width):
            steps.append({"band": band, "level": level, "first": first, "last": first + width - 1})
            region = {"scan": steps[-1], "m": 1, "low": 0, "high": ONE}
            ends = first + width == CELLS
            source.send([{}, region | {"finished": 1}] if ends else [region, {"closed": 1}, {}, {}])
    await source.drained()
    bench.each_clock(lambda: done.append(bench.get("done")))
    bench.set("scanned", 1)
    *earlier, last = await bench.sink("steps").receive(len(steps))
    source.send({"scan": step} for step in earlier)
    await source.drained()
    await bench.cycles(10)
    assert not any(done)
    source.send([{"scan": last}])
    await bench.high("done")


def _slots(log: Log) -> dict[tuple[int, int, int], Step]:
    """The log by axis, band and slot."""
    return {
        (AXES.index(axis), BANDS.index(band), (1 << level) + index): step
        for (axis, band, level), steps in log.items()
        for index, step in enumerate(steps)
    }


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def scanner_logs_every_scan(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "scanner", stall)
    tables, source, log = Tables(bench, "counts", "index"), bench.source("i"), bench.sink("log")
    pipelined, size = bench.config.pipelined, bench.config.max_window
    windows = drawn(bench, "steps", longest=16) if stall else corners(bench, "most regions")
    windows += drawn(bench, "discrete", *["steps", "zero-inflated", "steps"] * pipelined)
    depths = (3 if stall else DEPTH, 1, 4, 3, 2) if pipelined else (2, 1)
    bench.sink("o")
    for index, (window, depth) in enumerate(zip(windows, depths, strict=True)):
        settings = Settings(2.0**-depth, (0.9, 0.2)[index % 2], VARIANTS[index == 4])
        its_header = header(bench, index, window.n, **encode(settings))
        tables.window = window
        await window.store(bench, its_header["bank"])
        for tables.axis in (0, 1):
            source.send([its_header | {"axis": tables.axis}])
            await source.drained(PATIENCE)
        logged = await log.receive(len(log))
        await bench.sink("o").expect([its_header | {"axis": 1}], 1)
        assert {entry["bank"] for entry in logged} == {its_header["odd"]}
        got = {
            (e["axis"], e["band"], e["slot"]): Step(
                piece["m"], signed(piece["tau"]), piece["starts"]
            )
            for e in logged
            for piece in [e["piece"]]
        }
        if pipelined:
            expected = _slots(schedule(window.x, window.y, settings, size).log)
        else:
            threshold = its_header["settings"]["threshold"]
            expected = _slots(blocks.scan_log(window.x, window.y, depth, threshold))
        agree(sorted(got.items()), sorted(expected.items()))
        assert not log, "a step was logged after its header had gone"


def _random_log(bench: BlockBench, n: int, depth: int, close: bool) -> Log:
    """Any scans of `n` samples. If `close`, their weights differ by about `n`, or not at all."""
    random, log = bench.random, {}
    lower, share = random.choice([n, n // 2, random.randint(1, n)]), random.choice([0.1, 0.5, 1])
    base = random.choice([2, ONE, random.randint(2, ONE)])
    for axis in AXES:
        for band, members in zip(BANDS, (n, lower, n - lower), strict=True):
            for level in range(depth + 1):
                steps, m = [], 0
                for index, more in enumerate(
                    bench.rng.multinomial(members, [2.0**-level] * 2**level)
                ):
                    starts = index == 0 or random.random() < share
                    m = int(more) + (0 if starts else m)
                    size = base - random.randrange(3) if close else random.randint(0, ONE)
                    steps.append(Step(m, random.choice([size, -size]) if m else 0, starts))
                log[axis, band, level] = steps
    return log


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def judge_reports_the_best_scans(dut: Any, stall: float) -> None:
    bench = await BlockBench.of(dut, "judge", stall)
    source, results, top = bench.source("log"), bench.sink("results"), bench.config.max_window
    source.stall = 0
    for index, depth in enumerate([DEPTH - bool(stall), *[0, 1, 1, 2] * 3]):
        n = bench.random.choice([top, top, 2, bench.random.randint(2, top)]) if index else top
        log = dict(_random_log(bench, n, depth, close=index % 3 > 0))
        if index == 0:
            # The finest scans of the second axis win, with the greatest weight there is.
            for half in BANDS[1:]:
                finest = log["y", half, depth]
                log["y", half, depth] = [step._replace(tau=-ONE * bool(step.m)) for step in finest]
        its_header = header(bench, index, n, depth=depth, axis=1)
        for (axis, band, slot), step in _slots(log).items():
            tau = {"size": abs(step.tau), "negative": step.tau < 0}
            piece = {"m": step.m, "tau": tau, "starts": step.starts}
            where = {"axis": axis, "band": band, "slot": slot, "bank": its_header["odd"]}
            source.send([where | {"piece": piece}])
        await source.drained()
        now = bench.random.getrandbits(cycle_bits(bench.config))
        cycles = (now - its_header["start"]) % (1 << cycle_bits(bench.config))
        bench.set("now", now)
        bench.source("i").send([its_header])
        await results.expect(records(blocks.judge(log, n, depth), n, cycles=cycles), 5000)
        await bench.source("i").drained(1)
