"""The Benders loop as an mpi-sppy hub, for a run with spokes."""

import numpy as np

from h2decomp.solve.methods.benders.level_method import LevelSearch
from h2decomp.solve.methods.benders.loop import BendersLoop
from h2decomp.solve.methods.ph.lagrangian import prices_from_slopes
from h2decomp.solve.mpisppy.cylinder import HubCylinder
from h2decomp.solve.mpisppy.imports import Field, LShapedHub


class BendersHub(HubCylinder, LShapedHub):  # type: ignore[misc]
    def main(self) -> None:
        self.solution = BendersLoop(
            self.problem, self.task.settings, self.progress, self._tell_spokes, self.hear_spokes
        ).run()

    def _tell_spokes(self, search: LevelSearch) -> None:
        self.post(Field.NONANTS_VALS, search.design)
        if np.isfinite(search.objective):
            prices = prices_from_slopes(self.problem, search.cuts)
            self.post(Field.DUALS, prices[self.problem.held])
