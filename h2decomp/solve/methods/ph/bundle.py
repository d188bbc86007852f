"""The cutting-plane model (bundle) of each scenario, which stands in for its LP.

Decisions are scaled by their typical sizes, and costs by `cost_scale`.
"""

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.scaling import row_factor
from h2decomp.solve.methods.ph.quadratic import minimiser, risk_rows
from h2decomp.solve.problem import TwoStageProblem

_CUTS_KEPT_PER_DECISION = 2
_LEAST_CUTS_KEPT = 20


class Bundles:
    """The cut models of the scenarios that this rank holds."""

    def __init__(self, problem: TwoStageProblem, cost_scale: float) -> None:
        first = problem.first_stage
        self._problem, self._cost_scale, self._typical = problem, cost_scale, first.typical
        self._size = size = len(first.names)
        self._cost = first.cost * first.typical / cost_scale
        self._lower, self._upper = first.lower / first.typical, first.upper / first.typical
        self._most_cuts = max(_CUTS_KEPT_PER_DECISION * size, _LEAST_CUTS_KEPT)
        # Each row says: coefficients @ (design, cost) <= limit, with the limit last.
        self._cuts: dict[int, Floats] = {at: np.empty((0, size + 2)) for at in problem.held}
        rules = [
            sign * row_factor(row) * np.append(row, [0.0, limit])
            for rule in first.constraints
            for row in [rule.coefficients * first.typical]
            for sign, limit in ((1, rule.upper), (-1, rule.lower))
        ]
        bounds = [
            [*(sign * np.eye(1, size, at)[0]), 0.0, sign * limits[at]]
            for sign, limits in ((1, self._upper), (-1, self._lower))
            for at in range(size)
        ]
        fixed = np.array([*rules, *bounds])
        self._first_stage_rows = fixed[np.isfinite(fixed[:, -1])]
        self._highs = highs.new_highs(
            presolve="off", dual_feasibility_tolerance=1e-9, small_matrix_value=1e-12
        )

    def refine(self, scenario: int, steps: Floats) -> None:
        """Add the scenario's cut at this design, and drop the cut that is most slack there."""
        with self._problem.stopwatch.timing("recourse"):
            cut = self._problem.recourse.cut(scenario, steps * self._typical)
        row = np.append(cut.slope * self._typical, [0.0, -cut.constant])
        if np.isfinite(cut.cost):
            row /= self._cost_scale
            row[-2] = -1.0
        else:
            row /= np.abs(row).max()
        cuts = self._cuts[scenario]
        if len(cuts) >= self._most_cuts:
            cost = (
                cut.cost / self._cost_scale if np.isfinite(cut.cost) else self._model(cuts, steps)
            )
            cuts = np.delete(cuts, (cuts @ np.append(steps, [cost, -1.0])).argmin(), axis=0)
        self._cuts[scenario] = np.vstack([cuts, row])

    def proximal(self, scenario: int, prices: Floats, centre: Floats, rho: Floats) -> Floats:
        """Solve a scenario's proximal subproblem. Vectors hold the design, then values at risk.

        The result only steers the search, and no bound or plan relies on it. So integrality is not
        enforced, and a failed solve returns the centre.
        """
        size, risk = self._size, self._problem.risk
        rows = np.vstack([self._cuts[scenario], self._first_stage_rows])
        if not rows[:, -2].any():  # the scenario has never run, so any cost will do
            rows = np.vstack([rows, np.append(np.zeros(size), [-1.0, 0.0])])
        # The columns: design, values at risk, cost, and the cost as the risk measure counts it.
        matrix = np.zeros((len(rows) + 2, len(centre) + 2))
        matrix[:-2, :size], matrix[:-2, -2] = rows[:, :size], rows[:, size]
        matrix[-2:, [size + int(risk.phase_of(scenario)), -2, -1]] = risk_rows(risk)
        cost = np.append(self._cost, np.zeros(risk.phase_count))
        found = minimiser(
            np.append(rho, [0.0, 0.0]),
            np.append(cost + prices - rho * centre, [0.0, 1.0]),
            matrix,
            np.append(rows[:, -1], [0.0, 0.0]),
        )
        point = centre.copy() if found is None else found[: len(centre)]
        point[:size] = np.clip(point[:size], self._lower, self._upper)
        return point

    def least(self, scenario: int, prices: Floats, weight: float) -> tuple[float, Floats] | None:
        """Minimise the priced design plus `weight` times the cut model. Return value and point."""
        rows = np.vstack([self._cuts[scenario], self._first_stage_rows])
        free = np.full(self._size + 1, np.inf)
        program = LinearProgram(
            cost=np.append(self._cost + prices, weight),
            offset=0.0,
            lower=-free,
            upper=free,
            is_integer=np.zeros(len(free), dtype=bool),
            matrix=scipy.sparse.csc_matrix(rows[:, :-1]),
            row_lower=np.full(len(rows), -np.inf),
            row_upper=rows[:, -1].copy(),
        )
        highs.load(self._highs, program)
        if highs.run(self._highs) != Outcome.kOptimal:
            return None
        steps = np.array(self._highs.getSolution().col_value[: self._size])
        return self._highs.getObjectiveValue(), np.clip(steps, self._lower, self._upper)

    def _model(self, cuts: Floats, steps: Floats) -> float:
        priced = cuts[cuts[:, -2] != 0]
        return float((priced @ np.append(steps, [0.0, -1.0])).max()) if len(priced) else 0.0
