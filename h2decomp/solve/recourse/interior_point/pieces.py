"""Cutting a scenario into pieces of one shape, which can then share lanes and cores.

A model of many hours repeats itself, and only a few rows, such as a store's balance at a cut or a
sum over a month, tie one stretch of hours to the next. The stretches are found from the pattern
alone. Whatever fits no piece stays outside, so a poor cut costs time but never changes the answer.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Ints
from h2decomp.common.compiled import compiled_and_cached
from h2decomp.solve.lp.presolve import owners, with_data
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.standard_form import StandardForm
from h2decomp.solve.recourse.interior_point.symbolic import DENSE_ROW_LENGTH, Index, index

# In entries and bounds. Four pieces of the usual size fit in a processor's cache, and with smaller
# ones than the least, the cuts cost more than the pieces save.
USUAL_SIZE, LEAST_SIZE = 40_000, 8_000
# Enough for the cores of a laptop. It does not follow the threads, so neither does the answer.
_WANTED_PACKS = 8
# Pieces are whole days, so that each has the same daily rules.
_STEPS_A_DAY = 24
_PROBES, _MOST_STRIDE, _FIRST_STEPS, _REACH, _MOST_FAMILIES = 9, 4096, 24, 3, 8
_GOLDEN_RATIO, _STEPS_A_CUT = (1 + 5**0.5) / 2, 2
_MOST_OUTSIDE, _MOST_TIES = 0.25, 0.1


@dataclass(frozen=True)
class Pieces:
    """Each array has one row for each piece, and alike things stand in one column."""

    columns: Ints
    own_rows: Ints
    ties: Ints
    """The rows that a piece touches but does not own, or -1 where it has none of that kind."""


@dataclass(frozen=True)
class _Run:
    """Evenly spaced columns that look like one variable in consecutive steps."""

    first: int
    stride: int
    steps: int


def cut_into_pieces(form: StandardForm, scenario_count: int) -> Pieces | None:
    """`None` if the scenario is small or does not repeat itself."""
    size = form.matrix.nnz + form.bound_count
    wanted = max(size / USUAL_SIZE, min(_WANTED_PACKS * LANES / scenario_count, size / LEAST_SIZE))
    if wanted < 2:
        return None
    rows = form.matrix.tocsr()
    lengths = np.diff(rows.indptr)
    # A longer row may be a sum over a day, which makes ragged cuts, or the balance of a busy node.
    for is_followed in (lengths < _STEPS_A_DAY, lengths <= DENSE_ROW_LENGTH):
        columns = _alike_columns(form, rows, is_followed, wanted, scenario_count)
        if columns is not None and (pieces := _pieces_of(form, rows, columns)):
            return pieces
    return None


def _pieces_of(form: StandardForm, rows: Any, columns: Ints) -> Pieces | None:
    count, width = columns.shape
    piece, place = np.full((2, form.matrix.shape[1]), -1)
    piece[columns], place[columns] = np.arange(count)[:, None], np.arange(width)
    own_rows = _own_rows(rows, piece, place, _row_kinds(form), count)
    is_tie = np.ones(rows.shape[0], dtype=bool)
    is_tie[own_rows] = False
    ties = _aligned_ties(rows, np.flatnonzero(is_tie), columns, _MOST_TIES * own_rows.shape[1])
    return None if ties is None else Pieces(columns, own_rows, ties)


def _alike_columns(
    form: StandardForm, rows: Any, is_followed: Flags, wanted: float, scenario_count: int
) -> Ints | None:
    """Grow all pieces in step from evenly spaced columns, until they meet."""
    rows, row_kinds = rows[is_followed], _row_kinds(form)[is_followed]
    rows = with_data(rows, np.ones(rows.nnz, dtype=np.int64))
    columns, width = rows.tocsc(), rows.shape[1]
    lengths, sums = np.diff(columns.indptr), np.arange(width)
    # From one step to the next, the sum of the numbers of a column's neighbours rises evenly.
    for _ in range(_REACH):
        sums = rows.T @ (rows @ sums)
    order = np.arange(form.bound_count) - form.bound_start[form.bound_columns]
    limits = np.bincount(form.bound_columns, (2 + form.bound_sign) * 4.0 ** (order % 16), width)
    kinds = limits.astype(np.int64) * 1024 + lengths

    is_left, found, steps = np.ones(width, dtype=bool), [], 0
    for _ in range(_MOST_FAMILIES):
        if (run := _typical_run(kinds, sums, is_left)) is None:
            break
        if not steps:
            steps = run.steps
            count, length = _count_and_length(steps, wanted, scenario_count)
        # Columns that no sparse row tells apart may stand several to a step.
        span = length * max(round(run.steps / steps), 1)
        if count < 2 or run.steps <= (count - 1) * span:
            break
        outward = np.argsort(np.abs(np.arange(span) - span // 2), kind="stable")
        seeds = (run.steps - count * span) // 2 + outward[:, None] + span * np.arange(count)
        seeds = seeds[(seeds[:, 0] >= 0) & (seeds[:, -1] < run.steps)]
        graph = (
            index(columns.indptr),
            index(columns.indices),
            index(rows.indptr),
            index(rows.indices),
        )
        found.append(_grow(run.first + run.stride * seeds, *graph, kinds, row_kinds, is_left))
    return np.concatenate(found).T if is_left.mean() <= _MOST_OUTSIDE else None


def _row_kinds(form: StandardForm) -> Ints:
    general = slice(form.bound_count, None)
    return 2 * form.row_lengths[general].astype(np.int64) + form.is_inequality[general]


def _typical_run(kinds: Ints, sums: Ints, is_left: Flags) -> _Run | None:
    """A few columns are tried, since the runs of some end early and others run into the next."""
    # The columns that the first pieces have left may be too few to be worth a further family.
    if len(left := np.flatnonzero(is_left)) <= 0.02 * len(kinds):
        return None
    kinds = np.where(is_left, kinds, -1)
    # Even shares would fall on the ends of the families, which are all equally long.
    probes = left[(np.arange(1, _PROBES + 1) * _GOLDEN_RATIO % 1 * len(left)).astype(np.int64)]
    runs = filter(None, (_run_through(int(probe), kinds, sums) for probe in probes))
    ranked = sorted(runs, key=lambda run: run.steps)
    return ranked[(len(ranked) - 1) // 2] if ranked else None


def _run_through(probe: int, kinds: Ints, sums: Ints) -> _Run | None:
    """Along a run the kind stays, and the sums rise evenly but for a few steps at its ends."""
    strides = np.arange(1, min((len(kinds) - 1 - probe) // _FIRST_STEPS, _MOST_STRIDE) + 1)
    tried = probe + strides[:, None] * np.arange(_FIRST_STEPS + 1)
    fits = ~np.diff(sums[tried], 2).any(axis=1) & (kinds[tried] == kinds[probe]).all(axis=1)
    if not fits.any():
        return None
    stride = int(strides[fits.argmax()])
    at, first = divmod(probe, stride)
    line, is_alike = sums[first::stride] - sums[probe], kinds[first::stride] == kinds[probe]
    start, end = _stretch(is_alike & (line == line[at + 1] * (np.arange(len(line)) - at)), at)
    earliest, latest = _stretch(is_alike, at)
    start, end = max(start - _REACH - 1, earliest), min(end + _REACH + 1, latest)
    return _Run(first + stride * start, stride, end - start)


def _stretch(holds: Flags, at: int) -> tuple[int, int]:
    """Where the unbroken stretch around a place starts and ends."""
    breaks = np.flatnonzero(~holds)
    start, end = (
        breaks[breaks < at].max(initial=-1) + 1,
        breaks[breaks > at].min(initial=len(holds)),
    )
    return int(start), int(end)


def _count_and_length(steps: int, wanted: float, scenario_count: int) -> tuple[int, int]:
    """Near the wanted count, with few idle lanes and few steps left over."""
    lengths = _STEPS_A_DAY * np.arange(1, max(steps // (2 * _STEPS_A_DAY), 1) + 1)
    counts = steps // lengths
    in_pieces = np.ceil(scenario_count * counts / LANES) * lengths
    # What is left over is worked on while the other cores wait.
    outside = 3 * np.ceil(scenario_count / LANES) * (steps - counts * (lengths - _STEPS_A_CUT))
    work = (in_pieces + outside) * LANES / (scenario_count * steps)
    best = (work + 0.1 * np.log2(counts.clip(1) / wanted) ** 2).argmin()
    return int(counts[best]), int(lengths[best])


@compiled_and_cached
def _grow(
    seeds: Ints,
    column_start: Index,
    column_row: Index,
    row_start: Index,
    row_column: Index,
    kinds: Ints,
    row_kinds: Ints,
    is_left: Flags,
) -> Ints:
    """Search breadth first in all pieces at once. A shift in time keeps the order of entries."""
    count = seeds.shape[1]
    found = np.empty((len(kinds) // count + 1, count), dtype=np.int64)
    rows, size, done = np.empty(count, dtype=np.int64), 0, 0
    for seed in range(len(seeds)):
        for piece in range(count):
            found[size, piece] = seeds[seed, piece]
        size += _claim(found, size, kinds, is_left)
        while done < size:
            for nth in range(column_start[found[done, 0] + 1] - column_start[found[done, 0]]):
                are_alike = True
                for piece in range(count):
                    rows[piece] = column_row[column_start[found[done, piece]] + nth]
                    are_alike &= row_kinds[rows[piece]] == row_kinds[rows[0]]
                for mth in range(row_start[rows[0] + 1] - row_start[rows[0]] if are_alike else 0):
                    if is_left[row_column[row_start[rows[0]] + mth]]:
                        for piece in range(count):
                            found[size, piece] = row_column[row_start[rows[piece]] + mth]
                        size += _claim(found, size, kinds, is_left)
            done += 1
    return found[:size]


@compiled_and_cached
def _claim(found: Ints, at: int, kinds: Ints, is_left: Flags) -> int:
    """Take one column for each piece if all are alike and free. Return 1 if so, and else 0."""
    for piece in range(found.shape[1]):
        if not is_left[found[at, piece]] or kinds[found[at, piece]] != kinds[found[at, 0]]:
            for earlier in range(piece):
                is_left[found[at, earlier]] = True
            return 0
        is_left[found[at, piece]] = False
    return 1


def _own_rows(rows: Any, piece: Ints, place: Ints, kinds: Ints, count: int) -> Ints:
    """The rows that lie wholly within a piece, and have a twin in every other."""
    filled = np.flatnonzero(np.diff(rows.indptr))
    starts, pieces = rows.indptr[filled], piece[rows.indices]
    lowest, highest = np.minimum.reduceat(pieces, starts), np.maximum.reduceat(pieces, starts)
    # Twins have the same sum of random marks. The sums wrap around.
    marks = np.random.default_rng(0).integers(2**62, size=place.max() + 1)
    sums = np.add.reduceat(marks[place[rows.indices]], starts) + kinds[filled]
    inside = np.flatnonzero((lowest == highest) & (lowest >= 0))
    inside = inside[np.lexsort((lowest[inside], sums[inside]))]
    _, first, sizes = np.unique(sums[inside], return_index=True, return_counts=True)
    # A piece may have several rows on the same columns, but each must have equally many.
    group, each = np.repeat(np.arange(len(sizes)), sizes), np.repeat(sizes // count, sizes)
    is_misplaced = lowest[inside] != (np.arange(len(inside)) - first[group]) // each.clip(1)
    is_even = (sizes % count == 0) & (np.bincount(group, is_misplaced, len(sizes)) == 0)
    twins = inside[is_even[group]]
    own = filled[twins[np.argsort(lowest[twins], kind="stable")]].reshape(count, -1)
    return np.asarray(own[:, np.argsort(own[0])])


def _aligned_ties(rows: Any, ties: Ints, columns: Ints, most: float) -> Ints | None:
    """Ties of different pieces share a place if they touch many of the same columns."""
    matrix, patterns = rows[ties].astype(bool).tocsc(), np.zeros((0, columns.shape[1]), dtype=bool)
    aligned = np.full((len(columns), int(most) + 1), -1)
    for own, places in zip(columns, aligned, strict=True):
        part = scipy.sparse.csr_array(matrix[:, own])
        if len(touched := np.flatnonzero(np.diff(part.indptr))) > most:
            return None
        part = part[touched]
        overlaps = (part.astype(np.float32) @ patterns.T) / np.diff(part.indptr)[:, None]
        chosen = np.full(len(touched), -1)
        while overlaps.size and overlaps.max() > 0:
            tie, place = np.unravel_index(overlaps.argmax(), overlaps.shape)
            chosen[tie], overlaps[tie], overlaps[:, place] = place, 0, 0
        new = np.flatnonzero(chosen < 0)
        chosen[new] = len(patterns) + np.arange(len(new))
        patterns = np.pad(patterns, ((0, len(new)), (0, 0)))
        if len(patterns) > most:
            return None
        patterns[chosen[owners(part)], part.indices] = True
        places[chosen] = ties[touched]
    return aligned[:, : len(patterns)]
