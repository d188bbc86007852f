"""From an interior solution to a vertex that is at least as good.

An interior point ends in the middle of all optimal solutions: a store that may charge and discharge
at once for nothing does both. Simplex moves the variables that are not at a bound, and no others.
"""

from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.scaling import typical_magnitude

_TIGHT = 1e-5


def vertex_near(program: LinearProgram, values: Floats) -> Floats | None:
    """`program` is a second stage at a fixed design, and `values` solve it."""
    tight = _TIGHT * typical_magnitude(values[np.abs(values) > _TIGHT * np.abs(values).mean()])

    def room(lower: Floats, at: Floats, upper: Floats) -> tuple[Floats, Floats]:
        # Standing still stays feasible, however the interior point's last digits fall.
        moves = (at - lower > tight) & (upper - at > tight)
        return np.where(moves, lower - at, 0.0), np.where(moves, upper - at, 0.0)

    lower, upper = room(program.lower, values, program.upper)
    row_lower, row_upper = room(program.row_lower, program.matrix @ values, program.row_upper)
    moving = np.flatnonzero(lower < upper)
    if not len(moving):
        return values
    matrix = program.matrix[:, moving]
    rows = np.unique(matrix.indices)
    moves = replace(
        program,
        cost=program.cost[moving],
        lower=lower[moving],
        upper=upper[moving],
        is_integer=program.is_integer[moving],
        matrix=matrix[rows],
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
    )
    solver = highs.new_highs()
    highs.load(solver, moves)
    if highs.run(solver) != Outcome.kOptimal:
        return None
    vertex = values.copy()
    vertex[moving] += solver.getSolution().col_value
    return np.clip(vertex, program.lower, program.upper)
