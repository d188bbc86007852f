"""Progressive hedging: mpi-sppy's loop and hub, with each scenario's LP replaced by its cuts."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyomo

from h2decomp.common import stopping
from h2decomp.common.arrays import Floats
from h2decomp.solve.methods.benders.level_method import LevelSearch, cost_scale_of
from h2decomp.solve.methods.benders.loop import end_iteration
from h2decomp.solve.methods.ph.hulls import Hulls
from h2decomp.solve.methods.ph.lagrangian import lagrangian_bound, refine_all, scenario_models
from h2decomp.solve.mpisppy.cylinder import HubCylinder
from h2decomp.solve.mpisppy.imports import PH, Field, PHHub, attach_root_node, comm_of
from h2decomp.solve.mpisppy.spokes import is_over_on_any_rank, try_near, try_sample
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Status

_STEPS_A_LAGRANGIAN = 5
# With integers a duality gap may remain, and each iteration is expensive.
_INTEGER_STALL = (30, 0.95)
# Steps over the hulls converge for any rho, and larger ones move the prices faster.
_INTEGER_RHO = 5.0


class _ProgressiveHedging(PH):  # type: ignore[misc]
    """mpi-sppy's loop, on Pyomo models that hold only the scaled design and the value at risk."""

    solve_step: Callable[[int, Floats, Floats], Floats]

    def __init__(self, problem: TwoStageProblem) -> None:
        self._problem = problem
        ranks = problem.ranks
        # mpi-sppy wants a scenario on every rank, so an empty rank gets one of no probability.
        self._shares = [
            [f"scenario{at}" for at in held] or [f"idle{rank}"]
            for rank, held in enumerate(ranks.gather_all(problem.held))
        ]
        options = {
            "toc": False,
            "solver_name": "h2decomp",
            "PHIterLimit": 10**9,
            "defaultPHrho": 1.0,
            "convthresh": -1.0,  # only a certified gap or a limit ends the run
            "verbose": False,
            "display_progress": False,
        }
        names = [name for share in self._shares for name in share]
        super().__init__(options, names, self._instance, mpicomm=comm_of(ranks))

    def read(self, name: str) -> Floats:
        """Return one of mpi-sppy's parameters, or the `variables`, for each local scenario."""
        return np.array(
            [[part.value for part in self._parts(model, name)] for model in self._models()]
        )

    def write(self, name: str, values: Floats) -> None:
        rows = np.broadcast_to(values, (len(self.local_scenarios), self.nonant_length)).tolist()
        for model, row in zip(self._models(), rows, strict=True):
            for part, value in zip(self._parts(model, name), row, strict=True):
                part.set_value(value)

    def solve_loop(self, **_: Any) -> None:
        if self._PHIter == 0:  # all start from one design, not from each scenario's own best
            return
        prices, centres, held = self.read("W"), self.read("xbars"), self._problem.held
        points = self._problem.ranks.each(
            lambda at: self.solve_step(held[at], prices[at], centres[at]), range(len(held))
        )
        if points:
            self.write("variables", np.array(points))

    def attach_PH_to_objective(self, *_: Any) -> None:  # noqa: N802
        """Do nothing: our step applies the multipliers and the proximal term itself."""

    def _reraise_as_prox_capability_error(self, _: Exception) -> None:
        """Keep mpi-sppy from rewording our errors as a solver's lack of quadratic terms."""

    def _create_solvers(self) -> None:
        for model in self._models():
            model._solver_plugin = None
            model._mpisppy_data.solution_available = True
            model._mpisppy_data.outer_bound = 0.0  # read once by mpi-sppy, and never used

    def _calculate_scenario_ranks(self) -> None:
        """Use our split of the scenarios, because mpi-sppy's rounding can lose the last one."""
        super()._calculate_scenario_ranks()
        ranks = {name: rank for rank, share in enumerate(self._shares) for name in share}
        self.scenario_names_to_rank = {"ROOT": ranks}
        self.local_scenario_names = self._shares[self.cylinder_rank]

    def _instance(self, name: str) -> Any:
        model = pyomo.ConcreteModel(name)
        model.steps = pyomo.Var(range(len(self._problem.first_stage.names)), initialize=0.0)
        model.value_at_risk = pyomo.Var(range(self._problem.risk.phase_count), initialize=0.0)
        model.objective = pyomo.Objective(expr=0.0)
        attach_root_node(model, 0.0, [model.steps, model.value_at_risk])
        number = name.removeprefix("scenario")
        probability = self._problem.probabilities[int(number)] if number.isdigit() else 0.0
        model._mpisppy_probability = float(probability)
        return model

    def _models(self) -> list[Any]:
        return list(self.local_scenarios.values())

    @staticmethod
    def _parts(model: Any, name: str) -> list[Any]:
        variables = model._mpisppy_data.nonant_indices
        if name == "variables":
            return list(variables.values())
        # By key: its parameters do not iterate in the order of the variables.
        parameter = getattr(model._mpisppy_model, name)
        return [parameter[key] for key in variables]


def rho_of(problem: TwoStageProblem, cuts: Cuts, cost_scale: float) -> Floats:
    """Return the scaled, cost-proportional penalty rho of each decision and value at risk."""
    first, runs = problem.first_stage, np.isfinite(cuts.costs)
    running_cost = np.abs(cuts.slopes[runs]).sum(axis=0) / max(runs.sum(), 1)
    scaled = (
        np.where(first.cost != 0, np.abs(first.cost), running_cost) * first.typical / cost_scale
    )
    least = 1e-3 * scaled.max() or 1.0
    return np.append(np.maximum(scaled, least), np.ones(problem.risk.phase_count))


class ProgressiveHedgingHub(HubCylinder, PHHub):  # type: ignore[misc]
    """The progressive hedging hub. Without spokes, it computes both bounds itself."""

    def scenarios(self) -> Any:
        return _ProgressiveHedging(self.problem)

    def main(self) -> None:
        problem, hedging = self.problem, self.opt
        self._search = search = LevelSearch(problem, self.task.settings, self.progress)
        self._cost_scale = cost_scale = cost_scale_of(problem, search.cuts)
        self._bundles = scenario_models(problem, cost_scale, self.progress)
        self._size = size = len(problem.first_stage.names)
        self._units = np.append(problem.first_stage.typical, [cost_scale] * len(problem.phases))
        self._rho = rho_of(problem, search.cuts, cost_scale)
        if problem.has_integer_recourse:
            self.progress.stall = _INTEGER_STALL
            self._rho[:size] *= _INTEGER_RHO
        self._status: Status | None = None
        self._points: Floats

        resumed, costs = self.progress.resumed, np.nan_to_num(search.cuts.costs, posinf=0.0)
        at_risk = problem.risk.values_at_risk(costs, problem.probabilities)
        self._consensus: Floats = resumed.get("consensus", np.append(search.design, at_risk))
        self._prices: Floats = resumed.get("prices", np.zeros((len(costs), len(self._units))))
        start = self._consensus / self._units
        refine_all(problem, self._bundles, start[:size], self.progress)

        hedging.solve_step = self._step
        hedging.PH_Prep()
        hedging.write("variables", start)
        hedging.write("rho", self._rho)
        if problem.held:
            hedging.write("W", self._prices[problem.held] * self._units / cost_scale)
        hedging.Iter0()
        hedging.iterk_loop()
        assert self._status is not None
        self.solution = problem.ranks.on_root(self.progress.solution, self._status)

    def is_converged(self) -> bool:
        """Update the bounds, and return whether to stop. mpi-sppy calls this after every step."""
        problem, search = self.problem, self._search
        if self.opt._PHIter:
            self._gather_step()
            guess = self._consensus[: self._size]
            if isinstance(self._bundles, Hulls):
                guess = self._solve_mips(self._bundles)
            if self.has_spokes:
                self.post(Field.NONANTS_VALS, guess)
                self.post(Field.DUALS, self._spoke_prices[problem.held])
            elif not problem.has_integer_recourse:
                try_near(problem, search, guess)
                if self.opt._PHIter % _STEPS_A_LAGRANGIAN == 0:
                    self._raise_bound(self._prices)
            elif not is_over_on_any_rank(problem, self.progress):
                try_near(problem, search, guess)
                try_sample(problem, search, self.progress, self.opt._PHIter)
        self._status = end_iteration(problem, self.progress, search, self._state, self.hear_spokes)
        return self._status is not None

    def sync_Ws(self) -> None:  # noqa: N802
        """Do nothing: all messages are sent in `is_converged`."""

    sync_nonants = sync_bounds = sync_Ws

    def _step(self, scenario: int, prices: Floats, centre: Floats) -> Floats:
        def step() -> Floats:
            point = self._bundles.proximal(scenario, prices, centre, self._rho)
            self._bundles.refine(scenario, point[: self._size])
            return point

        with self.problem.stopwatch.timing("master"):
            return stopping.unless(self.progress.is_over, step, centre)

    def _raise_bound(self, prices: Floats) -> None:
        models, progress = self._bundles, self.progress
        bound = lagrangian_bound(self.problem, models, self._cost_scale, prices, progress.is_over)
        progress.raise_bound(bound)

    def _solve_mips(self, hulls: Hulls) -> Floats:
        """Give each hull a point at the next step's prices. Return a design to try."""
        problem, consensus = self.problem, self._consensus[: self._size]
        rise = self._rho * (self._points - self._consensus / self._units)
        prices = self._prices + rise * self._cost_scale / self._units
        self._raise_bound(prices)
        # The hub now knows the bound at its own prices, so the spoke gets those half a step back.
        self._spoke_prices = (self._prices + prices) / 2
        # A mean of whole numbers can be a poor plan, so in turn one scenario's choice is tried.
        choices = problem.ranks.concatenate(list(hulls.last.values()))
        if self.opt._PHIter % 2 or not choices:
            return consensus
        weights = (self._rho / self._units**2)[: self._size]
        distances = (np.array(choices) - consensus) ** 2 @ weights
        return choices[int(distances.argmin())]

    def _gather_step(self) -> None:
        count = len(self.problem.held)
        with self.problem.stopwatch.timing("waiting"):
            local = np.hstack([self.opt.read("variables"), self.opt.read("W")])[:count]
            points, prices = np.hsplit(self.problem.gather(local), 2)
        self._consensus = self.problem.probabilities @ points * self._units
        self._spoke_prices = self._prices = prices * self._cost_scale / self._units
        self._points = points

    def _state(self) -> dict[str, Any]:
        return self._search.state() | {"prices": self._prices, "consensus": self._consensus}
