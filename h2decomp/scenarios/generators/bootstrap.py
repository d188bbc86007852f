"""Seasonal block bootstrap of whole weeks, at the price level of one source year."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.describe.weekly_pattern import week_positions
from h2decomp.scenarios.generators.price_level import price_levels, scheduled_demand
from h2decomp.scenarios.recipes.schema import Generate


@dataclass(frozen=True)
class _Week:
    """A week of a generated year, and the source weeks (donors) from which it can be drawn."""

    start: int
    stop: int
    donors: Ints
    starts: Ints
    cumulative_probabilities: Floats


class Bootstrap:
    def __init__(self, source: ScenarioData, settings: Generate) -> None:
        self._values, self._probabilities = source.values, source.metadata.probabilities
        self._reach_days = 7 * settings.window_weeks + 3
        self._calendars, self._calendar_of = np.unique(
            week_positions(source), axis=0, return_inverse=True
        )
        self._weeks: dict[int, list[_Week]] = {}
        self._kept = scheduled_demand(source)
        self._prices = price_levels(source)

    def year(self, anchor: int, random: np.random.Generator) -> Floats:
        calendar = int(self._calendar_of[anchor])
        if calendar not in self._weeks:
            self._weeks[calendar] = self._weeks_of(self._calendars[calendar])
        year, weeks = np.empty(self._values.shape[1:]), self._weeks[calendar]
        for week, draw in zip(weeks, random.random(len(weeks)), strict=True):
            pick = week.cumulative_probabilities.searchsorted(
                draw * week.cumulative_probabilities[-1]
            )
            donor, start, hours = week.donors[pick], week.starts[pick], week.stop - week.start
            block = year[:, week.start : week.stop]
            block[:] = self._values[donor, :, start : start + hours]
            own, given = (anchor, week.start + hours // 2), (donor, start + hours // 2)
            for at, (level, spread, _, _) in self._prices.items():
                block[at] = level[own] + (block[at] - level[given]) * (spread[own] / spread[given])
        for at, (_, _, least, greatest) in self._prices.items():
            year[at].clip(least, greatest, out=year[at])
        year[self._kept] = self._values[anchor, self._kept]
        return year

    def _weeks_of(self, positions: Ints) -> list[_Week]:
        """List each week's donors, which have the same weekdays and the same local hours.

        Donors are a whole number of days away, so that sunrise and sunset stay in place.
        """
        hours, weeks = len(positions), []
        mondays = np.flatnonzero(np.diff(positions) < -24 * 4) + 1
        for start, stop in pairwise([0, *mondays.tolist(), hours]):
            near = start + 24 * np.arange(-self._reach_days, self._reach_days + 1)
            near = near[(near >= 0) & (near + stop - start <= hours)]
            windows = self._calendars[:, near[:, None] + np.arange(stop - start)]
            fits = (windows == positions[start:stop]).all(axis=2)[self._calendar_of]
            donors, offsets = np.nonzero(fits)
            probabilities = self._probabilities[donors] / fits.sum(axis=1)[donors]
            weeks.append(_Week(start, stop, donors, near[offsets], np.cumsum(probabilities)))
        return weeks
