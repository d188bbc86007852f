"""Which scenario each year of each lifetime is."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.results.plans import ScenarioOutcome
from h2decomp.study.finance import Finance

Draw = Callable[[list[float]], Floats]
"""Maps one value for each scenario of a phase to one for each of its years, in each lifetime."""


def mean_years(scenarios: Sequence[ScenarioOutcome], years: int) -> Draw:
    """The base case: one lifetime, in which every year is the mean year."""
    chances = np.array([one.probability for one in scenarios])
    return lambda each: np.full((1, years), chances @ each)


def random_years(
    scenarios: Sequence[Sequence[ScenarioOutcome]], years: Sequence[int], terms: Finance
) -> list[Draw]:
    """A draw for each phase, given the scenarios and the years of each.

    A year's percentile picks a scenario by its probability. With persistence the scenarios are
    ranked by their LCOH, so a high percentile is a dear year in every phase.
    """
    by_phase = np.split(_percentiles(terms, sum(years)), np.cumsum(years)[:-1], axis=1)
    draws: list[Draw] = []
    for outcomes, percentiles in zip(scenarios, by_phase, strict=True):
        order = np.arange(len(outcomes))
        if terms.persistence:  # a year that sells nothing has a NaN, which sorts last
            order = np.argsort([one.lcoh for one in outcomes], kind="stable")
        so_far = np.array([one.probability for one in outcomes])[order].cumsum()
        places = (so_far[:-1] / so_far[-1]).searchsorted(percentiles, side="right")
        draws.append(partial(np.take, indices=order[places]))
    return draws


def _percentiles(terms: Finance, years: int) -> Floats:
    """Uniform in each year, and linked from year to year by a Gaussian AR(1) copula."""
    from scipy.special import ndtr

    random, shape = np.random.default_rng(terms.seed), (terms.lifetimes, years)
    if not (kept := terms.persistence):
        return random.random(shape)
    scores = random.standard_normal(shape)
    for year in range(1, years):
        scores[:, year] = kept * scores[:, year - 1] + np.sqrt(1 - kept**2) * scores[:, year]
    percentiles: Floats = ndtr(scores)
    return percentiles
