"""Prices after Palmer et al. (2024): a real year with scaled level, seasonality and spread."""

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.generators.price_level import slow_mean
from h2decomp.scenarios.recipes.schema import Generate
from h2decomp.scenarios.tables.table import PRICE


class Reshaping:
    def __init__(self, source: ScenarioData, settings: Generate) -> None:
        self._values, self._settings = source.values, settings
        [self._price] = source.metadata.positions(PRICE)
        prices = source.values[:, self._price]
        days = np.arange(source.metadata.hours) // 24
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
