"""The level method (Lemarechal, Nemirovskii and Nesterov, 1995): which design to try next."""

import numpy as np

from h2decomp.arrays import Floats
from h2decomp.errors import InputError, some_of
from h2decomp.solve.master import Master
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Progress, Status, relative_gap

DEFAULT_CUT_GROUPS = 50
# How far the next design's model cost lies from the lower bound toward the best cost.
_LEVEL = 0.4
_FIRST_RADIUS = 10.0
# In typical steps. A cost that still falls this far out is taken to fall for ever.
_FARTHEST = 1e8
# In typical steps from a bound, from the boldest try to the most careful.
_CRUMB_SIZES = (2e-2, 1e-3, 1e-5)
_TIDYING_STEPS = 3


def first_design(problem: TwoStageProblem) -> Floats:
    """The allowed design that is nearest the suggested start."""
    design = Master(problem, group_count=1, money=1.0).nearest(problem.first_stage.start)
    assert design is not None
    return design


def money_scale(problem: TwoStageProblem, cuts: Cuts) -> float:
    """The size of the sums in the objective."""
    first, costs = problem.first_stage, cuts.costs[np.isfinite(cuts.costs)]
    operating = float(np.abs(costs).mean()) if len(costs) else 0.0
    return max(float(np.abs(first.cost) @ first.typical) / len(first.cost), operating) or 1.0


class LevelSearch:
    """Raises the lower bound with each design's cuts, and proposes the next design."""

    def __init__(self, problem: TwoStageProblem, master: Master, progress: Progress) -> None:
        self.master = master
        self._problem, self._progress = problem, progress
        self._radius = _FIRST_RADIUS
        self._tidying_steps = self._repeats = 0

    def step(self, design: Floats, cuts: Cuts) -> tuple[Floats, Status | None]:
        """Take in one design's cuts. Gives the design to try next, and why to stop, if at all."""
        progress, objective = self._progress, self._problem.objective(design, cuts.costs)
        improved = progress.offer(design, objective)
        self.master.add(design, cuts)
        proposal = self._next_design(improved)
        is_certified = relative_gap(objective, progress.lower_bound) <= progress.target_gap
        if self._tidying_steps and is_certified:
            progress.design, progress.objective = design, objective
        progress.record(self.master.money)

        status = progress.status()
        if status is Status.OPTIMAL and self._tidying_steps < _TIDYING_STEPS:
            self._tidying_steps += 1
            tidier = self._without_crumbs()
            return (design, status) if tidier is None else (tidier, None)
        self._repeats = self._repeats + 1 if np.array_equal(proposal, design) else 0
        return proposal, status or (Status.STALLED if self._repeats > 2 else None)

    def _next_design(self, improved: bool) -> Floats:
        progress = self._progress
        if progress.design is None:
            nearest = self.master.nearest(self._problem.first_stage.start)
            assert nearest is not None
            return nearest
        if minimum := self.master.minimum():
            progress.raise_bound(minimum.value)
            floor = progress.lower_bound
        else:
            self._widen(progress.design, improved)
            minimum = self.master.minimum(progress.design, self._radius)
            assert minimum is not None
            floor = minimum.value
        level = floor + _LEVEL * (progress.objective - floor)
        nearest = self.master.nearest(progress.design, level)
        return minimum.design if nearest is None else nearest

    def _without_crumbs(self) -> Floats | None:
        """Level steps leave crumbs, such as 0.3 kWp of a park. Drop them if the gap allows."""
        first, progress, best = self._problem.first_stage, self._progress, self._progress.design
        assert best is not None
        allowed = progress.target_gap * max(abs(progress.objective), 1.0)
        for size in _CRUMB_SIZES:
            near = size * first.typical * ~first.is_integer
            pins = np.where(first.upper - best < near, first.upper, np.nan)
            pins = np.where(best - first.lower < near, first.lower, pins)
            if not (np.abs(pins - best) > 0).any():
                break
            tidier = self.master.nearest(best, progress.lower_bound + _LEVEL * allowed, pins)
            if tidier is not None:
                return tidier
        return None

    def _widen(self, best: Floats, improved: bool) -> None:
        """With no bound yet, search a box around the best design that grows while it pays."""
        first = self._problem.first_stage
        steps = np.abs(best - first.start) / first.typical
        if steps.max() > _FARTHEST:
            names = [first.names[at] for at in np.flatnonzero(steps > 0.01 * steps.max())]
            raise InputError(
                f"unbounded: the objective keeps improving however large {some_of(names)} "
                "becomes. Give it a finite bound, or check the prices that make it pay."
            )
        if improved:
            self._radius = max(self._radius, 4 * float(steps.max()))
