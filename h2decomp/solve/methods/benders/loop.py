"""The loop of level-regularised Benders decomposition."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.ranks import Ranks
from h2decomp.solve.methods.benders.alternating import AlternatingSearch
from h2decomp.solve.methods.benders.batches import BatchSearch
from h2decomp.solve.methods.benders.branching import takes_tree
from h2decomp.solve.methods.benders.level_method import (
    LevelSearch,
    design_at_near_bounds,
    first_design,
)
from h2decomp.solve.methods.benders.sampling import sample_of, takes_batches
from h2decomp.solve.problem import Seed, SeedRequest, TwoStageProblem
from h2decomp.solve.progress import NoPlanError, Progress, Solution, State, Status
from h2decomp.solve.settings import Settings

_POLISHING_STEPS = 3
_MOST_REPEATS = 3
_INTEGER_SEEDS = 3
# A sample's optimum is seldom nearer than this to the whole problem's.
_SAMPLE_GAP = 3e-3


def end_iteration(
    problem: TwoStageProblem,
    progress: Progress,
    search: LevelSearch,
    state: State,
    hear_spokes: Callable[[], None],
) -> Status | None:
    """Record the bounds on the root, and tell all ranks whether to stop."""

    def on_root(is_interrupted: bool, is_over: bool) -> Status | None:
        hear_spokes()
        if is_over and not is_interrupted:
            progress.run_out()
        return progress.end_iteration(search.cost_scale, state, is_interrupted)

    ranks, is_over = problem.ranks, progress.is_over()
    answers = ranks.gather_all((progress.is_stop_requested(), is_over))
    return ranks.on_root(on_root, any(one[0] for one in answers), any(one[1] for one in answers))


class BendersLoop:
    """All the problem's ranks run it together. A hub with spokes gives it the two callbacks."""

    def __init__(
        self,
        problem: TwoStageProblem,
        settings: Settings,
        progress: Progress,
        tell_spokes: Callable[[LevelSearch], None] = lambda _: None,
        hear_spokes: Callable[[], None] = lambda: None,
    ) -> None:
        self.problem, self.settings, self.progress = problem, settings, progress
        self._tell_spokes, self._hear_spokes = tell_spokes, hear_spokes
        self._seeds_left, self._checkpointed = 0, progress
        self._seeded: tuple[tuple[float, ...], ...] = ()

    def run(self) -> Solution:
        ranks, repeats = self.problem.ranks, 0
        has_inexact_cuts = bool(self.problem.recourse.tolerance())
        search = self._new_search()
        while (status := self._end_iteration(search)) is None:
            self._tell_spokes(search)
            design = ranks.on_root(search.next_design)
            repeats = repeats + 1 if np.array_equal(design, search.design) else 0
            if repeats <= _MOST_REPEATS:
                self._step(search, design)
            elif has_inexact_cuts:
                # Near an optimum of zero, their slack leads to steps too small to price.
                has_inexact_cuts, repeats = False, 0
                ranks.on_root(search.forget_cuts)
                self._price_exactly(search)
            else:
                status = Status.STALLED
                break
        if status is not Status.OPTIMAL and isinstance(search, BatchSearch):
            status = self._secure_plan(search, status)
        if status is Status.OPTIMAL and not self.problem.has_integer_recourse:
            self._polish(search)
        return ranks.on_root(self.progress.solution, status)

    def _new_search(self) -> LevelSearch:
        problem, settings, progress = self.problem, self.settings, self.progress
        if problem.has_integer_recourse:
            return AlternatingSearch(problem, settings, progress)
        if problem.first_stage.is_binary.all() and takes_tree(problem.first_stage):
            # The nearest binary design is a MIP of its own, and costs more than it saves.
            settings = replace(settings, regularise=False)
        if not takes_batches(problem):
            return self._seeded_search(settings)
        has_cuts = problem.ranks.broadcast(bool(progress.resumed or problem.cut_pool))
        return BatchSearch(problem, settings, progress, None if has_cuts else self._plan_sample())

    def _seeded_search(self, settings: Settings) -> LevelSearch:
        problem, progress = self.problem, self.progress
        has_plan, is_proven = problem.ranks.broadcast(
            (progress.design is not None, progress.gap <= progress.target_gap)
        )
        seed = None if is_proven else self._seed(problem)
        start = seed.design if seed and not has_plan else None
        search = LevelSearch(problem, settings, progress, start)
        if seed:
            search.take(seed)
            self._seeds_left = _INTEGER_SEEDS if problem.first_stage.is_integer.any() else 0
        return search

    def _seed(self, problem: TwoStageProblem) -> Seed | None:
        # Only the first seed takes long. The others are of other problems, with fixed integers.
        kept = self._checkpointed if problem is self.problem else Progress(0.0)

        def should_stop() -> bool:
            return self.progress.limit(self.progress.is_stop_requested()) is not None

        def settle(interior: Floats) -> Floats:
            return problem.ranks.on_root(design_at_near_bounds, problem, interior)

        def keep(arrays: dict[str, Any]) -> None:
            problem.ranks.on_root(kept.keep_iterate, arrays)

        request = SeedRequest(should_stop, settle, kept.iterate, keep, kept.save is not None)
        with problem.stopwatch.timing("recourse"):
            return problem.recourse.seed(problem, range(len(problem.probabilities)), request)

    def _step(self, search: LevelSearch, design: Floats) -> None:
        problem, first, seed = self.problem, self.problem.first_stage, None
        if self._seeds_left and (whole := tuple(design[first.is_integer])) not in self._seeded:
            # The relaxation's seed says little of whole numbers, so these get one of their own.
            self._seeds_left, self._seeded = self._seeds_left - 1, (*self._seeded, whole)
            lower, upper = np.where(first.is_integer, design, [first.lower, first.upper])
            pinned = replace(first, lower=lower, upper=upper, start=design)
            seed = self._seed(replace(problem, first_stage=pinned))
        if seed:
            search.take(seed)
        else:
            search.step(design)
        if problem.recourse.tolerance() and problem.ranks.on_root(search.is_held_back_by_tolerance):
            self._price_exactly(search)

    def _price_exactly(self, search: LevelSearch) -> None:
        self.problem.recourse.become_exact()
        if self.problem.cut_pool:
            self.problem.cut_pool.clear()
        search.evaluate(search.design)

    def _plan_sample(self) -> Floats | None:
        """The plan of a sample, if it has one. It only steers, so no bound is carried over."""
        whole, sample = self.progress, sample_of(self.problem)
        seconds_left = whole.time_limit_s and whole.time_limit_s - whole.seconds
        progress = Progress(
            max(whole.target_gap, _SAMPLE_GAP), seconds_left, None, whole.is_stop_requested
        )

        def solve(ranks: Ranks) -> Solution:
            loop = BendersLoop(replace(sample, ranks=ranks), self.settings, progress)
            loop._checkpointed = whole
            return loop.run()

        try:
            return self.problem.ranks.job(solve).design
        except (InputError, NoPlanError):
            # The other scenarios may bound an unbounded sample. Any real fault will show again.
            return None

    def _secure_plan(self, search: BatchSearch, status: Status) -> Status:
        """A run that ends early prices its most promising design in full, unless interrupted."""

        def untried() -> Floats | None:
            if self.progress.design is None:
                # A sample's plan may be infeasible where the suggested start is not.
                return first_design(self.problem, self.progress)
            is_tried = search.centre is self.progress.design
            return None if is_tried or status is Status.INTERRUPTED else search.centre

        if (design := self.problem.ranks.on_root(untried)) is None:
            return status
        search.evaluate(design)
        return self._end_iteration(search) or status

    def _end_iteration(self, search: LevelSearch) -> Status | None:
        return end_iteration(self.problem, self.progress, search, search.state, self._hear_spokes)

    def _polish(self, search: LevelSearch) -> None:
        ranks = self.problem.ranks
        for _ in range(_POLISHING_STEPS):
            if (design := ranks.on_root(search.without_negligible_sizes)) is None:
                return
            search.evaluate(design)
            ranks.on_root(self._take_if_certified, design, search.objective)
            self._end_iteration(search)

    def _take_if_certified(self, design: Floats, objective: float) -> None:
        progress = self.progress
        if progress.gap_between(objective, progress.lower_bound) <= progress.target_gap:
            progress.design, progress.objective, progress.costs = design, objective, None
