"""The cell table: one pass along v counts the pairs of every range of cells along u.

Entry [j, i] of a half band's table is the number of pairs whose later sample, in v, lies in cell j
and whose earlier one lies left of cell i. So the diagonal holds the pairs that cell j adds to cells
[0, j), and column `first` those to take off again when a range starts at `first`. A last row counts
the samples left of each cell. Pairs across the two half bands follow from that row alone.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import inlined, inner
from .lanes import LANES, add_to_row, bump_above, popcount, zeros_for
from .ordering import first_place
from .workspace import (
    FULL,
    LOWER,
    RISING,
    SIZE,
    TIED_BOTH,
    TIED_U,
    TIED_V,
    UPPER,
    Cells,
    Counts,
    Sample,
)


@inlined
def cut(sample: Sample, cells: Cells, axis: int, n: int) -> int:
    """Cut an axis into cells. Returns the number of samples in the fullest."""
    ranks, count = sample.rank[axis], len(cells.offsets)
    depth, scale = popcount(count - 1), count / n
    for place in range(n):
        # (u * G - 1) // n for a rank u from 1, kept half a step clear of any rounding.
        cells.of_place[place] = np.int32((ranks[place] + (1 - 0.5 / count)) * scale)
    cells.edge[0] = cells.base[0] = fullest = 0
    for cell in range(count):
        cells.edge[cell + 1] = first_place(ranks, sample.stop[axis], n, (cell + 1) * n >> depth)
        size, words = cells.edge[cell + 1] - cells.edge[cell], 1
        while 64 * words < size:
            words *= 2
        cells.base[cell + 1] = cells.base[cell] + words
        fullest = max(fullest, size)
    return fullest


@inlined
def _table(count: int, kind: int, band: int, column: int) -> int:
    """The row at which a table's block of `LANES` columns starts."""
    blocks = (count + LANES - 1) // LANES
    return ((2 * kind + band - LOWER) * blocks + column // LANES) * (count + 1)


@inlined
def _entry(counts: Counts, wide: bool, table: int, row: int, column: int) -> int:
    index, lane = np.uint64(table + row), column % LANES
    return counts.wide[index, lane] if wide else counts.narrow[index, lane]


@inner
def _fill_table(
    rows: NDArray[Any],
    kind: int,
    band: int,
    count: int,
    cell_of: NDArray[np.uint16],
    stream: NDArray[np.uint32],
    v: NDArray[np.uint32],
) -> None:
    """Count a half band's `RISING` or `TIED_V` pairs. `stream` holds its places in `v` order."""
    for column in range(0, count, LANES):
        table = _table(count, kind, band, column)
        for row in range(table, table + count + 1):
            for lane in range(LANES):
                rows[np.uint64(row), lane] = 0
        seen = zeros_for(rows)
        if kind == RISING:
            for place in stream:
                add_to_row(rows, table + cell_of[place], seen)
                seen = bump_above(seen, cell_of[place] - column)
            add_to_row(rows, table + count, seen)
            continue
        for time in range(len(stream)):
            cell = cell_of[stream[time]]
            if time > 0 and v[time] == v[time - 1]:
                add_to_row(rows, table + cell, seen)
            else:
                seen = zeros_for(rows)
            seen = bump_above(seen, cell - column)


@inlined
def _rising_inside(cells: Cells, stream: NDArray[np.uint32], rising: NDArray[np.int64]) -> None:
    """Count the rising pairs inside each cell, and sum the samples' offsets in it.

    A bit marks each place seen so far. A cell of more than 64 places adds a binary tree, whose
    nodes count the marks in their left half.
    """
    of_place, edge, base, bits, tree, offsets = cells
    count = len(offsets)
    for index in range(base[count]):
        bits[index] = tree[index] = 0
    for index in range(count):
        offsets[index] = 0
    if base[count] == count:
        for place in stream:
            cell = of_place[place]
            offset = place - edge[cell]
            bit, marks = 1 << (offset & 63), bits[cell]
            bits[cell] = marks | bit
            rising[cell] += popcount(marks & (bit - 1))
            offsets[cell] += offset
        return
    for place in stream:
        cell = of_place[place]
        offset, root = place - edge[cell], base[cell]
        bit, word = 1 << (offset & 63), np.uint64(root + (offset >> 6))
        below = popcount(bits[word] & (bit - 1))
        bits[word] |= bit
        node = base[cell + 1] - root + (offset >> 6)
        while node > 1:
            is_right, node = node & 1, node >> 1
            below += is_right * tree[np.uint64(root + node)]
            tree[np.uint64(root + node)] += 1 - is_right
        rising[cell] += below
        offsets[cell] += offset


@inner
def _ties_inside(
    sample: Sample, cell_of: NDArray[np.uint16], totals: NDArray[np.int64], axis: int, n: int
) -> None:
    """Count the tied pairs inside each cell. Tied samples are neighbours, so these are runs."""
    u, v = sample.rank[axis], sample.other[axis]
    in_full = in_half = in_both = 0
    for place in range(1, n):
        same = u[place] == u[place - 1]
        is_upper = v[place] >= n // 2
        in_full = (in_full + 1) * same
        in_half = (in_half + 1) * (same & (is_upper == (v[place - 1] >= n // 2)))
        in_both = (in_both + 1) * (same & (v[place] == v[place - 1]))
        if same:
            totals[TIED_U, FULL, cell_of[place] + 1] += in_full
            totals[TIED_U, LOWER + is_upper, cell_of[place] + 1] += in_half
            totals[TIED_BOTH, LOWER + is_upper, cell_of[place] + 1] += in_both
    v, stream, run = sample.rank[1 - axis], sample.link[1 - axis], 0
    for time in range(1, n):
        cell = cell_of[stream[time]]
        run = (run + 1) * ((v[time] == v[time - 1]) & (cell == cell_of[stream[time - 1]]))
        totals[TIED_V, LOWER + (v[time] >= n // 2), cell + 1] += run


@inlined
def count_pairs(
    sample: Sample,
    cells: Cells,
    counts: Counts,
    axis: int,
    n: int,
    middle: int,
    wide: bool,
    tied: bool,
) -> None:
    """Fill the tables and totals of an axis. The upper band starts at place `middle` along v."""
    totals, count = counts.totals, len(cells.offsets)
    kinds = SIZE if tied else 1
    for kind in range(kinds):
        for band in range(3):
            for end in range(count + 1):
                totals[kind, band, end] = 0
    if tied:
        _ties_inside(sample, cells.of_place, totals, axis, n)

    for band in range(LOWER, UPPER + 1):
        start, stop = (0, middle) if band == LOWER else (middle, n)
        stream, v = sample.link[1 - axis, start:stop], sample.rank[1 - axis, start:stop]
        _rising_inside(cells, stream, totals[RISING, band, 1:])
        for kind in range(1 + tied):
            if wide:
                _fill_table(counts.wide, kind, band, count, cells.of_place, stream, v)
            else:
                _fill_table(counts.narrow, kind, band, count, cells.of_place, stream, v)
        for kind in range(kinds):
            total = 0
            for cell in range(count):
                total += totals[kind, band, cell + 1]
                if kind <= TIED_V:
                    total += _entry(counts, wide, _table(count, kind, band, cell), cell, cell)
                totals[kind, band, cell + 1] = total
        for cell in range(count):
            table = _table(count, RISING, band, cell)
            totals[SIZE, band, cell] = _entry(counts, wide, table, count, cell)
        totals[SIZE, band, count] = stop - start

    # Inside a cell, the lower samples before each upper one follow from the upper ones' offsets,
    # as Mann and Whitney's U does from a sum of ranks.
    totals[SIZE, FULL, 0] = across = 0
    for cell in range(count):
        end = cell + 1
        upper = totals[SIZE, UPPER, end] - totals[SIZE, UPPER, cell]
        across += upper * totals[SIZE, LOWER, cell] + cells.offsets[cell]
        across -= upper * (upper - 1) >> 1
        totals[RISING, FULL, end] = totals[RISING, LOWER, end] + totals[RISING, UPPER, end] + across
        totals[SIZE, FULL, end] = cells.edge[end]
        if tied:
            totals[TIED_U, FULL, end] += totals[TIED_U, FULL, cell]
            totals[TIED_V, FULL, end] = totals[TIED_V, LOWER, end] + totals[TIED_V, UPPER, end]
            totals[TIED_BOTH, FULL, end] = (
                totals[TIED_BOTH, LOWER, end] + totals[TIED_BOTH, UPPER, end]
            )


@inlined
def span(
    counts: Counts, wide: bool, kind: int, band: int, first: int, out: NDArray[np.int64]
) -> None:
    """Set `out[end]` to the `RISING` or `TIED_V` pairs of cells [`first`, end), for every end."""
    totals, count = counts.totals, len(out) - 1
    if first == 0:
        for end in range(count + 1):
            out[end] = totals[kind, band, end]
        return
    lower, upper = _table(count, kind, LOWER, first), _table(count, kind, UPPER, first)
    across = totals[SIZE, LOWER, first] if kind == RISING and band == FULL else 0
    outside = totals[kind, band, first] - across * totals[SIZE, UPPER, first]
    for cell in range(max(first, 0), count):
        if band != UPPER:
            outside += _entry(counts, wide, lower, cell, first)
        if band != LOWER:
            outside += _entry(counts, wide, upper, cell, first)
        out[cell + 1] = (
            totals[kind, band, cell + 1] - outside - across * totals[SIZE, UPPER, cell + 1]
        )
