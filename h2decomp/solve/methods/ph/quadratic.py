"""The small quadratic programs of progressive hedging's proximal steps, solved by Clarabel."""

import clarabel
import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats
from h2decomp.solve.risk import RiskMeasure

_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


def risk_rows(risk: RiskMeasure) -> list[list[float]]:
    """Two rows on the value at risk, a cost, and that cost as the risk measure counts it."""
    beta, in_tail = risk.tail_weight, risk.tail_weight / (1 - risk.alpha)
    return [[beta, 1 - beta, -1], [beta - in_tail, 1 - beta + in_tail, -1]]


def minimiser(
    curvatures: Floats, linear: Floats, matrix: Floats, limits: Floats, equations: int = 0
) -> Floats | None:
    """Minimise a separable quadratic with `matrix @ x <= limits`. The first rows are equations."""
    settings, every = clarabel.DefaultSettings(), np.arange(len(curvatures) + 1)
    settings.verbose = False
    solved = clarabel.DefaultSolver(
        scipy.sparse.csc_matrix((curvatures, every[:-1], every)),
        linear,
        scipy.sparse.csc_matrix(matrix),
        limits,
        [
            *[clarabel.ZeroConeT(equations)] * bool(equations),
            clarabel.NonnegativeConeT(len(matrix) - equations),
        ],
        settings,
    ).solve()
    return np.array(solved.x) if solved.status in _SOLVED else None
