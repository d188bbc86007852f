"""The integer L-shaped method with alternating cuts (Angulo, Ahmed and Dey, 2016)."""

from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.methods.benders.level_method import LevelSearch
from h2decomp.solve.problem import Cuts

_LEAST_VIOLATION = 1e-7


class AlternatingSearch(LevelSearch):
    """A design's MIPs are solved only once the cuts of their LP relaxations cannot refute it."""

    _is_relaxed = False

    @property
    def objective(self) -> float:
        """It is infinite, as for any design that is no plan, after a step on the relaxation."""
        return np.inf if self._is_relaxed else super().objective

    def next_design(self) -> Floats:
        return super().next_design() if self._minimum is None else self._minimum.design

    def step(self, design: Floats) -> None:
        problem = self._problem
        assert problem.relaxation is not None
        is_repeat = np.array_equal(design, self.design)
        relaxation = replace(problem, recourse=problem.relaxation, cut_pool=None)
        if is_repeat or not problem.ranks.on_root(
            self._refutes, design, relaxation.cuts_at(design, self.stop_of_pricing())
        ):
            self.evaluate(design)
        else:
            self.design, self._is_relaxed = design, True

    def evaluate(self, design: Floats) -> None:
        self._is_relaxed = False
        super().evaluate(design)

    def _refutes(self, design: Floats, cuts: Cuts) -> bool:
        """Learn from the relaxation's cuts, if they lie above the master's model at the design."""
        value = self._problem.objective(design, cuts.costs)
        modelled = np.inf if self._minimum is None else self._minimum.value
        if value < np.inf and value <= modelled + _LEAST_VIOLATION * self.cost_scale:
            return False
        self.design, self.cuts = design, cuts
        self._add_cuts(improved=False)
        return True
