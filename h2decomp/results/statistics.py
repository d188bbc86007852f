"""Quantiles and confidence intervals of weighted samples."""

from collections.abc import Iterable

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.risk import RiskMeasure

CONFIDENCE = 0.95
LEAST_IN_TAIL = 5


def quantiles(values: Floats, chances: Floats, shares: Iterable[float]) -> list[float]:
    """Return the weighted quantiles: the smallest values whose probability reaches each share."""
    order = np.argsort(values, kind="stable")
    places = np.cumsum(chances[order]).searchsorted(np.array(list(shares)) - 1e-9)
    return [float(value) for value in values[order][places.clip(0, len(values) - 1)]]


def effective_count(chances: Floats) -> float:
    """The effective sample size of weighted scenarios (Kish, 1965)."""
    return float(chances.sum() ** 2 / (chances @ chances))


def years_in_tail(alpha: float, costs: Floats, chances: Floats) -> int:
    return int((RiskMeasure(alpha).tail_shares(costs, chances) > 1e-9).sum())


def student_quantile(share: float, count: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, share))


def mean_interval(values: Floats, chances: Floats) -> tuple[float, float] | None:
    """Return Student's confidence interval of the mean, corrected for skew (Hall, 1992).

    A few crisis years skew the costs, and the plain interval then falls short on their side.
    """
    if (count := effective_count(chances)) < 3 - 1e-9:
        return None
    mean = float(chances @ values)
    spread = float(np.sqrt(chances @ (values - mean) ** 2 * count / (count - 1)))
    if spread <= 1e-12 * abs(mean):
        return mean, mean
    skew = float(chances @ ((values - mean) / spread) ** 3)
    plain = np.array([1, -1]) * student_quantile((1 + CONFIDENCE) / 2, count) / np.sqrt(count)
    bent = plain
    if abs(skew) > 1e-6:
        bent = 3 / skew * (np.cbrt(1 + skew * (plain - skew / (6 * count))) - 1)
    return mean - spread * max(plain[0], bent[0]), mean - spread * min(plain[1], bent[1])


def cvar_interval(alpha: float, values: Floats, chances: Floats) -> tuple[float, float] | None:
    """Return the confidence interval of the CVaR, or None if its tail has too few scenarios.

    The CVaR is the mean of VaR + excess / (1 - alpha). Errors in the value at risk (VaR) cancel to
    first order, so the interval of that mean is used.
    """
    if years_in_tail(alpha, values, chances) < LEAST_IN_TAIL:
        return None
    [at_risk] = RiskMeasure(alpha).values_at_risk(values, chances)
    return mean_interval(at_risk + np.maximum(values - at_risk, 0) / (1 - alpha), chances)


def margin_of_error(draws: Floats, share: float) -> float:
    """The standard error of the mean of independent draws, times Student's quantile."""
    error = draws.std(ddof=1) / np.sqrt(len(draws))
    return float(student_quantile(share, len(draws)) * error)


def upper_limit(draws: Floats) -> float:
    """The one-sided upper confidence limit of the mean of independent draws."""
    return float(draws.mean()) + margin_of_error(draws, CONFIDENCE)
