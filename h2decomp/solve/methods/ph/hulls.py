"""Progressive hedging's steps on full scenario MIPs (Boland and others, 2018).

HiGHS solves no quadratic MIP. So each iteration solves a scenario's linear MIP at the current
prices, which gives its share of the Lagrangian bound and one more solution. The proximal step is
then a small QP over the convex hull of the solutions so far. Scales are as in `ph/bundle.py`.
"""

from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.quadratic import minimiser
from h2decomp.solve.lp.scaling import Scales, scales_of
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress
from h2decomp.solve.recourse.integer.mip import MipSolver
from h2decomp.solve.recourse.integer.recourse import SHARE_OF_GAP

# In typical steps around the last point, for prices at which a scenario's MIP is unbounded.
_RADIUS = 10.0


class Hulls:
    """For each held scenario, solutions of its MIP: a row of the design's steps, then the cost."""

    def __init__(self, problem: TwoStageProblem, cost_scale: float, progress: Progress) -> None:
        self._problem, self._first, self._cost_scale = problem, problem.first_stage, cost_scale
        self._size = len(self._first.names)
        self._cost = self._first.cost * self._first.typical / cost_scale
        self._points = {at: np.empty((0, self._size + 1)) for at in problem.held}
        self._scales: dict[int, Scales] = {}
        self.last: dict[int, Floats] = {}
        """The design that each scenario chose last."""
        self._mip = MipSolver(SHARE_OF_GAP * progress.target_gap, progress.is_over)

    def refine(self, scenario: int, steps: Floats) -> None:
        """Start from a design that all scenarios share, so that their hulls have a common point."""
        design = self._first.rounded_into_bounds(steps * self._first.typical)
        if not len(self._points[scenario]) and self._first.allows(design):
            with self._problem.stopwatch.timing("recourse"):
                self._add(scenario, design, self._problem.recourse.cut(scenario, design).cost)

    def least(self, scenario: int, prices: Floats, weight: float) -> tuple[float, Floats] | None:
        """Bound the priced design plus `weight` times the scenario's cost from below."""
        first, size, program_of = self._first, self._size, self._problem.program_of
        assert program_of is not None
        own = program_of(scenario)
        running = np.append(own.cost[:size] - first.cost, own.cost[size:])
        cost = weight * running
        cost[:size] += first.cost + prices * self._cost_scale / first.typical
        priced = replace(own, cost=cost, offset=weight * own.offset)
        values, bound = self._solve(scenario, priced, first.lower, first.upper)
        if values is None:
            centre, reach = self.last.get(scenario, first.start), _RADIUS * first.typical
            box = np.maximum(first.lower, centre - reach), np.minimum(first.upper, centre + reach)
            values, bound = self._solve(scenario, priced, *box)[0], -np.inf
        if values is None:
            return None
        self._add(scenario, values[:size], float(running @ values) + own.offset)
        return bound / self._cost_scale, values[:size] / first.typical

    def proximal(self, scenario: int, prices: Floats, centre: Floats, rho: Floats) -> Floats:
        """As `Bundles.proximal`, over the hull. It only steers the search."""
        size, points = self._size, self._points[scenario]
        if not (count := len(points)):
            return centre.copy()
        # The columns: design, value at risk, cost, the cost with its risk, and the points' weights.
        matrix = np.zeros((size + 4 + count, size + 3 + count))
        matrix[:size, :size], matrix[size, size + 1] = -np.eye(size), -1.0
        matrix[: size + 1, size + 3 :], matrix[size + 1, size + 3 :] = points.T, 1.0
        matrix[size + 2 : size + 4, size : size + 3] = self._problem.risk.rows()
        matrix[size + 4 :, size + 3 :] = -np.eye(count)
        linear = np.append(self._cost, 0.0) + prices - rho * centre
        point = minimiser(
            np.append(rho, np.zeros(2 + count)),
            np.concatenate([linear, [0.0, 1.0], np.zeros(count)]),
            matrix,
            np.eye(1, len(matrix), size + 1)[0],
            equations=size + 2,
        )
        return centre.copy() if point is None else point[: size + 1]

    def _solve(
        self, scenario: int, program: LinearProgram, lower: Floats, upper: Floats
    ) -> tuple[Floats | None, float]:
        problem, program = self._problem, program.with_design_bounds(lower, upper)
        if scenario not in self._scales:
            self._scales[scenario] = scales_of(program)
        scales = self._scales[scenario]
        with problem.stopwatch.timing("recourse"):
            name = f"scenario {problem.scenario_names[scenario]}"
            answer = self._mip.solve(scales.apply(program), name)
        if answer.outcome == Outcome.kInfeasible and lower is self._first.lower:
            raise problem.infeasible()
        if answer.values is None:
            return None, -np.inf
        return scales.columns * answer.values, scales.money * answer.bound

    def _add(self, scenario: int, design: Floats, cost: float) -> None:
        if cost < np.inf:
            point = np.append(design / self._first.typical, cost / self._cost_scale)
            self._points[scenario] = np.unique(np.vstack([self._points[scenario], point]), axis=0)
            self.last[scenario] = design
