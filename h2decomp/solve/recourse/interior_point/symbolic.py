"""Symbolic analysis: the elimination order, and where every product of a factorisation goes.

It is done once for a sparsity pattern, so that the numeric loops search for nothing.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from h2decomp.common.arrays import Flags, Ints
from h2decomp.common.compiled import compiled_and_cached

Index = NDArray[np.uint32]

# Minimum degree takes quadratic time on longer rows, such as a sum over a month.
DENSE_ROW_LENGTH = 100
# Beyond this, a factorisation needs dense blocks, which these loops do not have.
_MOST_PRODUCTS_PER_ENTRY, _FEW_PRODUCTS = 60, 2_000_000


class TooDenseError(Exception):
    """The normal equations of this pattern fill in too much."""


class Cholesky(NamedTuple):
    """The pattern of L in `A D A' = L diag L'`, by columns, each with its diagonal first."""

    start: Index
    row: Index
    assembly: Index
    """For each pair of entries in a column of A, the place in L that their product goes to."""
    updates: Index
    """The same for each pair of entries below the diagonal in a column of L."""


class Border(NamedTuple):
    """Which design variables each column, and each row before and after elimination, touches."""

    column_start: Index
    column_design: Index
    row_start: Index
    row_design: Index
    from_rows: Index
    """For each linking entry of a general row, its place among the rows' entries."""
    from_columns: Index
    """The same for each product of an entry of A and a design variable of its column."""
    filled_start: Index
    filled_design: Index
    slot: Index
    """Where a row's dense border starts in scratch space, between first update and elimination."""


def index(values: Any) -> Index:
    """Unsigned, which spares compiled code the check for a negative index."""
    return np.ascontiguousarray(values, dtype=np.uint32)


def elimination_order(matrix: Any) -> Ints:
    """The rows of a pattern in an order that keeps the factor of `A A'` sparse and local."""
    from scipy.sparse.linalg import splu

    rows = scipy.sparse.csr_array(matrix).astype(bool).astype(np.float64)
    _refuse_dense(np.bincount(rows.indices), rows.nnz)
    is_dense = np.diff(rows.indptr) > DENSE_ROW_LENGTH
    sparse = rows[~is_dense]
    if not (count := sparse.shape[0]):
        return np.arange(rows.shape[0])
    # SciPy offers SuperLU's minimum-degree ordering only as part of a factorisation.
    normal = (sparse @ sparse.T + scipy.sparse.eye_array(count)).tocsc()
    options = {"SymmetricMode": True, "Equil": False}
    rank = splu(normal, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options=options).perm_c
    ends = rank[normal.indices], rank.repeat(np.diff(normal.indptr))
    upper = scipy.sparse.csc_array((ends[0] < ends[1], ends), shape=(count, count))
    upper.eliminate_zeros()
    last, size = _postorder(_elimination_tree(index(upper.indptr), index(upper.indices)))
    first, place = last - size + 1, np.zeros(rows.shape[0])
    place[~is_dense] = last[rank]
    for row in np.flatnonzero(is_dense):
        # A dense row follows the smallest subtree that holds all its neighbours.
        neighbours = place[~is_dense][sparse @ rows[[row]].toarray()[0] > 0]
        covers = (first <= neighbours.min(initial=count)) & (last >= neighbours.max(initial=0))
        place[row] = last[covers].min() + 0.5
    return np.argsort(place, kind="stable")


def cholesky_pattern(matrix: Any) -> Cholesky:
    """`matrix` is A in compressed columns with sorted rows, in the elimination order."""
    ones = matrix.astype(bool)
    upper = scipy.sparse.triu(ones @ ones.T, 1, format="csc")
    graph = index(upper.indptr), index(upper.indices)
    parent = _elimination_tree(*graph)
    start = np.zeros(matrix.shape[0] + 1, dtype=np.int64)
    start[1:] = 1
    _visit_factor(*graph, parent, start[1:], index([]))
    _refuse_dense(start, matrix.nnz)
    start = start.cumsum()
    row = np.empty(start[-1], dtype=np.uint32)
    row[start[:-1]] = np.arange(matrix.shape[0])
    _visit_factor(*graph, parent, start[:-1] + 1, row)
    factor = index(start), row
    return Cholesky(
        *factor,
        assembly=_places_of_pairs(index(matrix.indptr), index(matrix.indices), 0, *factor),
        updates=_places_of_pairs(*factor, 1, *factor),
    )


def border_pattern(matrix: Any, bound_columns: Ints, linking: Any, factor: Cholesky) -> Border:
    """`linking` has the design's entries in compressed rows: of the bounds, then of A's rows."""
    bounds, (rows, columns), size = len(bound_columns), matrix.shape, linking.shape[1]
    link_rows = np.repeat(np.arange(linking.shape[0]), np.diff(linking.indptr))
    of_bounds = linking.indptr[bounds]
    touched = np.zeros((columns, size), dtype=bool)
    touched[bound_columns[link_rows[:of_bounds]], linking.indices[:of_bounds]] = True
    column_start, column_design = _compressed(touched)

    entry_columns = np.repeat(np.arange(columns), np.diff(matrix.indptr))
    entries, designs = np.nonzero(touched[entry_columns])
    by_columns = matrix.indices[entries].astype(np.int64) * size + designs
    by_rows = (link_rows[of_bounds:] - bounds) * size + linking.indices[of_bounds:]
    border = np.zeros((rows, size), dtype=bool)
    border.ravel()[by_columns] = border.ravel()[by_rows] = True
    place, own = border.ravel().cumsum(dtype=np.int32) - 1, _compressed(border)
    slot = _fill_border(factor.start, factor.row, border)
    return Border(
        column_start,
        column_design,
        *own,
        index(place[by_rows]),
        index(place[by_columns]),
        *_compressed(border),
        index(slot * size),
    )


def _refuse_dense(column_lengths: Any, entries: int) -> None:
    products = float(np.square(column_lengths, dtype=np.float64).sum()) / 2
    if products > _MOST_PRODUCTS_PER_ENTRY * entries + _FEW_PRODUCTS:
        raise TooDenseError


def _compressed(pattern: Flags) -> tuple[Index, Index]:
    return index(np.append(0, pattern.sum(axis=1).cumsum())), index(np.nonzero(pattern)[1])


@compiled_and_cached
def _postorder(parent: Ints) -> tuple[Ints, Ints]:
    """Each row's new place and the size of its subtree; the last of each is for the whole forest.

    The fill stays the same, but rows that update each other come to lie side by side in memory.
    """
    count = len(parent)
    size, place = np.ones(count + 1, dtype=np.int64), np.full(count + 1, count)
    for node in range(count):
        size[parent[node]] += size[node]
    next_free = np.zeros(count + 1, dtype=np.int64)
    # Later children are the larger ones, and go first.
    for node in range(count - 1, -1, -1):
        next_free[node] = next_free[parent[node]]
        next_free[parent[node]] += size[node]
        place[node] = next_free[node] + size[node] - 1
    return place, size


@compiled_and_cached
def _elimination_tree(start: Index, earlier: Index) -> Ints:
    """Each row's parent (Liu, 1986). Roots have the number of rows as theirs."""
    count = len(start) - 1
    parent, ancestor = np.full(count, count), np.full(count, count)
    for node in range(count):
        for at in range(start[node], start[node + 1]):
            below = np.int64(earlier[at])
            while below < node:
                above, ancestor[below] = ancestor[below], node
                if above == count:
                    parent[below] = node
                below = above
    return parent


@compiled_and_cached
def _visit_factor(start: Index, earlier: Index, parent: Ints, cursor: Ints, row: Index) -> None:
    """Advance each column's cursor past its entries, and note their rows if `row` has room."""
    seen_by = np.full(len(parent), -1)
    for node in range(len(parent)):
        for at in range(start[node], start[node + 1]):
            column = np.int64(earlier[at])
            while column < node and seen_by[column] != node:
                seen_by[column] = node
                if len(row):
                    row[cursor[column]] = node
                cursor[column] += 1
                column = parent[column]


@compiled_and_cached
def _places_of_pairs(
    start: Index, row: Index, skip: int, factor_start: Index, factor_row: Index
) -> Index:
    total = 0
    for column in range(len(start) - 1):
        length = np.int64(start[column + 1]) - start[column] - skip
        total += length * (length + 1) // 2
    places, done = np.empty(total, dtype=np.uint32), 0
    for column in range(len(start) - 1):
        for first in range(start[column] + skip, start[column + 1]):
            place = np.int64(factor_start[row[first]])
            for second in range(first, start[column + 1]):
                while factor_row[place] != row[second]:
                    place += 1
                places[done] = place
                done += 1
    return places


@compiled_and_cached
def _fill_border(start: Index, row: Index, border: Flags) -> Index:
    """Fill the border in as elimination does, and give rows slots that are used again once free."""
    count = len(border)
    slot, has_slot = np.zeros(count, dtype=np.uint32), np.zeros(count, dtype=np.bool_)
    free, free_count, made = np.empty(count, dtype=np.uint32), 0, 0
    for pivot in range(count):
        for at in range(start[pivot], start[pivot + 1]):
            target = row[at]
            if not has_slot[target]:
                has_slot[target] = True
                if free_count:
                    free_count -= 1
                    slot[target] = free[free_count]
                else:
                    slot[target] = made
                    made += 1
            for design in range(border.shape[1]):
                border[target, design] |= border[pivot, design]
        free[free_count] = slot[pivot]
        free_count += 1
    return slot
