"""The level method for many scenarios, which prices most designs in only a few of them.

It follows Benders by batch (Blanchot, Clautiaux, Detienne, Froger and Ruiz, 2023). Estimates of the
objective steer the search. The bound rests only on cuts, and an incumbent on all the scenarios.
"""

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.methods.benders.level_method import FARTHEST, LEVEL, LevelSearch
from h2decomp.solve.methods.benders.sampling import batch_strata, best_of_each
from h2decomp.solve.methods.benders.scenario_cuts import CUTS_KEPT, ScenarioCuts
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Progress
from h2decomp.solve.settings import Settings

# Each scenario's own cuts are kept outside the master, so more groups would only slow it down.
_MOST_GROUPS = 10
# The share of the objective that the first step aims to gain. It doubles after each good step.
_FIRST_GAIN = 0.01
# In gaps. A design that narrowly misses the gap is still finished if much of it has been priced,
# because the bound may yet rise to meet it.
_ALLOWANCE_WHEN_PRICED = 3.0
# Beyond this share of the scenarios, that allowance alone decides, and not the step's own target.
_MOST_PRICED_TO_REFUTE = 0.25
# A smaller gap is lost in the rounding of the master problem.
_LEAST_GAP = 1e-9
# As a share of its probability, because a scenario outside the tail may enter it.
_LEAST_RISK_WEIGHT = 0.05


class _Trial:
    """What is known of one design's objective while its scenarios are priced, batch by batch."""

    def __init__(
        self, problem: TwoStageProblem, known: ScenarioCuts, design: Floats, strata: Ints
    ) -> None:
        self._problem, self._design, self._strata = problem, design, strata
        self.cuts = known.highest_at(design)
        """A cost is exact where the scenario has been priced, and a lower bound elsewhere."""
        self._least_costs = self.cuts.costs.copy()
        self.is_priced = np.zeros(len(self._least_costs), dtype=bool)
        self.bound = self._first_bound = problem.objective(design, self._least_costs)
        """The objective is no lower than this."""
        weights = problem.risk.weights(self._least_costs, problem.probabilities)
        weights += _LEAST_RISK_WEIGHT * problem.probabilities
        # A cut's error grows about as the square of the distance from where it was made.
        self._expected_errors = weights * (known.steps_since_priced(design) + 1e-9) ** 2

    @property
    def estimate(self) -> float:
        """The objective, if the cuts of the other scenarios fall as short as those priced did."""
        share = self._expected_errors[self.is_priced].sum() / self._expected_errors.sum()
        return self._first_bound + (self.bound - self._first_bound) / (float(share) or 1.0)

    def next_batch(self) -> Ints:
        batch = best_of_each(self._strata, np.where(self.is_priced, -1.0, self._expected_errors))
        return batch[~self.is_priced[batch]]

    def add(self, batch: Ints, cuts: Cuts) -> None:
        self.is_priced[batch] = True
        own = self.cuts
        own.costs[batch], own.constants[batch] = cuts.costs, cuts.constants
        own.slopes[batch] = cuts.slopes
        # An inexact recourse's cost is an upper estimate, so only its cut proves anything.
        values = cuts.constants + cuts.slopes @ self._design
        self._least_costs[batch] = np.where(np.isinf(cuts.costs), np.inf, values)
        self.bound = self._problem.objective(self._design, self._least_costs)


class BatchSearch(LevelSearch):
    """A level search that gives a design up once a batch shows that it will not close the gap."""

    def __init__(
        self, problem: TwoStageProblem, settings: Settings, progress: Progress, start: Floats | None
    ) -> None:
        self._strata, self._gain = batch_strata(problem), _FIRST_GAIN
        self._best_guess: Floats | None = None
        self._estimate = self._target = np.inf
        self._is_complete = True
        super().__init__(problem, settings, progress, start)

    @property
    def objective(self) -> float:
        """It is infinite, as for any design that is no plan, if some scenario was not priced."""
        return super().objective if self._is_complete else np.inf

    @property
    def centre(self) -> Floats | None:
        """The design with the lowest estimate, which need not have been priced in full."""
        return self._best_guess

    def step(self, design: Floats) -> None:
        problem, ranks = self._problem, self._problem.ranks
        if not ranks.on_root(self._begin_trial, design):
            self.evaluate(design)
            return
        should_stop = self.stop_of_pricing()
        while batch := ranks.on_root(self._next_batch):
            cuts = problem.cuts_of(batch, design, should_stop)
            ranks.on_root(self._add_batch, np.array(batch), design, cuts)
        self.design = design
        self._is_complete = ranks.on_root(lambda: bool(self._trial.is_priced.all()))
        if self._is_complete:
            self.cuts = ranks.on_root(lambda: self._trial.cuts)
            if problem.cut_pool is not None and not self.cuts.is_abandoned:
                problem.cut_pool.append((design, self.cuts))
        ranks.on_root(self._learn_from_trial)

    def evaluate(self, design: Floats) -> None:
        self._is_complete = True
        super().evaluate(design)

    def next_design(self) -> Floats:
        minimum, centre = self._minimum, self._best_guess
        if minimum is None or centre is None:
            return super().next_design()
        if not self._settings.regularise:
            self._target = minimum.value
            return minimum.design
        self._target = max(
            minimum.value + LEVEL * max(self._estimate - minimum.value, self._tolerance),
            self._estimate - self._gain * max(abs(self._estimate), self.cost_scale),
        )
        design = None
        with self._working():
            design = self._master.nearest(centre, self._target)
            # This may be the final plan, and to clean it up later would take another pass.
            if design is not None and self._target <= minimum.value + self._tolerance:
                cleaned = self._cleaned(design, self._target)
                return design if cleaned is None else cleaned
        return minimum.design if design is None else design

    @property
    def _tolerance(self) -> float:
        """The target gap, in money."""
        return max(self._progress.target_gap, _LEAST_GAP) * self._progress.gap_base(self._estimate)

    def _begin_trial(self, design: Floats) -> bool:
        """Return whether batches will do. Estimates must not decide a stall or unboundedness."""
        first = self._problem.first_stage
        is_far = (np.abs(design - first.start) > FARTHEST * first.typical).any()
        if self._minimum is None or is_far or np.array_equal(design, self.design):
            return False
        if not self._known.covers_all:
            return False
        with self._problem.stopwatch.timing("master"):
            self._trial = _Trial(self._problem, self._known, design, self._strata)
        return True

    def _next_batch(self) -> list[int]:
        """The scenarios to price next. There are none if the design is given up or fully priced."""
        trial, minimum = self._trial, self._minimum
        assert minimum is not None
        share = float(trial.is_priced.mean())
        is_refuted = share < _MOST_PRICED_TO_REFUTE and (
            trial.bound > self._target + max(self._estimate - self._target, self._tolerance) / 2
        )
        allowed = 1 + _ALLOWANCE_WHEN_PRICED * share
        is_unlikely = (
            trial.is_priced.any() and trial.estimate > minimum.value + allowed * self._tolerance
        )
        return [] if is_refuted or is_unlikely else list(trial.next_batch().tolist())

    def _add_batch(self, batch: Ints, design: Floats, cuts: Cuts) -> None:
        with self._problem.stopwatch.timing("master"):
            self._known.add(batch, design, cuts)
            self._trial.add(batch, cuts)

    def _learn_from_trial(self) -> None:
        trial = self._trial
        self.cuts = trial.cuts
        self._progress.offer(self.design, self.objective)
        self._add_cuts(self._move_centre(trial.estimate if trial.is_priced.any() else np.inf))

    def _begin(self) -> None:
        self._known = ScenarioCuts(len(self.cuts.costs), self._problem.first_stage.typical)
        for design, cuts in self._earlier[:CUTS_KEPT][::-1]:
            self._known.add(np.arange(len(cuts.costs)), design, cuts)
        super()._begin()

    def _group_count(self) -> int:
        count = super()._group_count()
        # The master's time grows with its rows times its decisions, and both grow with the phases.
        most = max(_MOST_GROUPS // len(self._problem.phases) ** 2, 1)
        return min(count, most) if self._settings.cut_groups else count

    def _learn(self) -> None:
        self._known.add(np.arange(len(self.cuts.costs)), self.design, self.cuts)
        self._progress.offer(self.design, self.objective)
        if self._best_guess is not None and np.array_equal(self.design, self._best_guess):
            self._estimate = np.inf
        self._add_cuts(self._move_centre(self.objective))

    def _move_centre(self, estimate: float) -> bool:
        """Centre the search on the last design if it seems the best. Return whether it does."""
        progress = self._progress
        if self._best_guess is not None and self._known.covers_all:
            least = self._known.highest_at(self._best_guess).costs
            self._estimate = max(self._estimate, self._problem.objective(self._best_guess, least))
        # An estimate at or below the lower bound was too hopeful.
        is_disproved = self._estimate < progress.lower_bound + LEVEL * self._tolerance
        if is_better := estimate < (np.inf if is_disproved else self._estimate):
            if estimate < (self._estimate + self._target) / 2 < np.inf:
                self._gain = min(2 * self._gain, 1.0)
            self._best_guess, self._estimate = self.design, estimate
        if progress.objective < self._estimate:
            self._best_guess, self._estimate = progress.design, progress.objective
        return is_better
