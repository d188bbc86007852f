"""From an interior solution to a vertex that is at least as good.

An interior point ends in the middle of all optimal solutions: a store that may charge and discharge
at once for nothing does both. Simplex moves the variables that are not at a bound, and no others.
Its time grows with the square of their number, so many of them are moved a window at a time.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.scaling import typical_magnitude
from h2decomp.solve.recourse.interior_point.symbolic import DENSE_ROW_LENGTH

_TIGHT = 1e-5
WINDOW = 8_000


def vertex_near(program: LinearProgram, values: Floats) -> Floats | None:
    """`program` is a second stage at a fixed design, and `values` solve it."""
    tight = _TIGHT * typical_magnitude(values[np.abs(values) > _TIGHT * np.abs(values).mean()])

    def room(lower: Floats, at: Floats, upper: Floats) -> tuple[Floats, Floats]:
        # Standing still stays feasible, however the interior point's last digits fall.
        moves = (at - lower > tight) & (upper - at > tight)
        return np.where(moves, lower - at, 0.0), np.where(moves, upper - at, 0.0)

    vertex, activity = values.copy(), program.matrix @ values
    moving = np.flatnonzero(np.less(*room(program.lower, values, program.upper)))
    for window in _windows(program, moving):
        lower, upper = room(program.lower[window], vertex[window], program.upper[window])
        matrix = program.matrix[:, window]
        rows, places = np.unique(matrix.indices, return_inverse=True)
        matrix = scipy.sparse.csc_array(
            (matrix.data, places, matrix.indptr), (len(rows), len(window))
        )
        row_lower, row_upper = room(
            program.row_lower[rows], activity[rows], program.row_upper[rows]
        )
        moves = replace(
            program,
            cost=program.cost[window],
            lower=lower,
            upper=upper,
            is_integer=program.is_integer[window],
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
        )
        solver = highs.new_highs()
        highs.load(solver, moves)
        if highs.run(solver) != Outcome.kOptimal:
            return None
        step = np.array(solver.getSolution().col_value)
        vertex[window] += step
        activity[rows] += matrix @ step
    return np.clip(vertex, program.lower, program.upper)


def _windows(program: LinearProgram, moving: Ints) -> list[Ints]:
    """Variables that share short rows come together, and each window overlaps the one before."""
    if len(moving) <= WINDOW:
        return [moving] if len(moving) else []
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    rows = program.matrix.tocsr().astype(bool)
    rows = rows[np.diff(rows.indptr) <= DENSE_ROW_LENGTH]
    order = reverse_cuthill_mckee((rows.T @ rows).tocsr(), symmetric_mode=True)
    order, overlap = order[np.isin(order, moving)], WINDOW // 8
    return [order[at : at + WINDOW] for at in range(0, len(order) - overlap, WINDOW - overlap)]
