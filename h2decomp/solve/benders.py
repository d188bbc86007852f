"""Level-regularised Benders decomposition, as an mpi-sppy hub."""

from typing import Any

from h2decomp.arrays import Floats
from h2decomp.ranks import Ranks
from h2decomp.solve.level import DEFAULT_CUT_GROUPS, LevelSearch, first_design, money_scale
from h2decomp.solve.master import Master
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Progress, Solution, Status
from h2decomp.solve.sppy import LShapedHub, SPBase, attach_root_node, comm_of


def solve_by_benders(problem: TwoStageProblem, progress: Progress) -> Solution:
    """Needs collective calls only. Every rank gets the solution."""
    comm = comm_of(problem.ranks)
    hub = BendersHub(
        bundles_of(problem),
        comm,
        comm_of(Ranks()),
        comm,
        [{"spcomm_class": BendersHub}],
        options={"problem": problem, "progress": progress},
    )
    hub.main()
    return hub.solution


def bundles_of(problem: TwoStageProblem) -> Any:
    """The problem for mpi-sppy: one bundle a rank, whose Pyomo model holds only the design."""
    import pyomo.environ as pyomo

    def bundle(_: str) -> Any:
        model = pyomo.ConcreteModel()
        model.design = pyomo.Var(range(len(problem.first_stage.names)))
        model.objective = pyomo.Objective(expr=0.0)
        attach_root_node(model, 0.0, [model.design])
        model._mpisppy_probability = float(problem.probabilities[problem.held].sum())
        return model

    names = [f"bundle{rank}" for rank in range(problem.ranks.size)]
    return SPBase({"toc": False}, names, bundle, mpicomm=comm_of(problem.ranks))


class BendersHub(LShapedHub):  # type: ignore[misc]
    """Every rank prices its scenarios; the root alone keeps the master and decides."""

    solution: Solution

    def __init__(self, *cylinder: Any, options: dict[str, Any]) -> None:
        super().__init__(*cylinder)
        self.problem: TwoStageProblem = options["problem"]
        self.progress: Progress = options["progress"]
        self._search: LevelSearch | None = None

    def main(self) -> None:
        ranks = self.problem.ranks
        design, status = ranks.on_root(first_design, self.problem), None
        while status is None:
            cuts = self.problem.cuts_at(design)
            design, status = ranks.on_root(self._iterate, design, cuts)
        self.solution = ranks.on_root(self.progress.solution, status)

    def current_iteration(self) -> int:
        return len(self.progress.log)

    def _iterate(self, design: Floats, cuts: Cuts) -> tuple[Floats, Status | None]:
        problem, progress = self.problem, self.progress
        if self._search is None:
            master = Master(problem, DEFAULT_CUT_GROUPS, money_scale(problem, cuts))
            self._search = LevelSearch(problem, master, progress)
        proposal, status = self._search.step(design, cuts)
        self.BestInnerBound, self.BestOuterBound = progress.objective, progress.lower_bound
        return proposal, status
