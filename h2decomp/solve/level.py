"""The level method (Lemarechal, Nemirovskii and Nesterov, 1995): which design to try next."""

import numpy as np

from h2decomp.arrays import Floats
from h2decomp.errors import InputError, some_of
from h2decomp.solve.master import Master
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Progress

DEFAULT_CUT_GROUPS = 20
# How far the next design's model cost lies from the lower bound toward the best cost.
_LEVEL = 0.5
_FIRST_RADIUS = 10.0
# In typical steps. A cost that still falls this far out is taken to fall for ever.
_FARTHEST = 1e8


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

    def step(self, design: Floats, cuts: Cuts) -> Floats:
        progress = self._progress
        improved = progress.offer(design, self._problem.objective(design, cuts.costs))
        self.master.add(design, cuts)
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
