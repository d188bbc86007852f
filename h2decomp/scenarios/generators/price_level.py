"""The seasonal price level and scheduled demand that a generated year keeps from its anchor."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.tables.table import PRICE

# A season: long enough to leave a windy month's low prices to the weather.
_SLOW_HOURS = 13 * 168 + 1
_LEAST_REPEATS_OF_A_SCHEDULE = 8


def slow_mean(series: Floats) -> Floats:
    """Return the 13-week moving average."""
    slow: Floats = uniform_filter1d(series, _SLOW_HOURS, axis=-1, mode="reflect")
    return slow


def price_levels(years: ScenarioData) -> dict[int, tuple[Floats, Floats, float, float]]:
    """Return the price's moving average, spread, minimum and maximum, keyed by its position.

    The spread is the mean absolute deviation. A variance would be dominated by one price spike,
    and would push a whole season below zero.
    """
    levels = {}
    for at in years.metadata.positions(PRICE):
        level = slow_mean(prices := years.values[:, at])
        levels[at] = level, slow_mean(np.abs(prices - level)).clip(1e-6), prices.min(), prices.max()
    return levels


def scheduled_demand(years: ScenarioData) -> list[int]:
    """Return the positions of series, such as the demand, that repeat a few values by schedule."""
    return [
        at
        for at in years.metadata.contract_positions
        if all(
            len(np.unique(year)) * _LEAST_REPEATS_OF_A_SCHEDULE <= len(year)
            for year in years.values[:, at]
        )
    ]
