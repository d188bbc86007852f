"""Symbolic analysis: the elimination order, and where every product of a factorisation goes.

It is done once for a sparsity pattern, so that the numeric loops search for nothing.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from h2decomp.common.arrays import Ints
from h2decomp.common.compiled import compiled_and_cached

Index = NDArray[np.uint32]

# Minimum degree takes quadratic time on longer rows, such as a sum over a month.
DENSE_ROW_LENGTH = 100


class TooDenseError(Exception):
    """The normal equations of this pattern fill in too much."""


class Cholesky(NamedTuple):
    """The pattern of L in `A D A' = L diag L'`, by columns, each with its diagonal first."""

    start: Index
    own_end: Index
    """Of each own row's column, where L ends. Its entries of `A D A'` in the ties follow."""
    row: Index
    assembly: Index
    """For each pair of entries in a column of A, the place in L that their product goes to."""
    updates: Index
    """The same for each pair of entries below the diagonal in a column of L.

    Pairs are left out if they fill a whole later column, as they do in dense blocks.
    """


def index(values: Any) -> Index:
    """Unsigned, which spares compiled code the check for a negative index."""
    return np.ascontiguousarray(values, dtype=np.uint32)


def elimination_order(matrix: Any, own_rows: int) -> Ints:
    """An order that keeps the factor of `A A'` sparse and local. Rows after `own_rows` stay."""
    from scipy.sparse.linalg import splu

    rows = scipy.sparse.csr_array(matrix).astype(bool).astype(np.float64)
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
    place[own_rows:] = np.inf
    for row in np.flatnonzero(is_dense[:own_rows]):
        # A dense row follows the smallest subtree that holds all its neighbours.
        neighbours = last[rank][sparse @ rows[[row]].toarray()[0] > 0]
        covers = (first <= neighbours.min(initial=count)) & (last >= neighbours.max(initial=0))
        place[row] = last[covers].min() + 0.5
    return np.argsort(place, kind="stable")


def cholesky_pattern(matrix: Any, cliques: Any, own: int, most_products: float) -> Cholesky:
    """`matrix` is A in compressed columns with sorted rows, in the elimination order.

    The factor also has room for the products of the columns of `cliques`. The rows after the first
    `own` are the ties, whose own block is dense.
    """
    ones = scipy.sparse.hstack([matrix.astype(bool), cliques], format="csr")
    normal, ties = ones[:own] @ ones.T, matrix.shape[0] - own
    upper = scipy.sparse.triu(normal[:, :own], 1, format="csc")
    graph = index(upper.indptr), index(upper.indices)
    parent = _elimination_tree(*graph)
    lengths = np.ones(own, dtype=np.int64)
    _visit_factor(*graph, parent, lengths, index([]))
    refuse_dense(lengths, most_products)
    of_ties = scipy.sparse.csr_array(np.tri(ties, dtype=bool).T)
    beyond = scipy.sparse.vstack([normal[:, own:], of_ties], format="csr").sorted_indices()
    tie_counts, lengths = np.diff(beyond.indptr), np.pad(lengths, (0, ties))
    start = np.append(0, (lengths + tie_counts).cumsum())
    row = np.empty(start[-1], dtype=np.uint32)
    row[start[:own]] = np.arange(own)
    _visit_factor(*graph, parent, start[:own] + 1, row)
    row[np.arange(beyond.nnz) + np.repeat(lengths.cumsum(), tie_counts)] = own + beyond.indices
    starts, own_end = index(start), index((start[:-1] + lengths)[:own])
    columns, factor = index(matrix.indptr), (starts, own_end, row)
    return Cholesky(
        *factor,
        assembly=_places_of_pairs(columns[:-1], columns[1:], index(matrix.indices), False, *factor),
        updates=_places_of_pairs(index(start[:own] + 1), own_end, row, True, *factor),
    )


def products(column_lengths: Any) -> float:
    """The number of pairs of entries within the same column."""
    return float(np.square(column_lengths, dtype=np.float64).sum()) / 2


def refuse_dense(column_lengths: Any, most_products: float) -> None:
    # The longest column alone makes a dense block.
    if max(products(column_lengths), float(column_lengths.max(initial=0)) ** 3 / 6) > most_products:
        raise TooDenseError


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
    start: Index,
    end: Index,
    row: Index,
    skips_whole: bool,
    factor_start: Index,
    own_end: Index,
    factor_row: Index,
) -> Index:
    places = np.empty(0, dtype=np.uint32)
    for is_counting in (True, False):
        done = 0
        for column in range(len(start)):
            for first in range(start[column], end[column]):
                place, length = np.int64(factor_start[row[first]]), end[column] - first
                if skips_whole and length == own_end[row[first]] - place:
                    continue
                if is_counting:
                    done += length
                    continue
                for second in range(first, end[column]):
                    while factor_row[place] != row[second]:
                        place += 1
                    places[done] = place
                    done += 1
        if is_counting:
            places = np.empty(done, dtype=np.uint32)
    return places
