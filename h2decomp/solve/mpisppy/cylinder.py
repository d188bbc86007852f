"""The base of our hubs and spokes, which mpi-sppy calls cylinders, and their message passing."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.mpisppy.imports import Field, SPBase, attach_root_node, comm_of
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress, Solution
from h2decomp.solve.settings import Settings

POLL_SECONDS = 0.002
# More than the steps that a hub takes without posting, as when it polishes its plan.
_MOST_UNANSWERED = 5


@dataclass(frozen=True)
class Task:
    problem: TwoStageProblem
    settings: Settings
    progress: Progress


class Cylinder:
    """A mixin for mpi-sppy's hubs and spokes. It must come first among the base classes."""

    _field_lengths: Any

    def __init__(self, task: Task, team: Any, strata: Any, classes: list[type]) -> None:
        self.task, self.problem, self.progress = task, task.problem, task.progress
        self.has_spokes = len(classes) > 1
        communicators = [{"spcomm_class": one} for one in classes]
        cylinder: Any = super()
        cylinder.__init__(
            self.scenarios(), team, strata, comm_of(task.problem.ranks), communicators
        )
        # One design stands for all the scenarios, but each has its own prices.
        size = len(task.problem.first_stage.names)
        self._field_lengths._field_lengths |= {
            Field.NONANTS_VALS: size,
            Field.DUALS: len(task.problem.held) * (size + task.problem.risk.phase_count),
            Field.BEST_XHAT: size + 1 + self.shared_cost_count,
        }

    @property
    def shared_cost_count(self) -> int:
        """A plan is sent with its scenarios' costs if pricing it again might not repeat them."""
        return len(self.problem.probabilities) * self.problem.has_integer_recourse

    def scenarios(self) -> Any:
        """Return a stand-in problem for mpi-sppy, with one design-only model on each rank."""
        import pyomo.environ as pyomo

        problem = self.problem

        def bundle(_: str) -> Any:
            model = pyomo.ConcreteModel()
            model.design = pyomo.Var(range(len(problem.first_stage.names)))
            model.objective = pyomo.Objective(expr=0.0)
            attach_root_node(model, 0.0, [model.design])
            model._mpisppy_probability = float(problem.probabilities[problem.held].sum())
            return model

        names = [f"bundle{rank}" for rank in range(problem.ranks.size)]
        return SPBase({"toc": False}, names, bundle, mpicomm=comm_of(problem.ranks))

    def post(self: Any, field: Any, values: Floats | list[float]) -> None:
        """Put values where the other cylinders can fetch them."""
        self.send_buffers[field][:] = np.ravel(values)
        self.put_send_buffer(self.send_buffers[field], field)

    def fetch(self: Any, field: Any, on_all_ranks: bool = False) -> list[Floats]:
        """Return what other cylinders have posted since the last call."""
        return [
            buffer.value_array().copy()
            for origin, _, buffer in self.receive_field_spcomms[field]
            if self.get_receive_buffer(buffer, field, origin, synchronize=on_all_ranks)
        ]


class HubCylinder(Cylinder):
    """The base of both hubs. Its root rank records the bounds and decides when to stop."""

    solution: Solution
    _unanswered = 0
    send_fields = (Field.SHUTDOWN, Field.BEST_OBJECTIVE_BOUNDS, Field.NONANTS_VALS, Field.DUALS)
    receive_fields = (Field.OBJECTIVE_OUTER_BOUND, Field.BEST_XHAT)

    def current_iteration(self) -> int:
        return len(self.progress.log)

    def hear_spokes(self) -> None:
        """Read the spokes' bounds. Wait for one that lags, or the run would seem to stall."""
        if not self.has_spokes:
            return
        self._unanswered += 1
        size = len(self.problem.first_stage.names)
        while not (plans := self.fetch(Field.BEST_XHAT)) and self._unanswered > _MOST_UNANSWERED:
            self.problem.ranks.heed_alarm()
            time.sleep(POLL_SECONDS)
        for plan in plans:
            self._unanswered = 0
            design, [objective], costs = np.split(plan, [size, size + 1])
            self.progress.offer(design, float(objective), costs if len(costs) else None)
        for [bound] in self.fetch(Field.OBJECTIVE_OUTER_BOUND):
            self.progress.raise_bound(float(bound))
