"""The sample and the batches of a problem with many scenarios.

Both take one scenario from each stratum, which is a run of consecutive scenarios. They are thus
spread evenly over the ranks and over stacked folders, and do not depend on the number of ranks.
Each phase of the risk measure has as many strata as it would have on its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.problem import SCENARIOS_A_CALL, TwoStageProblem


@dataclass(frozen=True)
class Sizes:
    """Numbers of scenarios. Between its limits, a sample or a batch is a share of the problem."""

    most_without_batches: int
    least_sample: int
    most_sample: int
    least_batch: int
    most_batch: int


CHEAP = Sizes(
    most_without_batches=60, least_sample=16, most_sample=144, least_batch=32, most_batch=144
)
EXPENSIVE = Sizes(
    most_without_batches=60, least_sample=24, most_sample=56, least_batch=16, most_batch=1024
)
_SAMPLE_SHARE = 0.02
_BATCH_SHARE = 0.05


def takes_batches(problem: TwoStageProblem) -> bool:
    return max(map(len, problem.phases)) > _sizes(problem).most_without_batches


def sample_of(problem: TwoStageProblem) -> TwoStageProblem:
    """The sample whose plan is the first design of the whole problem."""
    sizes = _sizes(problem)
    size_of = _share(_SAMPLE_SHARE, sizes.least_sample, sizes.most_sample)
    return _drawn(problem, _strata(problem, size_of), 0)


def stratified_sample(problem: TwoStageProblem, size: int, seed: int) -> TwoStageProblem:
    return _drawn(problem, _strata(problem, lambda _: size), seed)


def _drawn(problem: TwoStageProblem, starts: Ints, seed: int) -> TwoStageProblem:
    """Each member is drawn by its weight, and stands for its whole stratum."""
    chances = problem.probabilities
    # The first of independent exponential clocks to ring is drawn in proportion to its rate.
    members = best_of_each(
        starts, chances / np.random.default_rng(seed).exponential(size=len(chances))
    )
    sample = problem.part(members.tolist(), problem.ranks)
    return replace(sample, probabilities=np.add.reduceat(chances, starts))


def batch_strata(problem: TwoStageProblem) -> Ints:
    """The first scenario of each stratum, of which there are as many as a batch has members."""
    sizes = _sizes(problem)
    return _strata(problem, _share(_BATCH_SHARE, sizes.least_batch, sizes.most_batch))


def best_of_each(starts: Ints, scores: Floats) -> Ints:
    """The scenario with the highest score in each stratum."""
    highest = np.repeat(np.maximum.reduceat(scores, starts), np.diff(starts, append=len(scores)))
    best = np.flatnonzero(scores == highest)
    return best[best.searchsorted(starts)]


def _sizes(problem: TwoStageProblem) -> Sizes:
    return EXPENSIVE if problem.recourse.is_expensive else CHEAP


def _share(share: float, least: int, most: int) -> Callable[[int], int]:
    """The function that gives this share of a number of scenarios, in whole calls."""
    return lambda count: min(
        max(SCENARIOS_A_CALL * round(share * count / SCENARIOS_A_CALL), least), most
    )


def _strata(problem: TwoStageProblem, count_of: Callable[[int], int]) -> Ints:
    """Rounded up as in `Ranks.share`, so that the ranks' shares end where strata do."""
    starts = []
    for phase in problem.phases:
        count = min(count_of(len(phase)), len(phase))
        starts.append(phase.start - (-np.arange(count) * len(phase) // count))
    return np.concatenate(starts)
