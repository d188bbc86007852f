"""The cutting-plane model (bundle) of each scenario, which stands in for its LP.

Decisions are scaled by their typical sizes, and costs by `cost_scale`.
"""

from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.duality import Affine, proven_least, rounding
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.quadratic import minimiser
from h2decomp.solve.methods.cleaning import cleaned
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
        rules = first.rows.in_units(first.typical)
        matrix = scipy.sparse.csr_array(
            (rules.values, rules.columns, rules.starts), (len(rules), size)
        )
        unit = scipy.sparse.eye_array(size, format="csr")
        rows = scipy.sparse.vstack([matrix, -matrix, unit, -unit], format="csr")
        limits = np.concatenate([rules.upper, -rules.lower, self._upper, -self._lower])
        kept = np.flatnonzero(np.isfinite(limits))
        # The first stage, as `self._fixed @ design <= self._limits`: its rules, then its bounds.
        self._fixed, self._limits = rows[kept], limits[kept]
        self._rules = self._fixed[: int((kept < 2 * len(rules)).sum())].T
        self._highs = highs.new_highs(
            presolve="off", dual_feasibility_tolerance=1e-9, small_matrix_value=1e-12
        )

    def refine(self, scenario: int, steps: Floats) -> None:
        """Add the scenario's cut at this design, and drop the cut that is most slack there."""
        design = steps * self._typical
        with self._problem.stopwatch.timing("recourse"):
            cut = self._problem.recourse.cut(scenario, design)
        [constant], [slope] = cleaned(
            self._problem.first_stage,
            design,
            Affine(np.array([cut.constant]), cut.slope[None]),
            np.isinf([cut.cost]),
        )
        row = np.append(slope * self._typical, [0.0, -constant])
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
        cuts = self._cuts[scenario]
        if not cuts[:, -2].any():  # the scenario has never run, so any cost will do
            cuts = np.vstack([cuts, np.append(np.zeros(size), [-1.0, 0.0])])
        # The columns: design, values at risk, cost, and the cost as the risk measure counts it.
        own = np.zeros((len(cuts) + 2, len(centre) + 2))
        own[:-2, :size], own[:-2, -2] = cuts[:, :size], cuts[:, size]
        own[-2:, [size + int(risk.phase_of(scenario)), -2, -1]] = risk.rows()
        cost = np.append(self._cost, np.zeros(risk.phase_count))
        found = minimiser(
            np.append(rho, [0.0, 0.0]),
            np.append(cost + prices - rho * centre, [0.0, 1.0]),
            self._above_first_stage(own),
            np.concatenate([cuts[:, -1], [0.0, 0.0], self._limits]),
        )
        point = centre.copy() if found is None else found[: len(centre)]
        point[:size] = np.clip(point[:size], self._lower, self._upper)
        return point

    def least(self, scenario: int, prices: Floats, weight: float) -> tuple[float, Floats] | None:
        """Minimise the priced design plus `weight` times the cut model. Return bound and point."""
        cuts, free = self._cuts[scenario], np.full(self._size + 1, np.inf)
        limits = np.append(cuts[:, -1], self._limits)
        program = LinearProgram(
            cost=np.append(self._cost + prices, weight),
            offset=0.0,
            lower=-free,
            upper=free,
            is_integer=np.zeros(len(free), dtype=bool),
            matrix=self._above_first_stage(cuts[:, :-1]),
            row_lower=np.full(len(limits), -np.inf),
            row_upper=limits,
        )
        highs.load(self._highs, program)
        if highs.run(self._highs) != Outcome.kOptimal:
            return None
        solution = self._highs.getSolution()
        steps = np.clip(solution.col_value[: self._size], self._lower, self._upper)
        duals = np.maximum(-np.array(solution.row_dual), 0.0)
        return self._proven(cuts, duals, prices, weight, steps), steps

    def _proven(
        self, cuts: Floats, duals: Floats, prices: Floats, weight: float, steps: Floats
    ) -> float:
        """The bound of weak duality, once the cuts on the cost weigh exactly `weight` in all."""
        on_cuts, on_rules, _ = np.split(duals, [len(cuts), len(cuts) + self._rules.shape[1]])
        on_cost = np.flatnonzero(cuts[:, -2])
        if weight and not len(on_cost):
            return -np.inf
        if not on_cuts[on_cost].any():
            on_cuts[on_cost] = 1.0
        on_cuts[on_cost] = weight * (on_cuts[on_cost] / on_cuts[on_cost].sum())
        total, sizes = on_cuts @ cuts, on_cuts @ np.abs(cuts)
        limits = self._limits[: len(on_rules)]
        function = Affine(
            -total[-1] - on_rules @ limits,
            self._cost + prices + total[:-2] + self._rules @ on_rules,
        )
        terms = Affine(
            sizes[-1] + on_rules @ np.abs(limits),
            np.abs(self._cost) + np.abs(prices) + sizes[:-2] + abs(self._rules) @ on_rules,
        )
        count = np.count_nonzero(duals) + self._size
        return proven_least(function, terms, rounding(count), self._lower, self._upper, steps)

    def _above_first_stage(self, rows: Floats) -> Any:
        """A sparse matrix of these rows and then the first stage's. `vstack` is much slower."""
        fixed, kept = self._fixed, rows != 0
        starts = np.append(0, np.cumsum(kept.sum(axis=1)))
        entries = (
            np.append(rows[kept], fixed.data),
            np.append(kept.nonzero()[1], fixed.indices),
            np.append(starts[:-1], starts[-1] + fixed.indptr),
        )
        return scipy.sparse.csr_matrix(entries, (len(rows) + fixed.shape[0], rows.shape[1])).tocsc()

    def _model(self, cuts: Floats, steps: Floats) -> float:
        priced = cuts[cuts[:, -2] != 0]
        return float((priced @ np.append(steps, [0.0, -1.0])).max()) if len(priced) else 0.0
