"""Rules for the terminal value of stored energy. None reads the simulated year past the window."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.ranks import Ranks
from h2decomp.operation.delivery_values import DeliveryValues
from h2decomp.operation.forecasts import WEEK_HOURS, Forecaster
from h2decomp.operation.rolling_horizon import JUST_BELOW, TerminalValue, TerminalValueRule
from h2decomp.operation.weekly_targets import Targets, WeeklyPlans
from h2decomp.plant.component import Design
from h2decomp.plant.kernel.stock_plans import costs_from, joined
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.folders.listing import main_series_of, scenario_from
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.tables.table import DEMAND, PRICE
from h2decomp.study.project import StockRule
from h2decomp.study.schema import Study

_LEVELS = np.linspace(0, 1, 13)
_FITTED_YEARS = 10


class TerminalValueRules:
    """The rules for one design, trained on scenarios other than the one that is simulated."""

    def __init__(
        self,
        plant: Plant,
        sizes: Design,
        training: list[Scenario],
        forecaster: Forecaster | None = None,
        delivery: DeliveryValues | None = None,
    ) -> None:
        self._plant = plant
        self._study, self._sizes, self._training = plant.study, sizes, training
        self._has_store = bool(training and sizes["storage_mwh"] and sizes["storage_mw"])
        self._forecaster = forecaster or Forecaster(plant, sizes)
        self._delivery = delivery or DeliveryValues(plant, sizes)
        full_mw = sizes["electrolyser_mw"] * plant.study.electrolyser.efficiency
        # Long enough for the first stock to stop mattering.
        fillings = 8 * sizes["storage_mwh"] / (full_mw or np.inf)
        self._horizon_hours = int(np.clip(fillings, 2 * WEEK_HOURS, 13 * WEEK_HOURS))

    def with_training(self, training: list[Scenario]) -> "TerminalValueRules":
        """A copy that is trained on other scenarios, and shares only the cached hourly costs."""
        return TerminalValueRules(
            self._plant, self._sizes, training, self._forecaster, self._delivery
        )

    def rule(self, name: StockRule, year: Scenario) -> TerminalValueRule:
        """Whatever the rule for stocks, a delivery that is not yet due has its value."""
        of_stocks, delivery = self._stock_rule(name, year), self._delivery
        return lambda window, stock_mwh: [
            *of_stocks(window, stock_mwh),
            *delivery.at_end_of(window, year, self._training),
        ]

    def _stock_rule(self, name: StockRule, year: Scenario) -> TerminalValueRule:
        if name == "none":
            return lambda window, stock_mwh: []
        if not self._has_store:
            return lambda window, stock_mwh: self._battery(year, window)
        if name == "shadow_prices":
            return lambda window, _: [self._shadow(year, window), *self._battery(year, window)]
        real = self._forecaster.changes(year)
        choose = self._learned if name == "learned_targets" else self._weekly.no_targets

        def targeted(window: range, stock_mwh: float) -> list[TerminalValue]:
            period = self._weekly.period(year, real, window, stock_mwh)
            size_mwh = self._forecaster.size_mwh
            target_mwh = period.planned(choose(period))[1][len(window) - 1]
            worth = np.array([JUST_BELOW * self._forecaster.missing_price_per_mwh, 0.0])
            widths = np.array([target_mwh, size_mwh - target_mwh])
            return [TerminalValue("stock_mwh", widths, worth), *self._battery(year, window)]

        return targeted

    def extra_costs_of_weekly_plans(self, year: Scenario) -> dict[str, float]:
        if not self._has_store:
            return {}
        weekly = self._weekly
        choices = {"no": weekly.no_targets, "learned": self._learned, "annealed": weekly.annealed}
        return {f"weeks_{n}_targets": weekly.extra_cost(year, one) for n, one in choices.items()}

    @cached_property
    def _weekly(self) -> WeeklyPlans:
        is_fitted = self._study.operation.forecast == "autoregressive"
        others = _fitted_years(self._study, self._training) if is_fitted else self._training
        return WeeklyPlans(self._forecaster, others, self._study.storage.initial_share)

    @cached_property
    def _learned(self) -> Targets:
        return self._weekly.learned(self._training)

    def _shadow(self, year: Scenario, window: range) -> TerminalValue:
        """The mean, over the planning years, of the shadow price at each level of stock."""
        forecaster = self._forecaster
        ahead = range(window.stop, min(window.stop + self._horizon_hours, year.hours))
        tank = forecaster.tank(0.0, ahead.stop == year.hours)
        forecasts = (forecaster.analogue(year, window.stop, one, ahead) for one in self._training)
        costs = [costs_from(tank, joined([forecast]), _LEVELS) for forecast in forecasts]
        widths_mwh: Floats = np.diff(_LEVELS) * forecaster.size_mwh
        worth = -np.diff(np.mean(costs, axis=0)) / widths_mwh
        return TerminalValue(
            "stock_mwh", widths_mwh, worth.clip(None, JUST_BELOW * tank.missing_penalty)
        )

    def _battery(self, year: Scenario, window: range) -> list[TerminalValue]:
        """Value the battery's charge at the window's lowest price, at which it could be bought."""
        if not (battery := self._study.battery):
            return []
        lowest = max(float(year.price_per_mwh[window.start : window.stop].min()), 1.0)
        worth = np.array([JUST_BELOW * lowest * battery.discharge_efficiency])
        return [TerminalValue("battery_stock_mwh", np.array([self._sizes["battery_mwh"]]), worth)]


def _fitted_years(study: Study, training: list[Scenario]) -> list[Scenario]:
    from h2decomp.scenarios.dataset import ScenarioData, ScenarioInfo, SetMetadata
    from h2decomp.scenarios.generators.generator import YearGenerator
    from h2decomp.scenarios.recipes.schema import Generate

    if not (kinds := {series.key: series.kind for series in main_series_of(study)}):
        return training
    is_read = [kind in kinds.values() for kind in (PRICE, DEMAND)] + [True] * len(study.parks)
    values = [
        np.vstack([y.price_per_mwh, y.demand_mw, y.capacity_factors])[is_read] for y in training
    ]
    labels = [ScenarioInfo(str(at), timeline=year.timeline) for at, year in enumerate(training)]
    source = ScenarioData(
        SetMetadata(kinds, labels, training[0].hours, is_zone_known=True), np.array(values)
    )
    settings = Generate(method="autoregressive", count=_FITTED_YEARS, seed=study.operation.seed)
    generator = YearGenerator(source, settings, "planning", Ranks())
    try:
        made = zip(generator.make(range(_FITTED_YEARS)), generator.metadata.labels, strict=True)
    except InputError as error:
        cause = error.problems[0].partition(": ")[2]
        raise InputError(f"operation.forecast: {cause}") from None
    years = (scenario_from(study, rows, label.timeline) for rows, label in made)
    return [replace(year, side_series=training[0].side_series) for year in years]
