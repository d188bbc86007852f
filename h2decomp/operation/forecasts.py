"""Forecasts beyond a window: the hours of other years, scaled to the recent price level."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.operation.arima_forecasts import ArimaForecasts
from h2decomp.operation.probing import Prober
from h2decomp.operation.year_program import slack_penalty_per_mwh
from h2decomp.plant.component import Design
from h2decomp.plant.components.electrolyser import MOST_KERNEL_SEGMENTS
from h2decomp.plant.components.slack_variables import SlackVariables
from h2decomp.plant.contracts import contracts_of, total_demand_mw
from h2decomp.plant.kernel.general import GeneralPasses
from h2decomp.plant.kernel.pricing import Pricing, tank_of
from h2decomp.plant.kernel.stock import Changes, Tank
from h2decomp.plant.kernel.stock_plans import joined
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import look_ahead_obstacle
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_WEEK, Timeline
from h2decomp.study.components.green import Green
from h2decomp.study.schema import Study

_RECENT_HOURS = 2 * HOURS_A_WEEK
# Prices are scaled by powers of this, up to so many each way.
_PRICE_STEP, _MOST_STEPS = 2**0.5, 6
_YEARS_KEPT = 150


def simplified(plant: Plant, study: Study | None = None) -> Plant:
    """The nearest plant whose hours only the store ties together. It may guide, never answer."""
    study = study or plant.study
    green = Green(subsidy=study.green.subsidy, min_share=study.green.min_share)
    is_any_power_green = study.green.is_grid_green or study.green.basis == "emissions"
    if is_any_power_green or len(study.electrolyser.segments) > 1:
        green = Green()
    changes: dict[str, dict[str, Any]] = {
        "electrolyser": {
            "change_cost_per_mw": 0.0,
            "ramp_share_per_hour": None,
            "must_run_share": 0.0,
        },
        "grid": {"energy_charge_on": "draw", "import_limit_mw": None, "export_limit_mw": None},
        "storage": {"cyclic": False},
        "offtake": {"period": "hour", **({"volume_mw": None} if study.buyer else {})},
    }
    if len(study.electrolyser.segments) > MOST_KERNEL_SEGMENTS:
        changes["electrolyser"]["part_load"] = []
    tables = {name: getattr(study, name).model_copy(update=new) for name, new in changes.items()}
    for name, new in (("ppa", {"baseload_share": None}), ("generation", {})):
        parks = getattr(study, name).items()
        tables[name] = {key: one.model_copy(update=new | {"qualifies": True}) for key, one in parks}
    tables |= {"green": green, "buyer": {}, "component": {}}
    tables |= dict.fromkeys(("battery", "heat", "oxygen"))
    return Plant(study.model_copy(update=tables), plant.scenarios, plant.ranks)


def needs_probing(plant: Plant, sizes: Design) -> bool:
    """Whether the simplified plant lacks something that changes how much hydrogen can be made."""
    study = plant.study
    has_battery = sizes.get("battery_mwh") and sizes.get("battery_mw")
    is_beyond = study.component or study.grid.import_limit_mw or has_battery
    return bool(is_beyond or look_ahead_obstacle(simplified(plant)))


class Forecaster:
    """Forecasts of the hourly costs of stock. They guide the dispatch, and never give its cost.

    They come from the kernel, for the simplified plant, or else from probing the whole plant's LP.
    """

    def __init__(self, plant: Plant, sizes: Design, study: Study | None = None) -> None:
        """`study` is the one to simplify, if not the plant's own. Then nothing is probed."""
        self._plant, self._sizes = simplified(plant, study), sizes
        self._contracts = contracts_of(plant.study)
        self.settings, self.size_mwh = plant.study.operation, sizes["storage_mwh"]
        self.missing_price_per_mwh = plant.component(SlackVariables).missing_price_per_mwh
        self.prober = Prober(plant, sizes) if not study and needs_probing(plant, sizes) else None
        is_arima = self.settings.forecast in ("arima", "sarima")
        self.arima = ArimaForecasts(plant, sizes) if is_arima else None
        self._passes: dict[int, GeneralPasses] = {}
        self._scaled: dict[tuple[int, int], tuple[Scenario, Changes]] = {}

    def prepare(self, years: list[Scenario]) -> None:
        """Say which years will be asked for, since probing them together is quicker."""
        if self.prober:
            self.prober.prepare(years)

    def changes(self, year: Scenario) -> Changes:
        """The cost of each change in stock. If probed, an hour's costs depend on later hours."""
        if self.prober:
            return self.prober.of(year).changes
        if year.hours not in self._passes:
            self._passes[year.hours] = GeneralPasses(self._plant, year.hours)
        if len(self._contracts) > 1:
            year = replace(year, demand_mw=total_demand_mw(self._contracts, year, self._sizes))
        pricing = Pricing(1.0, slack_penalty_per_mwh(self._plant.study))
        return self._passes[year.hours].changes(year, self._plant.vector(self._sizes), pricing)

    def known(self, year: Scenario, window: range) -> Changes:
        """The costs of these hours, which read nothing after them."""
        if self.prober:
            return self.prober.of_window(year, window).changes
        return joined([(self.scaled(year, 0), slice(window.start, window.stop))])

    def scaled(self, year: Scenario, steps: int) -> Changes:
        """The costs of a year whose prices are raised by so many steps."""
        if (key := (id(year), steps)) not in self._scaled:
            for old in list(self._scaled)[:-_YEARS_KEPT]:
                del self._scaled[old]
            factor = _PRICE_STEP**steps
            prices: Floats = year.price_per_mwh * factor
            self._scaled[key] = (
                year,
                self.prober.of(year).scaled(factor)
                if self.prober
                else self.changes(replace(year, price_per_mwh=prices)),
            )
        return self._scaled[key][1]

    def tank(self, stock_mwh: float, ends_the_year: bool) -> Tank:
        storage, flow_mw = self._plant.study.storage, self._sizes["storage_mw"]
        end_value = 0.0 if self.prober else float(self._plant.green.lost_subsidy)
        tank = tank_of(
            storage, self.size_mwh, flow_mw, float(self.missing_price_per_mwh), end_value
        )
        return tank._replace(
            initial_share=min(max(stock_mwh / self.size_mwh, 0.0), 1.0),
            final_share=storage.least_final_share * ends_the_year,
        )

    def aligned(self, year: Scenario, known: int, other: Scenario) -> tuple[Changes, int]:
        """Another year's costs at the recent price level, and the shift that matches its weekdays.

        Only the first `known` hours of `year` are read.
        """
        shift = _weekday_shift_hours(year, other, known - 1)
        steps = np.log(price_ratio(year, known, other, shift)) / np.log(_PRICE_STEP)
        return self.scaled(other, min(max(round(steps), -_MOST_STEPS), _MOST_STEPS)), shift

    def analogue(
        self, year: Scenario, known: int, other: Scenario, hours: range
    ) -> tuple[Changes, Ints]:
        """Use another year's hours as a forecast."""
        changes, shift = self.aligned(year, known, other)
        return changes, (np.arange(hours.start, hours.stop) + shift) % other.hours

    def forecast(
        self, year: Scenario, hours: range, others: list[Scenario]
    ) -> list[tuple[Changes, Ints]]:
        """Forecast the unknown `hours` by a model, or take each week from a random other year."""
        if self.arima and hours:
            return [self._by_arima(self.arima, year, hours, others[0])]
        random = np.random.default_rng([self.settings.seed, hours.start])
        weeks = (hours[at : at + HOURS_A_WEEK] for at in range(0, len(hours), HOURS_A_WEEK))
        drawn = ((others[random.integers(len(others))], week) for week in weeks)
        return [self.analogue(year, hours.start, other, week) for other, week in drawn]

    def _by_arima(
        self, arima: ArimaForecasts, year: Scenario, hours: range, other: Scenario
    ) -> tuple[Changes, Ints]:
        """The demand and the calendar are the other year's."""
        shift = _weekday_shift_hours(year, other, hours.start - 1)
        places = (np.arange(hours.start, hours.stop) + shift) % other.hours
        expected = arima.forecast(year, hours.start, other, places)
        if not self.prober:
            return self.changes(expected), places
        return self.prober.of_forecast(expected, other, places), np.arange(len(hours))


def with_demand_of(year: Scenario, other: Scenario) -> Scenario:
    """Combine the demand of `year` with the prices and weather of `other`."""
    hours = (np.arange(year.hours) + _weekday_shift_hours(year, other, 0)) % other.hours
    weather = other.capacity_factors[:, hours]
    return replace(year, price_per_mwh=other.price_per_mwh[hours], capacity_factors=weather)


def price_ratio(year: Scenario, known: int, other: Scenario, shift: int = 0) -> float:
    """The mean price of the last two known weeks, over that of the same weeks of another year."""
    recent = np.arange(max(known - _RECENT_HOURS, 0), known)
    ours, theirs = year.price_per_mwh[recent], other.price_per_mwh[(recent + shift) % other.hours]
    return float(max(ours.mean(), 1.0) / max(theirs.mean(), 1.0))


def _weekday_shift_hours(year: Scenario, other: Scenario, hour: int) -> int:
    if not (year.timeline and other.timeline):
        return 0
    ours, theirs = (_weekdays(one)[hour % one.hours] for one in (year.timeline, other.timeline))
    return 24 * (int(ours - theirs + 3) % 7 - 3)


@lru_cache(maxsize=32)
def _weekdays(timeline: Timeline) -> Ints:
    return timeline.month_weekday_hour()[1]
