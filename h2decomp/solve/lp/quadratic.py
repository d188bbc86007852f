"""Quadratic programs that only steer a search, solved by Clarabel."""

from typing import Any

import clarabel
import numpy as np
import scipy.sparse

from h2decomp.common import stopping
from h2decomp.common.arrays import Floats

_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


def minimiser(
    curvatures: Floats, linear: Floats, matrix: Any, limits: Floats, equations: int = 0
) -> Floats | None:
    """Minimise a separable quadratic with `matrix @ x <= limits`. The first rows are equations."""
    settings, every = clarabel.DefaultSettings(), np.arange(len(curvatures) + 1)
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    solver = clarabel.DefaultSolver(
        scipy.sparse.csc_matrix((curvatures, every[:-1], every)),
        linear,
        scipy.sparse.csc_matrix(matrix),
        limits,
        [
            *[clarabel.ZeroConeT(equations)] * bool(equations),
            clarabel.NonnegativeConeT(len(limits) - equations),
        ],
        settings,
    )
    solver.set_termination_callback(lambda _: stopping.is_due())
    solved = solver.solve()
    return np.array(solved.x) if solved.status in _SOLVED else None
