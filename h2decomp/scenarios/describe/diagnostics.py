"""Autocorrelation and stationarity tests, after Bessin et al. (2024), and cross-correlations."""

import math
import warnings

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.records import Record

LAGS = 192
_LEAST_HOURS = 48


class Diagnostics(Record):
    hours_tested: int
    """The length of the longest stretch without a gap. A set is tested on its first scenario."""
    turning_point_z: float | None
    """The turning point statistic, which is standard normal if the hours are independent."""
    turning_point_p: float | None
    adf: float | None
    """The augmented Dickey-Fuller statistic, with a constant and a trend."""
    adf_p: float | None
    """Below 0.05, a unit root is rejected."""
    acf: list[float]
    """The autocorrelation at each lag in hours, from 0, averaged over up to 30 scenarios."""
    pacf: list[float]


def diagnose(scenarios: Floats) -> Diagnostics | None:
    """Run the tests, or return `None` for a series that is too short or never changes."""
    series = scenarios[0]
    if len(series) < _LEAST_HOURS or np.ptp(series) < 1e-9:
        return None
    from statsmodels.tsa import stattools

    lags = min(LAGS, len(series) // 2 - 1)
    acf = np.mean([stattools.acf(one, nlags=lags) for one in scenarios if np.ptp(one)], axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a schedule fits its own lags exactly
        order = int((len(series) - 1) ** (1 / 3))  # as R's adf.test, which they use
        adf, adf_p, *_ = stattools.adfuller(series, order, regression="ct", autolag=None)
        pacf = stattools.levinson_durbin(acf, lags, isacov=True)[2]
    is_sound = np.isfinite(adf) and abs(adf) < 1e6
    z = turning_point_score(series)
    return Diagnostics(
        hours_tested=len(series),
        turning_point_z=z,
        turning_point_p=None if z is None else math.erfc(abs(z) / math.sqrt(2)),
        adf=adf if is_sound else None,
        adf_p=adf_p if is_sound else None,
        acf=acf.tolist(),
        pacf=np.nan_to_num(pacf).tolist(),
    )


def turning_point_score(series: Floats) -> float | None:
    """Return the turning point test's z-score. A run of equal values counts as one value."""
    steps = np.diff(series)
    directions = np.sign(steps[steps != 0])
    count = len(directions) + 1
    if count < 3:
        return None
    turns = int((np.diff(directions) != 0).sum())
    return (turns - 2 * (count - 2) / 3) / math.sqrt((16 * count - 29) / 90)


def correlations_within(years: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Return the mean within-year correlation and the mean product of each pair of series."""
    size = years.shape[1]
    total, weight, products = np.zeros((3, size, size))
    for probability, year in zip(probabilities, years, strict=True):
        means = year.mean(axis=1)
        centred = year - means[:, None]
        covariance = centred @ centred.T / year.shape[1]
        products += probability * (covariance + np.outer(means, means))
        spread = np.sqrt(np.diag(covariance))
        varies = np.outer(spread > 1e-9, spread > 1e-9)
        total += probability * covariance / np.where(varies, np.outer(spread, spread), np.inf)
        weight += probability * varies
    return total / np.where(weight > 0, weight, np.nan), products
