"""The level method (Lemarechal, Nemirovskii and Nesterov, 1995): which design to try next."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, some_of
from h2decomp.solve.methods.benders.branching import Minimum
from h2decomp.solve.methods.benders.master import Master, Rows
from h2decomp.solve.problem import Cuts, Seed, TwoStageProblem
from h2decomp.solve.progress import Progress, no_plan
from h2decomp.solve.settings import Settings

# How far the next design's model cost lies from the lower bound toward the best cost.
LEVEL = 0.4
_EXACT_SHARE_OF_GAP = 1e-6
_RESCALE = 30
# As a share of the first design's costs. Without it, the scale would follow an optimum to zero.
_LEAST_SCALE_IF_FREE = 1e-5
# The best designs of an earlier solve. More would cost the master more than they save.
_DESIGNS_REUSED = 20
_FIRST_RADIUS = 10.0
# In typical steps. A cost that still falls this far out is taken to fall for ever.
FARTHEST = 1e8
# In typical steps from a bound, from the boldest try to the most careful.
_NEGLIGIBLE_SIZES = (2e-2, 1e-3, 1e-5)
# In typical steps. A barrier keeps a decision this near its bound, and no nearer.
_AT_BOUND = 1e-5
# A master problem that ends within this time is worth its answer, even after a stop.
_GRACE_S = 0.5


def first_design(problem: TwoStageProblem, progress: Progress | None = None) -> Floats:
    """The allowed design that is nearest the suggested start.

    With whole decisions it may be hard to find, so the search heeds the limits of `progress`.
    """
    first = problem.first_stage
    cost_scale = float(np.abs(first.cost) @ first.typical) or 1.0
    is_over = progress.is_over if progress and first.is_integer.any() else None
    try:
        with stopping.when(is_over, 2 * _GRACE_S):
            return Master(problem, 1, cost_scale).nearest_allowed(first.start)
    except stopping.AbandonedError:
        assert progress is not None
        raise no_plan(progress.limit(progress.is_stop_requested())) from None


def design_at_near_bounds(problem: TwoStageProblem, interior: Floats) -> Floats:
    """The allowed design nearest an interior point's, with what is all but on a bound put on it."""
    pins = problem.first_stage.bounds_near(interior, _AT_BOUND)
    near = replace(problem.first_stage, start=np.where(np.isnan(pins), interior, pins))
    return first_design(replace(problem, first_stage=near))


def cost_scale_of(problem: TwoStageProblem, cuts: Cuts) -> float:
    """The order of magnitude of the objective's terms, by which the master scales its costs."""
    first, costs = problem.first_stage, cuts.costs[np.isfinite(cuts.costs)]
    operating = float(np.abs(costs).mean()) if len(costs) else 0.0
    return max(float(np.abs(first.cost) @ first.typical) / len(first.cost), operating) or 1.0


class LevelSearch:
    """Pools the cuts of every design that it evaluates into a lower bound and a next design.

    All ranks build it, which evaluates the first design, and all call `evaluate`. Only the root
    holds the master problem, so only the root may call the other methods.
    """

    def __init__(
        self,
        problem: TwoStageProblem,
        settings: Settings,
        progress: Progress,
        start: Floats | None = None,
    ) -> None:
        self._problem, self._settings, self._progress = problem, settings, progress
        self._radius, self._exact_up_to = _FIRST_RADIUS, -np.inf
        self._least_scale, self._is_seeded = 0.0, False
        self._minimum: Minimum | None = None
        self._earlier = sorted(
            problem.cut_pool or (), key=lambda visit: problem.objective(visit[0], visit[1].costs)
        )
        self.design = problem.ranks.on_root(self._start) if start is None else start
        self.cuts = problem.cuts_at(self.design)
        problem.ranks.on_root(self._begin)

    @property
    def objective(self) -> float:
        """The objective of the design that was evaluated last."""
        return self._problem.objective(self.design, self.cuts.costs)

    @property
    def cost_scale(self) -> float:
        return self._master.cost_scale

    @property
    def centre(self) -> Floats | None:
        """The design that seems the best so far, near which the next one is sought."""
        return self._progress.design

    def stop_of_pricing(self) -> Callable[[], bool] | None:
        """When to abandon a pass over the scenarios. Until there is a plan, none is abandoned.

        All ranks call this together.
        """
        has_plan = self._problem.ranks.broadcast(self._progress.design is not None)
        return self._progress.is_over if has_plan else None

    def step(self, design: Floats) -> None:
        """Learn from the design that `next_design` gave."""
        self.evaluate(design)

    def evaluate(self, design: Floats) -> None:
        """Price a design in every scenario."""
        self.design, self.cuts = design, self._problem.cuts_at(design, self.stop_of_pricing())
        self._problem.ranks.on_root(self._learn)

    def take(self, seed: Seed) -> None:
        """Learn from a seed's cuts and from its design."""
        self.design = seed.design
        self.cuts = self._problem.cuts_at(seed.design, self.stop_of_pricing())
        self._problem.ranks.on_root(self._learn_from_seed, seed)

    def forget_cuts(self) -> None:
        """Empty the master problem. The bound stays, and `evaluate` must come next."""
        self._open_master([])

    def is_held_back_by_tolerance(self) -> bool:
        """Whether the inexactness of the last cuts alone could keep the gap from closing."""
        if not np.isfinite(objective := self.objective):
            return False
        lowest = self.cuts.constants + self.cuts.slopes @ self.design
        excess = self._progress.gap_between(objective, self._problem.objective(self.design, lowest))
        return excess > max(self._progress.target_gap / 4, self._progress.gap / 100)

    def next_design(self) -> Floats:
        best = self._progress.design
        # Where the cuts were exact, a partial step only puts off the end.
        level = 0.0 if self.objective <= self._exact_up_to else LEVEL
        centre = self._problem.first_stage.start if best is None else best
        return self.near(centre, level)

    def near(self, centre: Floats, level: float) -> Floats:
        """The design nearest `centre` that the cuts leave room to improve on the best one."""
        progress, minimum = self._progress, self._minimum
        nearest = None
        with self._working():
            if minimum is None:
                return self._master.nearest_allowed(centre)
            if not self._settings.regularise:
                return minimum.design
            target = minimum.value + level * (progress.objective - minimum.value)
            self._exact_up_to = target + _EXACT_SHARE_OF_GAP * (progress.objective - minimum.value)
            nearest = self._master.nearest(centre, target)
        return self._unregularised() if nearest is None else nearest

    def _unregularised(self) -> Floats:
        """The next design if none is found nearer. Only a stop leaves no new one at all."""
        return self.design if self._minimum is None else self._minimum.design

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        """Time a block of work on the master problem, and leave it early if the run must stop."""
        with (
            self._problem.stopwatch.timing("master"),
            contextlib.suppress(stopping.AbandonedError),
            stopping.when(self._progress.is_over, _GRACE_S),
        ):
            yield

    def without_negligible_sizes(self) -> Floats | None:
        """Round negligible sizes, such as 0.3 kWp of a park, to their bound if the gap allows."""
        progress, best = self._progress, self._progress.design
        assert best is not None
        allowance = LEVEL * progress.target_gap * progress.gap_base(progress.objective)
        polished = None
        if not progress.is_over():
            with self._working():
                polished = self._cleaned(best, progress.lower_bound + allowance)
        return polished

    def _cleaned(self, design: Floats, target: float) -> Floats | None:
        # After a seed there are too few cuts to judge a bold try, and each failure costs a pass.
        for size in _NEGLIGIBLE_SIZES[self._is_seeded :]:
            pins = self._problem.first_stage.bounds_near(design, size)
            if not (np.abs(pins - design) > 0).any():
                break
            if (polished := self._master.nearest(design, target, pins)) is not None:
                return polished
        return None

    def state(self) -> dict[str, Any]:
        return {"group_count": self._master.group_count} | {
            f"cut_{field.name}": np.concatenate(
                [getattr(rows, field.name) for rows in self._master.rows]
            )
            for field in fields(Rows)
        }

    def _start(self) -> Floats:
        if self._progress.design is not None:
            return self._progress.design
        allowed = (one for one, _ in self._earlier if self._problem.first_stage.allows(one))
        best = next(allowed, None)
        return first_design(self._problem, self._progress) if best is None else best

    def _begin(self) -> None:
        resumed = self._progress.resumed
        earlier = (
            [Rows(*(resumed[f"cut_{field.name}"] for field in fields(Rows)))]
            if "cut_kinds" in resumed
            else []
        )
        self._open_master(earlier)
        if self._progress.design is not None and np.isfinite(self.objective):
            # A later release may find a stored plan more expensive. Its cuts and bound then hold.
            self._progress.objective, self._progress.costs = self.objective, self.cuts.costs
        with self._problem.stopwatch.timing("master"):
            for design, cuts in self._earlier[:_DESIGNS_REUSED]:
                self._master.add(design, cuts)
        self._learn()

    def _group_count(self) -> int:
        return self._settings.cut_groups or len(self.cuts.costs)

    def _cost_scale_now(self) -> float:
        scale = cost_scale_of(self._problem, self.cuts)
        if not self._problem.first_stage.cost.any() and np.isfinite(self.objective):
            self._least_scale = self._least_scale or _LEAST_SCALE_IF_FREE * scale
        return max(scale, self._least_scale)

    def _open_master(self, earlier: list[Rows]) -> None:
        resumed, groups = self._progress.resumed, self._group_count()
        if "cut_kinds" in resumed:
            # Stored cuts keep their groups. In format version 1, the settings alone gave those.
            groups = int(resumed.get("group_count", LevelSearch._group_count(self)))
        self._master = Master(self._problem, groups, self._cost_scale_now())
        for rows in earlier:
            self._master.add_rows(rows)

    def _learn_from_seed(self, seed: Seed) -> None:
        # A scenario that has no weight in the objective may have no cut in the seed.
        own, last, self._is_seeded = seed.cuts, self.cuts, True
        lacks = np.isnan(own.constants)
        cuts = Cuts(
            np.where(lacks, last.costs, own.costs),
            np.where(lacks, last.constants, own.constants),
            np.where(lacks[:, None], last.slopes, own.slopes),
        )
        self._master.add(seed.design, cuts, seed.tail_shares)
        self._learn()

    def _learn(self) -> None:
        self._add_cuts(self._progress.offer(self.design, self.objective, self.cuts.costs))

    def _add_cuts(self, improved: bool) -> None:
        """Give the last design's cuts to the master problem, and find its new minimum."""
        progress, centre = self._progress, self.centre
        with self._working():
            # Tolerances are relative to the cost scale, so a costly first guess must not fix it.
            # Nor must one that could not be run, and so had no costs at all.
            change = self._cost_scale_now() / self._master.cost_scale
            if improved and not 1 / _RESCALE <= change <= _RESCALE**2:
                self._open_master(self._master.rows)
            self._master.add(self.design, self.cuts)
            if progress.design is not None and self._master.excludes(progress.design):
                # It was priced within a solver's tolerance, and a later cut knows better.
                progress.withdraw()
                self._minimum = None
            if progress.design is None or centre is None or self.cuts.is_abandoned:
                return
            try:
                self._minimum = self._master.minimum()
            except stopping.AbandonedError:
                progress.raise_bound(self._master.bound_so_far())
                raise
            if self._minimum:
                progress.raise_bound(self._minimum.bound)
            else:
                self._widen(progress.design, centre, improved)
                self._minimum = self._master.minimum(centre, self._radius)

    def _widen(self, best: Floats, centre: Floats, improved: bool) -> None:
        """With no bound yet, search a box around the centre that grows while it pays."""
        first = self._problem.first_stage
        steps = np.abs(best - first.start) / first.typical
        if steps.max() > FARTHEST:
            names = [first.names[at] for at in np.flatnonzero(steps > 0.01 * steps.max())]
            raise InputError(
                f"unbounded: the objective keeps improving however large {some_of(names)} "
                "becomes. Give it a finite bound, or check the prices that make it pay."
            )
        if improved:
            travelled = np.abs(centre - first.start) / first.typical
            self._radius = max(self._radius, 4 * float(travelled.max()))
