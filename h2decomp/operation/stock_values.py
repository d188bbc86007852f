"""The marginal value of stored hydrogen, by stochastic dynamic programming over the year.

The recursion runs from the year's last stock back to a window's end, in stages of a week. A stage
is known once it starts, and is equally likely to be any of its samples, whatever came before.
"""

from collections.abc import Sequence

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.operation.forecasts import Forecaster, price_ratio
from h2decomp.operation.probing import BATTERY, Probe
from h2decomp.operation.rolling_horizon import JUST_BELOW, TerminalValue
from h2decomp.operation.stock_recursion import values_before
from h2decomp.plant.kernel.stock import Changes
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_WEEK
from h2decomp.study.components.storage import Store

_LAYERS, _BATTERY_LAYERS = 64, 8
# The weeks around a date could as well have fallen on it. They show spells of bad weather that a
# few years do not have on the date itself.
_NEARBY_HOURS = tuple(weeks * HOURS_A_WEEK for weeks in range(-2, 3))
_NEARBY_DAYS = np.arange(-7, 8)
_KEPT_WHEN_FREE_PER_MWH = 1e-3
"""Added to a value of stock, so that a store is filled whenever that costs nothing."""

Sample = tuple[Changes, int]
"""A year's hourly costs, and how many hours later in that year a given hour is."""


class StockValues:
    def __init__(
        self, forecaster: Forecaster, training: list[Scenario], hours: int, knows_year: bool = False
    ) -> None:
        """With `knows_year`, the simulated year is the only sample, and no nearby week counts."""
        self._forecaster, self._training, self._knows_year = forecaster, training, knows_year
        self._tank = tank = forecaster.tank(0.0, ends_the_year=True)
        self._samples = [(forecaster.scaled(year, 0), 0) for year in training]
        is_owed = (tank.final_share * _LAYERS - np.arange(_LAYERS)).clip(0, 1)
        self._values = {hours: tank.end_value + tank.missing_penalty * is_owed}
        """The marginal values at the start of each stage, and at the year's end."""
        for stop in range(hours, HOURS_A_WEEK, -HOURS_A_WEEK):
            self._values[stop - HOURS_A_WEEK] = self._before(
                self._samples, stop - HOURS_A_WEEK, stop
            )
        self._stage_ends = np.array(sorted(self._values))

    def at(self, year: Scenario, known: int) -> TerminalValue:
        """The value after `known` hours. The next week or two keep the level of recent prices."""
        ends, tank, samples = self._stage_ends, self._tank, self._samples
        stop = int(ends[min(int(ends.searchsorted(known + HOURS_A_WEEK)), len(ends) - 1)])
        if not self._knows_year:
            samples = [self._forecaster.aligned(year, known, other) for other in self._training]
        worth = self._before(samples, known, stop) - tank.end_value + _KEPT_WHEN_FREE_PER_MWH
        widths_mwh = np.full(_LAYERS, tank.size_mwh / _LAYERS)
        return TerminalValue(
            "stock_mwh", widths_mwh, worth.clip(None, JUST_BELOW * tank.missing_penalty)
        )

    def _before(self, samples: Sequence[Sample], first: int, stop: int) -> Floats:
        later, store = self._values[stop], (self._tank.size_mwh, self._tank.share_kept)
        each = [
            values_before(later, *store, (*costs,), first + shift + nearby, stop - first)
            for costs, shift in samples
            for nearby in ((0,) if self._knows_year else _NEARBY_HOURS)
        ]
        mean: Floats = np.mean(each, axis=0)
        return mean


def battery_value(
    battery: Store,
    size_mwh: float,
    year: Scenario,
    window: range,
    probes: list[tuple[Scenario, Probe]],
    hydrogen_per_mwh: float,
) -> TerminalValue:
    """The mean shadow price of the battery's charge, at this time of the nearby days of each probe.

    Charge above what a probe held is worth at most the window's lowest price, at which it could be
    bought. With no probe, all of it is worth that.
    """
    lowest = max(float(year.price_per_mwh[window.start : window.stop].min()), 1.0)
    spare = JUST_BELOW * lowest * battery.discharge_efficiency
    middles_mwh = (np.arange(_BATTERY_LAYERS)[:, None] + 0.5) * size_mwh / _BATTERY_LAYERS
    samples = [] if probes else [np.full((_BATTERY_LAYERS, 1), spare)]
    for other, probe in probes:
        days = _NEARBY_DAYS * (other is not year)
        hours, ratio = (window[-1] + 24 * days) % other.hours, price_ratio(year, window.stop, other)
        step = np.abs(probe.prices_per_mwh * ratio - hydrogen_per_mwh).argmin()
        worth = probe.battery_values[step, hours] * ratio
        is_held = middles_mwh < probe.battery_mwh[step, hours]
        samples.append(np.where(is_held, worth, worth.clip(None, spare)))
    per_mwh = JUST_BELOW * np.hstack(samples).mean(axis=1) + _KEPT_WHEN_FREE_PER_MWH
    return TerminalValue(BATTERY, np.full(_BATTERY_LAYERS, size_mwh / _BATTERY_LAYERS), per_mwh)
