"""The spokes, which compute lower and upper bounds from the iterates of either hub."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.methods.benders.level_method import LevelSearch, cost_scale_of, first_design
from h2decomp.solve.methods.ph.lagrangian import lagrangian_bound, refine_all, scenario_models
from h2decomp.solve.mpisppy.cylinder import POLL_SECONDS, Cylinder
from h2decomp.solve.mpisppy.imports import Field, Spoke
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress

# Near 1, so that the hub's design is tried as it is unless the cuts show that it cannot win.
_LEVEL = 0.9
_NEGLIGIBLE_STEPS = 1e-3


def try_near(problem: TwoStageProblem, search: LevelSearch, guess: Floats) -> None:
    """Evaluate the feasible design nearest `guess` that could improve on the incumbent."""
    pins = problem.first_stage.bounds_near(guess, _NEGLIGIBLE_STEPS)
    centre = np.where(np.isnan(pins), guess, pins)
    search.evaluate(problem.ranks.on_root(search.near, centre, _LEVEL))


def is_over_on_any_rank(problem: TwoStageProblem, progress: Progress) -> bool:
    return any(problem.ranks.gather_all(progress.is_over()))


def try_sample(
    problem: TwoStageProblem, search: LevelSearch, progress: Progress, seed: int
) -> None:
    """With integer recourse, also evaluate the design that a sample of scenarios would share."""
    if problem.has_integer_recourse and not is_over_on_any_rank(problem, progress):
        from h2decomp.solve.methods.ph.sample_designs import sample_design

        if (design := sample_design(problem, seed, progress.is_over)) is not None:
            search.evaluate(design)


class _Spoke(Cylinder, Spoke):  # type: ignore[misc]
    def news(self, field: Any) -> Iterator[Floats]:
        """Yield each new message from the hub, until the hub signals the end of the run."""
        while not self.got_kill_signal():
            if messages := self.fetch(field, on_all_ranks=True):
                yield messages[0]
            else:
                time.sleep(POLL_SECONDS)


class LagrangianSpoke(_Spoke):
    send_fields = (Field.OBJECTIVE_OUTER_BOUND,)
    receive_fields = (Field.SHUTDOWN, Field.DUALS)

    def main(self) -> None:
        problem, ranks = self.problem, self.problem.ranks
        start, best = ranks.on_root(first_design, problem, self.progress), -np.inf
        cost_scale = cost_scale_of(problem, problem.cuts_at(start))
        bundles = scenario_models(problem, cost_scale, self.progress)
        refine_all(problem, bundles, start / problem.first_stage.typical, self.progress)
        for held_prices in self.news(Field.DUALS):
            prices = problem.gather(held_prices.reshape(-1, len(start) + problem.risk.phase_count))
            bound = lagrangian_bound(problem, bundles, cost_scale, prices, self.progress.is_over)
            best = max(best, bound)
            self.post(Field.OBJECTIVE_OUTER_BOUND, [best])


class IncumbentSpoke(_Spoke):
    """Evaluates the hub's designs for an upper bound. Their cuts also give a lower bound."""

    send_fields = (Field.OBJECTIVE_OUTER_BOUND, Field.BEST_XHAT)
    receive_fields = (Field.SHUTDOWN, Field.NONANTS_VALS)

    def main(self) -> None:
        progress = self.progress
        search = LevelSearch(self.problem, self.task.settings, progress)
        for turn, guess in enumerate(self.news(Field.NONANTS_VALS)):
            try_near(self.problem, search, guess)
            if self.task.settings.method == "ph":
                try_sample(self.problem, search, progress, turn)
            self.post(Field.OBJECTIVE_OUTER_BOUND, [progress.lower_bound])
            # The hub waits for an answer, so one with an infinite cost goes out if need be.
            best = guess if progress.design is None else progress.design
            costs = search.cuts.costs if progress.costs is None else progress.costs
            self.post(
                Field.BEST_XHAT, [*best, progress.objective, *costs[: self.shared_cost_count]]
            )
