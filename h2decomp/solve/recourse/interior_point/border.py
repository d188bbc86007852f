"""How the design enters the Newton equations of four pieces, before and after elimination.

Only the decisions that these pieces see have a place, so the work does not grow with the others.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.common.compiled import compiled_and_cached
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.parts import Part
from h2decomp.solve.recourse.interior_point.symbolic import Index, index


class Border(NamedTuple):
    """Which decisions each constraint, each column and each row touches."""

    link_start: Index
    link_design: Index
    column_start: Index
    column_design: Index
    row_start: Index
    row_design: Index
    from_rows: Index
    """For each linking entry of a general row, its place among the rows' entries."""
    from_columns: Index
    """The same for each product of an entry of A and a design variable of its column."""
    filled_start: Index
    """With what a row gains from earlier rows. The ties and the side count as further decisions."""
    filled_design: Index
    slot: Index
    """Where a row's dense border starts in scratch space, between first update and elimination."""


class Links(NamedTuple):
    """The design's entries in compressed rows, with a column of values for each lane."""

    start: Index
    design: Ints
    values: Floats


def no_links(part: Part) -> Links:
    starts = np.zeros(part.constraints.shape[1] + 1, dtype=np.uint32)
    return Links(starts, np.zeros(0, dtype=np.int64), np.zeros((0, LANES)))


def links_of(linkings: Sequence[Any], constraints: Ints, scale: Floats) -> Links:
    """Each lane has its rows of a matrix, all of one pattern. A scale of 0 drops a column."""
    values = tuple(one.data for one in (*linkings, *[linkings[-1]] * (LANES - len(linkings))))
    start, design = (np.asarray(one, np.int32) for one in (linkings[0].indptr, linkings[0].indices))
    return Links(*_merged(start, design, values, constraints, scale))


def border_of(part: Part, links: Links, decisions: Ints, dense_rows: Ints) -> Border:
    """`decisions` are those that get a place, in rising order. `dense_rows` touch them all."""
    bound_start, _, entry_start, entry_row = part.sparsity
    link_design, factor = index(decisions.searchsorted(links.design)), part.cholesky
    touched = np.zeros((len(bound_start) - 1, len(decisions)), dtype=bool)
    rows = np.zeros((len(factor.start) - 1, len(decisions)), dtype=bool)
    rows[dense_rows] = True
    structure = (links.start, link_design, bound_start, entry_start, entry_row)
    _mark(*structure, touched, rows)
    by_columns, by_rows = _compressed(touched), _compressed(rows)
    places = _places(*structure, *by_columns, *by_rows)
    own, size, ties = part.own_rows, len(decisions), part.ties.shape[1]
    rows = np.pad(rows[:own], ((0, 0), (0, ties + 1)))
    rows[:, -1] = size + ties > 0
    slot = _fill(factor.start, factor.own_end, factor.row, size, rows) * np.uint32(rows.shape[1])
    return Border(
        links.start, link_design, *by_columns, *by_rows, *places, *_compressed(rows), slot
    )


@compiled_and_cached
def _merged(
    start: Any, design: Any, values: tuple[Floats, ...], rows: Ints, scale: Floats
) -> tuple[Index, Ints, Floats]:
    most = 0
    for lane in range(len(rows)):
        for row in rows[lane]:
            most += start[row + 1] - start[row]
    new_start, size = np.zeros(rows.shape[1] + 1, dtype=np.uint32), 0
    new_design, new_values = np.empty(most, dtype=np.int64), np.empty((most, LANES))
    cursor = np.empty(len(rows), dtype=np.int64)
    for at in range(rows.shape[1]):
        for lane in range(len(rows)):
            cursor[lane] = start[rows[lane, at]]
        while True:
            least, is_used = len(scale), False
            for lane in range(len(rows)):
                if cursor[lane] < start[rows[lane, at] + 1]:
                    least = min(least, design[cursor[lane]])
            if least == len(scale):
                break
            for lane in range(LANES):
                new_values[size, lane] = 0.0
            for lane in range(len(rows)):
                if cursor[lane] < start[rows[lane, at] + 1] and design[cursor[lane]] == least:
                    new_values[size, lane] = values[lane][cursor[lane]] * scale[least]
                    is_used |= new_values[size, lane] != 0
                    cursor[lane] += 1
            new_design[size] = least
            size += is_used
        new_start[at + 1] = size
    return new_start, new_design[:size], new_values[:size]


@compiled_and_cached
def _mark(
    link_start: Index,
    link_design: Index,
    bound_start: Index,
    entry_start: Index,
    entry_row: Index,
    columns: Flags,
    rows: Flags,
) -> None:
    for column in range(len(columns)):
        for link in range(link_start[bound_start[column]], link_start[bound_start[column + 1]]):
            columns[column, link_design[link]] = True
            for entry in range(entry_start[column], entry_start[column + 1]):
                rows[entry_row[entry], link_design[link]] = True
    for at in range(bound_start[-1], len(link_start) - 1):
        for link in range(link_start[at], link_start[at + 1]):
            rows[at - bound_start[-1], link_design[link]] = True


@compiled_and_cached
def _compressed(pattern: Flags) -> tuple[Index, Index]:
    start, size = np.zeros(len(pattern) + 1, dtype=np.uint32), 0
    for row in range(len(pattern)):
        for column in range(pattern.shape[1]):
            size += pattern[row, column]
        start[row + 1] = size
    found, size = np.empty(size + 1, dtype=np.uint32), 0
    for row in range(len(pattern)):
        for column in range(pattern.shape[1] if start[row] < start[row + 1] else 0):
            found[size] = column
            size += pattern[row, column]
    return start, found[:size]


@compiled_and_cached
def _places(
    link_start: Index,
    link_design: Index,
    bound_start: Index,
    entry_start: Index,
    entry_row: Index,
    column_start: Index,
    column_design: Index,
    row_start: Index,
    row_design: Index,
) -> tuple[Index, Index]:
    bounds, size = bound_start[-1], 0
    from_rows = np.empty(len(link_design) - link_start[bounds], dtype=np.uint32)
    for at in range(bounds, len(link_start) - 1):
        place = np.int64(row_start[at - bounds])
        for link in range(link_start[at], link_start[at + 1]):
            while row_design[place] != link_design[link]:
                place += 1
            from_rows[link - link_start[bounds]] = place
    for column in range(len(entry_start) - 1):
        width = np.int64(column_start[column + 1]) - column_start[column]
        size += width * (np.int64(entry_start[column + 1]) - entry_start[column])
    from_columns, size = np.empty(size, dtype=np.uint32), 0
    for column in range(len(entry_start) - 1):
        for entry in range(entry_start[column], entry_start[column + 1]):
            place = np.int64(row_start[entry_row[entry]])
            for one in range(column_start[column], column_start[column + 1]):
                while row_design[place] != column_design[one]:
                    place += 1
                from_columns[size] = place
                size += 1
    return from_rows, from_columns


@compiled_and_cached
def _fill(start: Index, own_end: Index, row: Index, size: int, border: Flags) -> Index:
    """Fill the border in as elimination does, and give rows slots that are used again once free."""
    count = len(border)
    slot, has_slot = np.zeros(count, dtype=np.uint32), np.zeros(count, dtype=np.bool_)
    free, free_count, made = np.empty(count, dtype=np.uint32), 0, 0
    for pivot in range(count):
        for at in range(own_end[pivot], start[pivot + 1]):
            border[pivot, size + row[at] - count] = True
        for at in range(start[pivot], own_end[pivot]):
            target = row[at]
            if not has_slot[target]:
                has_slot[target] = True
                if free_count:
                    free_count -= 1
                    slot[target] = free[free_count]
                else:
                    slot[target] = made
                    made += 1
            for design in range(border.shape[1] if target != pivot else 0):
                border[target, design] |= border[pivot, design]
        free[free_count] = slot[pivot]
        free_count += 1
    return slot
