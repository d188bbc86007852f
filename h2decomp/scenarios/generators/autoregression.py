"""A seasonal autoregressive model of each series' normal scores, with correlated shocks.

Scores are mapped back through the source's quantiles for that time of day and year. Solar output
therefore stays zero at night, and no value leaves the observed range.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.errors import InputError
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.describe.diagnostics import correlations_within
from h2decomp.scenarios.describe.weekly_pattern import week_positions
from h2decomp.scenarios.generators.price_level import price_levels, scheduled_demand
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR

_LAGS = np.array([1, 2, 3, 23, 24, 25])
_SCORES = np.linspace(-4, 4, 321)
_WARM_UP_HOURS = 500
_TRIAL_YEARS = 40
_LEAST_HOURS = 4 * 168
_MONTH_HOURS = 730


@dataclass(frozen=True)
class _FittedSeries:
    position: int
    classes: Ints
    """The class of each hour, by season and time of day, as source years by hours."""
    quantiles: Floats
    """Each class's quantile at each of `_SCORES`."""
    lag_polynomial: Floats


class Autoregression:
    def __init__(self, source: ScenarioData) -> None:
        metadata, self._values = source.metadata, source.values
        if metadata.hours < _LEAST_HOURS:
            raise InputError(
                f"generate.method: {metadata.hours} hours are too few to fit a model. "
                f"Give {_LEAST_HOURS} or more, or use bootstrap."
            )
        rows, positions = np.arange(metadata.hours), week_positions(source)
        months = np.minimum(rows // _MONTH_HOURS, max(metadata.hours // _MONTH_HOURS - 1, 0))
        by_sun = np.broadcast_to(24 * months + rows % 24, positions.shape)
        day_types = (positions // 24 - 4).clip(0)  # working days, Saturday, Sunday
        by_work = 72 * (months // 3) + 24 * day_types + positions % 24
        self._prices = price_levels(source)
        self._series, scores, kept = [], [], scheduled_demand(source)
        for at, (name, kind) in enumerate(metadata.kinds.items()):
            values = source.values[:, at]
            if at in self._prices:
                values = (values - self._prices[at][0]) / self._prices[at][1]
            classes = by_sun if kind == CAPACITY_FACTOR else by_work
            quantiles, own = _normal_scores(values, classes, metadata.probabilities)
            if at not in kept and own.any():
                self._series.append(_FittedSeries(at, classes, quantiles, _fit(name, own)))
                scores.append(own)
        self._mixing = np.empty((0, 0), dtype=np.float32)
        if scores:
            self._calibrate(np.atleast_2d(np.corrcoef(scores)), metadata.probabilities)

    def _calibrate(self, of_scores: Floats, probabilities: Floats) -> None:
        """Correct the scores' correlations by the error that trial years show.

        Mapping scores back to values is not linear, so it distorts their correlations.
        """
        modelled = [series.position for series in self._series]
        wanted = correlations_within(self._values[:, modelled], probabilities)[0]
        anchors = np.cumsum(probabilities).searchsorted(
            (np.arange(_TRIAL_YEARS) + 0.5) / _TRIAL_YEARS
        )
        self._mixing = _shock_mixing(self._series, of_scores)
        for _ in range(2):
            random = np.random.default_rng(0)
            trials = np.array([self.year(anchor, random)[modelled] for anchor in anchors])
            of_scores += np.nan_to_num(
                wanted - correlations_within(trials, np.ones(len(trials)))[0]
            )
            self._mixing = _shock_mixing(self._series, of_scores)

    def year(self, anchor: int, random: np.random.Generator) -> Floats:
        year: Floats = self._values[anchor].copy()
        hours = year.shape[1]
        shape = len(self._series), _WARM_UP_HOURS + hours
        shocks = self._mixing @ random.standard_normal(shape, dtype=np.float32)
        per_step = 1 / (_SCORES[1] - _SCORES[0])
        for series, own in zip(self._series, shocks, strict=True):
            steps = lfilter([per_step], series.lag_polynomial, own)[_WARM_UP_HOURS:]
            steps += len(_SCORES) / 2
            nearest = steps.clip(0, len(_SCORES) - 1, out=steps).astype(np.int64)
            nearest += len(_SCORES) * series.classes[anchor]
            year[series.position] = series.quantiles.take(nearest)
            if prices := self._prices.get(series.position):
                level, spread, least, greatest = prices
                price = level[anchor] + spread[anchor] * year[series.position]
                year[series.position] = price.clip(least, greatest)
        return year


def _normal_scores(values: Floats, classes: Ints, probabilities: Floats) -> tuple[Floats, Floats]:
    """Return each class's quantiles, and the normal scores of all the years end to end."""
    weights = np.repeat(probabilities, values.shape[1])
    values, classes = values.ravel(), classes.ravel()
    quantiles, scores = np.zeros((classes.max() + 1, len(_SCORES))), np.full(len(values), np.nan)
    order = np.argsort(classes, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(classes[order])) + 1):
        own = values[members]
        quantiles[classes[members[0]]] = np.quantile(
            own, ndtr(_SCORES), weights=weights[members], method="inverted_cdf"
        )
        if np.ptp(own) > 1e-9:
            normal = ndtri((rankdata(own) - 0.5) / len(own))
            scores[members] = (normal - normal.mean()) / normal.std()
    # Solar output has no score at night, so scores are interpolated from dusk to dawn.
    known = np.flatnonzero(~np.isnan(scores))
    if not len(known):
        return quantiles, np.zeros(len(values))
    return quantiles, np.interp(np.arange(len(values)), known, scores[known])


def _fit(name: str, scores: Floats) -> Floats:
    from statsmodels.tsa.ar_model import AutoReg

    polynomial = np.zeros(_LAGS.max() + 1)
    polynomial[0] = 1
    polynomial[_LAGS] = -AutoReg(scores, lags=_LAGS.tolist(), trend="n").fit().params
    if np.abs(np.roots(polynomial)).max() >= 1 - 1e-4:
        raise InputError(
            f"generate.method: the model fitted to {name} is not stationary, as with a series "
            "that hardly changes. Use bootstrap."
        )
    return polynomial


def _shock_mixing(series: list[_FittedSeries], correlations: Floats) -> NDArray[np.float32]:
    """Return the matrix that mixes shocks so that scores have variance 1 and these correlations.

    Correlations that no mixing can give are approximated.
    """
    impulse = np.eye(1, 16 * _WARM_UP_HOURS)[0]
    responses = np.array([lfilter([1.0], one.lag_polynomial, impulse) for one in series])
    gains = responses @ responses.T
    scale = 1 / np.sqrt(np.diag(gains))
    wanted = correlations / (gains * np.outer(scale, scale))
    strengths, directions = np.linalg.eigh(wanted)
    # The symmetric root does not depend on the signs that the library gives its eigenvectors.
    root = directions * np.sqrt(strengths.clip(0)) @ directions.T
    return np.array(root * (scale / np.linalg.norm(root, axis=1))[:, None], dtype=np.float32)
