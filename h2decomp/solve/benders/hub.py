"""Level-regularised Benders decomposition, as an mpi-sppy hub."""

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.benders.level_method import LevelSearch
from h2decomp.solve.cylinder import HubCylinder
from h2decomp.solve.mpisppy_imports import Field, LShapedHub
from h2decomp.solve.ph.lagrangian import prices_from_slopes
from h2decomp.solve.progress import Status, relative_gap

_POLISHING_STEPS = 3
_MOST_REPEATS = 3


class BendersHub(HubCylinder, LShapedHub):  # type: ignore[misc]
    """The Benders loop. Without spokes it uses only collective MPI calls, and no windows."""

    def main(self) -> None:
        ranks, repeats = self.problem.ranks, 0
        search = LevelSearch(self.problem, self.task.settings, self.progress)
        while (status := self.end_iteration(search, search.state)) is None:
            self._tell_spokes(search)
            design = ranks.on_root(search.next_design)
            repeats = repeats + 1 if np.array_equal(design, search.design) else 0
            if repeats > _MOST_REPEATS:
                status = Status.STALLED
                break
            search.evaluate(design)
        if status is Status.OPTIMAL:
            self._polish(search)
        self.solution = ranks.on_root(self.progress.solution, status)

    def _tell_spokes(self, search: LevelSearch) -> None:
        if self.has_spokes:
            self.post(Field.NONANTS_VALS, search.design)
            if np.isfinite(search.objective):
                prices = prices_from_slopes(self.problem, search.cuts)
                self.post(Field.DUALS, prices[self.problem.held])

    def _polish(self, search: LevelSearch) -> None:
        ranks = self.problem.ranks
        for _ in range(_POLISHING_STEPS):
            if (design := ranks.on_root(search.without_negligible_sizes)) is None:
                return
            search.evaluate(design)
            ranks.on_root(self._take_if_certified, design, search.objective)
            self.end_iteration(search, search.state)

    def _take_if_certified(self, design: Floats, objective: float) -> None:
        if relative_gap(objective, self.progress.lower_bound) <= self.progress.target_gap:
            self.progress.design, self.progress.objective = design, objective
