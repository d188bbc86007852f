"""Hydrogen is green when renewable power covers it. It may earn a subsidy, or be required."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.components import green_battery
from h2decomp.plant.components.electrolyser import curve_lines
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.study.components.storage import Store

_NEGATIVE_SUBSIDY = (
    "Up to {:,.1f} MWh more is lost or vented in a scenario than is made green. Losses count "
    "against the subsidy, so it is below zero there, and the cost is overstated by that much."
)


class Green(Component):
    @property
    def lost_subsidy(self) -> float:
        """The subsidy repaid for each MWh that the store loses, so that wasting it never pays."""
        return self._subsidy_at_stake if self.study.storage.loses_energy else 0.0

    @property
    def vented_subsidy(self) -> float:
        """The subsidy repaid for each MWh of excess hydrogen that nobody buys."""
        price = self.study.offtake.excess_per_mwh
        return self._subsidy_at_stake if price is not None and price <= 0 else 0.0

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        settings, electrolyser = self.study.green, self.study.electrolyser
        if not settings.is_valued:
            return
        green = matched = builder.variable(block, "green_mw")
        made, size = builder.series["hydrogen_mw"], builder.design["electrolyser_mw"]
        builder.constrain(block, "within_output", (green[h] <= made[h] for h in builder.hours))
        if settings.is_grid_green:
            by_zone = builder.variable(block, "green_by_zone_mw")
            matched = [whole - part for whole, part in zip(green, by_zone, strict=True)]
            builder.constrain(block, "zone_is_part", (mw >= 0 for mw in matched))
            most_mwh = self._zone_mwh_per_mw(scenario) * size
            builder.constrain_sums(block, "zone_hours", [builder.total(by_zone) <= most_mwh])
        power: Sequence[Any] = [mw / electrolyser.efficiency for mw in matched]
        if len(lines := curve_lines(electrolyser)) > 1:
            power = builder.variable(block, "green_power_mw")
            on_curve = (
                matched[h] <= a * size + b * power[h] for a, b in lines for h in builder.hours
            )
            builder.constrain(block, "on_curve", on_curve)
        self._match(block, builder, power)
        if settings.min_share:
            claimed = builder.total(green) + builder.slack(block, "green_lacking_mwh")
            builder.constrain_sums(
                block, "least_share", [claimed >= settings.min_share * builder.total(made)]
            )

    def charges(self, scenario: Scenario) -> list[Charge]:
        prices = {
            "green_mw": -self.study.green.subsidy,
            "lost_mw": self.lost_subsidy,
            "excess_mw": self.vented_subsidy,
        }
        return [Charge("subsidy", series, price) for series, price in prices.items() if price]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        """The most green hydrogen that the dispatch can claim, even if nothing rewards it."""
        made, power = dispatch["hydrogen_mw"], dispatch["electrolysis_mw"]
        renewable = dispatch["ppa_used_mw"] + dispatch.get("generation_used_mw", 0.0)
        if battery := self._tracked_battery:
            renewable = green_battery.with_battery_claimed(battery, renewable, dispatch)
        if self.study.green.is_by_the_hour:
            green = made * _covered(renewable, power)
        else:
            periods, is_cheap = self._periods(scenario), self._is_cheap(scenario)
            wanted = np.bincount(periods, power * ~is_cheap)
            shares = np.where(
                is_cheap, 1.0, _covered(np.bincount(periods, renewable), wanted)[periods]
            )
            green = made * shares * _covered(renewable.sum(), shares @ power)
            zone_mwh = self._zone_mwh_per_mw(scenario) * design["electrolyser_mw"]
            green += (made - green) * _covered(zone_mwh, (made - green).sum())
        return {"green_mw": max(green, dispatch.get("green_mw", green), key=np.sum)}

    def infeasibility_advice(self) -> list[str]:
        advice = "the green share must be met (lower green.min_share, or allow more PPAs)"
        return [advice] if self.study.green.min_share else []

    def dispatch_warnings(self, design: Design, dispatch: Dispatch) -> dict[str, float]:
        if not (self.lost_subsidy or self.vented_subsidy):
            return {}
        lost_mw = dispatch.get("lost_mw", 0.0) - dispatch["green_mw"]
        lost_mw += dispatch["excess_mw"] if self.vented_subsidy else 0.0
        return {_NEGATIVE_SUBSIDY: max(round(float(lost_mw.sum()), 1), 0.0)}

    def kernel_obstacle(self) -> str | None:
        if obstacle := self.look_ahead_obstacle():
            return obstacle
        if 0 < self.study.green.min_share < 1 and self.study.market.firm_energy_penalty_per_mwh:
            return "a least green share and a firm-energy balance are two yearly rules"
        return None

    def fits_merit_order(self) -> bool:
        return True

    def look_ahead_obstacle(self) -> str | None:
        settings = self.study.green
        if settings.is_valued and not settings.is_by_the_hour:
            return "this green rule ties hours together, which the kernel does not model"
        if settings.is_valued and len(self.study.electrolyser.segments) > 1:
            return "the kernel does not model green hydrogen on a part-load curve"
        return None

    @property
    def _subsidy_at_stake(self) -> float:
        settings = self.study.green
        return settings.subsidy if self.study.parks or settings.is_grid_green else 0.0

    @property
    def _tracked_battery(self) -> Store | None:
        """Within a month, green power counts whenever it comes, so a battery adds nothing."""
        return self.study.battery if self.study.green.matching == "hourly" else None

    def _match(self, block: Any, builder: ModelBuilder, power: Sequence[Any]) -> None:
        sources = [builder.series.get(name) for name in ("ppa_used_mw", "generation_used_mw")]
        renewable = builder.hourly_total([one for one in sources if one])
        if battery := self._tracked_battery:
            renewable = green_battery.with_battery(battery, renewable, block, builder)
        to_cover, total = power, builder.total
        if self.study.green.low_price_per_mwh is not None:
            # A cheap hour keeps its row, with a factor of zero, so that all prices share a model.
            to_cover = builder.scaled(power, lambda one: ~self._is_cheap(one))
            builder.constrain_sums(block, "additional", [total(power) <= total(renewable)])
        starts = np.flatnonzero(np.diff(builder.structure(self._periods))) + 1
        periods = pairwise([0, *starts.tolist(), len(power)])
        matched = (total(to_cover[a:b]) <= total(renewable[a:b]) for a, b in periods)
        builder.constrain_sums(block, "matched", matched)

    def _periods(self, scenario: Scenario) -> Ints:
        """Each hour's matching period, counted from 0."""
        hours, matching = np.arange(scenario.hours), self.study.green.matching
        if matching == "monthly":
            assert scenario.timeline is not None
            months = scenario.timeline.month_weekday_hour()[0]
            return np.cumsum(np.diff(months, prepend=months[0]) != 0)
        years = hours // HOURS_A_YEAR * (scenario.hours > HOURS_A_YEAR + 24)
        return hours if matching == "hourly" else years

    def _is_cheap(self, scenario: Scenario) -> Flags:
        limit = self.study.green.low_price_per_mwh
        return scenario.price_per_mwh <= (-np.inf if limit is None else limit)

    def _zone_mwh_per_mw(self, scenario: Scenario) -> float:
        """The rule limits the hours of running. A linear model must count them at full load."""
        settings = self.study.green
        hours = settings.is_grid_green * settings.zone_renewable_share * scenario.hours
        return hours * self.study.electrolyser.efficiency


def _covered(available: Any, wanted: Any) -> Floats:
    shares: Floats = np.minimum(available / np.maximum(wanted, 1e-12), 1.0)
    return shares
