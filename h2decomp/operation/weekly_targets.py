"""The weekly storage targets of Bessin et al. (2024).

Several weeks are scheduled on a forecast. The schedule's changes in stock are then carried out, and
their power is paid for at the actual prices and weather.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.operation.forecasts import Forecaster, with_demand_of
from h2decomp.plant.kernel.stock import Changes, Tank
from h2decomp.plant.kernel.stock_plans import carry_out, joined, plan
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_WEEK, HOURS_A_YEAR

_ANNEALING_TRIALS = 200
_RIDGE = 0.3


@dataclass(frozen=True)
class Period:
    """A scheduling period of several weeks, of which only the first hours are known."""

    forecaster: Forecaster
    year: Scenario
    hours: slice
    known: int
    """The number of hours of the year that are known."""
    tank: Tank
    expected: Changes

    def planned(self, targets: Floats) -> tuple[Floats, Floats]:
        """Each hour's change and stock. Targets are shares of the tank, at each week's end."""
        floors_mwh = np.zeros(len(self.expected.least_mwh))
        ends = floors_mwh[HOURS_A_WEEK - 1 : -1 : HOURS_A_WEEK]
        ends[:] = targets[: len(ends)] * self.tank.size_mwh
        _, changes_mwh, stocks_mwh = plan(self.tank, self.expected, floors_mwh)
        return changes_mwh, stocks_mwh

    @cached_property
    def _real(self) -> Changes:
        return joined([(self.forecaster.scaled(self.year, 0), self.hours)])

    def outcome(self, targets: Floats) -> tuple[float, float]:
        """The real cost, and the last stock. They are known only in hindsight."""
        cost, stock_mwh = carry_out(self.tank, self._real, self.planned(targets)[0])
        return cost, stock_mwh


Targets = Callable[[Period], Floats]


class WeeklyPlans:
    def __init__(self, forecaster: Forecaster, others: list[Scenario], first_share: float) -> None:
        self._forecaster = forecaster
        self._others = others
        forecaster.prepare(others)
        self._first_mwh = first_share * forecaster.size_mwh
        self._weeks = forecaster.settings.plan_weeks

    def period(
        self,
        year: Scenario,
        costs: Changes,
        known: range,
        stock_mwh: float,
        others: list[Scenario] | None = None,
    ) -> Period:
        """`costs` are those of the `known` hours."""
        stop = min(max(known.start + self._weeks * HOURS_A_WEEK, known.stop), year.hours)
        forecast = self._forecaster.forecast(year, range(known.stop, stop), others or self._others)
        expected = joined([(costs, slice(None)), *forecast])
        tank = self._forecaster.tank(stock_mwh, stop == year.hours)
        return Period(self._forecaster, year, slice(known.start, stop), known.stop, tank, expected)

    def extra_cost(self, year: Scenario, choose: Targets) -> float:
        """The yearly cost above that with perfect foresight, which no targets can beat."""
        real = self._forecaster.changes(year)
        best = plan(self._forecaster.tank(self._first_mwh, True), real, np.zeros(year.hours))[0]
        cost = sum(cost for _, _, cost in self._periods_of(year, real, choose))
        return float(cost - best) * year.repeats_a_year

    def schedule(self, year: Scenario, choose: Targets) -> Floats:
        """The change in stock that is planned for each hour of the year."""
        periods = self._periods_of(year, self._forecaster.changes(year), choose)
        return np.concatenate([period.planned(targets)[0] for period, targets, _ in periods])

    def no_targets(self, _: Period) -> Floats:
        return np.zeros(self._weeks - 1)

    def annealed(self, period: Period) -> Floats:
        """The best targets that annealing finds in hindsight. No real operator could know them."""
        from scipy.optimize import dual_annealing

        none = self.no_targets(period)
        found = dual_annealing(
            lambda targets: period.outcome(targets)[0],
            bounds=[(0.0, 1.0)] * len(none),
            x0=none,
            maxfun=_ANNEALING_TRIALS,
            no_local_search=True,
            rng=np.random.default_rng([self._forecaster.settings.seed, period.known]),
        )
        # A target that does not bind says nothing, and would mislead the regression.
        free = period.planned(none)[1][HOURS_A_WEEK - 1 : -1 : HOURS_A_WEEK] / period.tank.size_mwh
        binds = np.append(found.x[: len(free)] > free, none[len(free) :] > 0)
        best: Floats = min(found.x * binds, found.x, key=lambda one: period.outcome(one)[0])
        return best

    def learned(self, training: list[Scenario]) -> Targets:
        """A ridge regression of the annealed targets on the recent weeks."""
        examples = [
            (_features(period), targets)
            for year in training
            for period, targets, _ in self._periods_of(
                year, self._forecaster.changes(year), self.annealed
            )
        ]
        features, targets = map(np.array, zip(*examples, strict=True))
        shrinking = _RIDGE * np.eye(features.shape[1])[1:]
        padded = np.vstack([targets, np.zeros((len(shrinking), targets.shape[1]))])
        weights = np.linalg.lstsq(np.vstack([features, shrinking]), padded)[0]
        return lambda period: np.clip(_features(period) @ weights, 0, 1)

    def _periods_of(
        self, year: Scenario, real: Changes, choose: Targets
    ) -> Iterator[tuple[Period, Floats, float]]:
        """Yield each period with its targets and cost."""
        others = [one for one in self._others if one is not year] or self._others
        # The demand is taken to be known, unless each pair of years would need a probe or a fit.
        if not (self._forecaster.prober or self._forecaster.arima):
            others = [with_demand_of(year, other) for other in others]
        stock_mwh = self._first_mwh
        for first in range(0, year.hours, self._weeks * HOURS_A_WEEK):
            week = range(first, min(first + HOURS_A_WEEK, year.hours))
            period = self.period(year, joined([(real, week)]), week, stock_mwh, others)
            cost, stock_mwh = period.outcome(targets := choose(period))
            yield period, targets, cost


def _features(period: Period) -> Floats:
    """The regression's inputs: a constant, the price trend, last week's weather and the season."""
    year, known = period.year, period.known
    week, month = (slice(max(known - weeks * HOURS_A_WEEK, 0), known) for weeks in (1, 4))
    lately, before = year.price_per_mwh[week].mean(), year.price_per_mwh[month].mean()
    weather = year.capacity_factors[:, week].mean() if len(year.capacity_factors) else 0.0
    angle = 2 * np.pi * known / HOURS_A_YEAR
    change = (lately - before) / (abs(lately) + abs(before) + 1)
    return np.array([1.0, change, weather, np.sin(angle), np.cos(angle)])
