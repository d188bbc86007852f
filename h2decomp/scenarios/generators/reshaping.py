"""Palmer et al.'s new price years: a real one with another level, swing and daily spread."""

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.generators.levels import slow_mean
from h2decomp.scenarios.recipe import Generate
from h2decomp.scenarios.tables.table import PRICE
from h2decomp.scenarios.years import Years


class Reshaping:
    def __init__(self, source: Years, settings: Generate) -> None:
        self._values, self._settings = source.values, settings
        [self._price] = source.outline.positions(PRICE)
        prices = source.values[:, self._price]
        days = np.arange(source.outline.hours) // 24
        daily = np.array([(np.bincount(days, year) / np.bincount(days))[days] for year in prices])
        slow = slow_mean(daily)
        self._swing, self._within_day = slow - slow.mean(axis=1, keepdims=True), prices - daily

    def year(self, anchor: int, random: np.random.Generator) -> Floats:
        settings = self._settings
        year: Floats = self._values[anchor].copy()
        level, swing, spread = (
            random.uniform(least, greatest)
            for least, greatest in (settings.level, settings.seasonal_swing, settings.daily_spread)
        )
        change = (swing - 1) * self._swing[anchor] + (spread - 1) * self._within_day[anchor]
        year[self._price] = level * (year[self._price] + change)
        return year
