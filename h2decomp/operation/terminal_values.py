"""Rules for the terminal value of stored energy. None reads past a window of an unknown year."""

from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.ranks import Ranks
from h2decomp.operation.delivery_values import DeliveryValues
from h2decomp.operation.forecasts import Forecaster
from h2decomp.operation.rolling_horizon import JUST_BELOW, TerminalValue, TerminalValueRule
from h2decomp.operation.stock_values import StockValues, battery_value
from h2decomp.operation.weekly_targets import Targets, WeeklyPlans
from h2decomp.plant.component import Design
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.folders.listing import main_series_of, scenario_from
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.tables.table import DEMAND, PRICE
from h2decomp.study.operation import StockRule
from h2decomp.study.schema import Study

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
        knows_year: bool = False,
    ) -> None:
        self._plant = plant
        self._study, self._sizes, self._training = plant.study, sizes, training
        self._has_store = bool(training and sizes["storage_mwh"] and sizes["storage_mw"])
        self._forecaster = forecaster or Forecaster(plant, sizes)
        self._delivery = delivery or DeliveryValues(plant, sizes)
        self.knows_year = knows_year
        has_stock = self._has_store or bool(training and sizes.get("battery_mwh"))
        self.has_stock = has_stock and plant.study.operation.demand != "quota"
        """Whether there is a stock to value, and a year to value it by."""
        self._stock_values: dict[int, StockValues] = {}

    def with_training(
        self, training: list[Scenario], knows_year: bool = False
    ) -> "TerminalValueRules":
        """A copy that is trained on other scenarios, and shares only the cached hourly costs.

        With `knows_year`, the year to simulate is its only training year, and is taken as certain.
        """
        return TerminalValueRules(
            self._plant, self._sizes, training, self._forecaster, self._delivery, knows_year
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
        self._forecaster.prepare(self._training)
        if not self._has_store:
            return lambda window, stock_mwh: self._battery(year, window, 0.0)
        if year.hours not in self._stock_values:
            self._stock_values[year.hours] = StockValues(
                self._forecaster, self._training, year.hours, self.knows_year
            )
        # Each window is valued once, for all the runs of this year.
        value_after = cache(partial(self._stock_values[year.hours].at, year))

        def ruled(window: range, stock_mwh: float) -> list[TerminalValue]:
            value = value_after(window.stop)
            layer = min(int(stock_mwh / value.widths_mwh[0]), len(value.per_mwh) - 1)
            battery = self._battery(year, window, float(value.per_mwh[layer]))
            if name != "shadow_prices":
                value = self._target(name, year, window, stock_mwh)
            return [value, *battery]

        return ruled

    def _target(
        self, name: StockRule, year: Scenario, window: range, stock_mwh: float
    ) -> TerminalValue:
        choose = self._learned if name == "learned_targets" else self._weekly.no_targets
        known = self._forecaster.known(year, window)
        period = self._weekly.period(year, known, window, stock_mwh)
        target_mwh = period.planned(choose(period))[1][len(window) - 1]
        worth = np.array([JUST_BELOW * self._forecaster.missing_price_per_mwh, 0.0])
        widths = np.array([target_mwh, self._forecaster.size_mwh - target_mwh])
        return TerminalValue("stock_mwh", widths, worth)

    def extra_costs_of_weekly_plans(self, year: Scenario) -> dict[str, float]:
        """Above perfect foresight, for a plant whose hourly costs come from the kernel."""
        choices = {} if self._forecaster.prober else self._weekly_choices()
        return {name: self._weekly.extra_cost(year, one) for name, one in choices.items()}

    def weekly_schedules(self, year: Scenario) -> dict[str, Floats]:
        """The same plans for a probed plant. Only its own model can tell what they cost."""
        choices = self._weekly_choices() if self._forecaster.prober else {}
        return {name: self._weekly.schedule(year, one) for name, one in choices.items()}

    def _weekly_choices(self) -> dict[str, Targets]:
        if not self._has_store:
            return {}
        weekly = self._weekly
        choices = {"no": weekly.no_targets, "learned": self._learned, "annealed": weekly.annealed}
        return {f"weeks_{name}_targets": one for name, one in choices.items()}

    @cached_property
    def _weekly(self) -> WeeklyPlans:
        is_fitted = self._study.operation.forecast == "autoregressive"
        others = _fitted_years(self._study, self._training) if is_fitted else self._training
        return WeeklyPlans(self._forecaster, others, self._study.storage.initial_share)

    @cached_property
    def _learned(self) -> Targets:
        return self._weekly.learned(self._training)

    def _battery(self, year: Scenario, window: range, hydrogen: float) -> list[TerminalValue]:
        """`hydrogen` is the marginal value of the hydrogen in store."""
        if not self._study.battery:
            return []
        prober = self._forecaster.prober
        probes = [(one, prober.of(one)) for one in self._training] if prober else []
        size_mwh = self._sizes["battery_mwh"]
        return [battery_value(self._study.battery, size_mwh, year, window, probes, hydrogen)]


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
