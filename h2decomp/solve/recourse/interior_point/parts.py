"""The parts in which a scenario is factored, each in its own order of elimination.

A scenario that is cut has two parts: its pieces, and the rest, which holds the rows that tie them.
This is a nested dissection, so the Newton steps are those of the uncut scenario.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.lp.presolve import owners, with_data
from h2decomp.solve.recourse.interior_point import symbolic
from h2decomp.solve.recourse.interior_point.pieces import Pieces, cut_into_pieces
from h2decomp.solve.recourse.interior_point.standard_form import StandardForm
from h2decomp.solve.recourse.interior_point.symbolic import Cholesky, Index, index

# A step would then take some seconds for each pack, and their places some gigabytes.
_MOST_PRODUCTS = 2e9


class Sparsity(NamedTuple):
    """The indices that the compiled loops walk."""

    bound_start: Index
    bound_sign: Floats
    entry_start: Index
    entry_row: Index


@dataclass(frozen=True)
class Part:
    """Its arrays of places in the standard form have a row for each piece, and -1 for nothing."""

    sparsity: Sparsity
    cholesky: Cholesky
    columns: Ints
    constraints: Ints
    """The bounds, and then the rows that it owns."""
    ties: Ints
    """Its further rows. They come last, and are eliminated with the rest of the scenario."""
    entries: Ints

    @property
    def own_rows(self) -> int:
        return len(self.cholesky.own_end)


@dataclass(frozen=True)
class Parts:
    pieces: Part
    """The whole scenario is one piece, unless there is a rest."""
    rest: Part | None


def parts_of(form: StandardForm, scenario_count: int, most_products: float) -> Parts:
    """Raises `TooDenseError` if a scenario's factorisation takes more than so many products."""
    height, width = form.matrix.shape
    most_products = min(most_products, _MOST_PRODUCTS)
    symbolic.refuse_dense(np.diff(form.matrix.indptr), most_products)
    places = with_data(form.matrix, np.arange(form.matrix.nnz) + 1)
    is_left, row_is_left = np.ones(width, dtype=bool), np.ones(height, dtype=bool)
    cliques, pieces = scipy.sparse.csc_array((height, 0), dtype=bool), None
    if cut := cut_into_pieces(form, scenario_count):
        pieces = _part(form, places, cut, cliques, most_products / len(cut.columns))
        is_left[cut.columns] = row_is_left[cut.own_rows] = False
        piece, place = np.nonzero(cut.ties >= 0)
        entries = (np.ones(len(piece), dtype=bool), (cut.ties[piece, place], piece))
        cliques = scipy.sparse.csc_array(entries, (height, len(cut.ties)))
    columns, rows = np.flatnonzero(is_left)[None], np.flatnonzero(row_is_left)[None]
    rest = _part(form, places, Pieces(columns, rows, rows[:, :0]), cliques, most_products)
    return Parts(pieces, rest) if pieces else Parts(rest, None)


def _part(form: StandardForm, places: Any, cut: Pieces, cliques: Any, most_products: float) -> Part:
    """The rows in each column of `cliques` get entries of the factor that join them all."""
    own, rows = cut.own_rows.shape[1], np.hstack([cut.own_rows, cut.ties])
    shape, local = (rows.shape[1], cut.columns.shape[1]), np.zeros(places.shape[0] + 1, dtype=int)

    def of_piece(columns: Ints, rows: Ints) -> Any:
        part = places[:, columns]
        local[rows] = np.arange(len(rows))
        return scipy.sparse.csc_array((part.data, local[part.indices], part.indptr), shape)

    matrices = list(map(of_piece, cut.columns, rows))
    for matrix in matrices:
        matrix.sort_indices()
    pattern = sum((one.astype(bool) for one in matrices[1:]), matrices[0].astype(bool))
    cliques = cliques.tocsr()[rows[0].clip(0)]
    # Joined to each other, the ties look as costly to eliminate early as they would be.
    joined = scipy.sparse.csc_array((np.arange(shape[0]) >= own)[:, None])
    order = symbolic.elimination_order(scipy.sparse.hstack([pattern, cliques, joined]), own)

    keys = owners(pattern) * shape[0] + pattern.indices
    entries = np.full((len(rows), pattern.nnz), -1, dtype=np.int32)
    for row, one in zip(entries, matrices, strict=True):
        at = (
            slice(None)
            if one.nnz == pattern.nnz
            else keys.searchsorted(owners(one) * shape[0] + one.indices)
        )
        row[at] = one.data - 1
    matrix = with_data(pattern, np.arange(pattern.nnz) + 1).tocsr()[order].tocsc()
    # Columns follow their first row, so that a pass over them stays near in memory.
    first_row = np.append(matrix.indices, 0)[matrix.indptr[:-1]] * (np.diff(matrix.indptr) > 0)
    column_order = np.argsort(first_row, kind="stable")
    matrix, columns = matrix[:, column_order], cut.columns[:, column_order]

    counts = np.diff(form.bound_start)[columns[0]]
    bound_start = np.append(0, counts.cumsum())
    nth = np.arange(bound_start[-1]) - np.repeat(bound_start[:-1], counts)
    bounds = np.repeat(form.bound_start[columns], counts, axis=1) + nth
    return Part(
        sparsity=Sparsity(
            index(bound_start),
            form.bound_sign[bounds[0]],
            index(matrix.indptr),
            index(matrix.indices),
        ),
        cholesky=symbolic.cholesky_pattern(matrix, cliques[order], own, most_products),
        columns=np.ascontiguousarray(columns),
        constraints=np.hstack([bounds, form.bound_count + cut.own_rows[:, order[:own]]]),
        ties=np.where(cut.ties < 0, -1, form.bound_count + cut.ties),
        entries=np.ascontiguousarray(entries[:, matrix.data - 1]),
    )
