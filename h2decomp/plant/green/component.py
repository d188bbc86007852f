"""Hydrogen is green when renewable power covers it. It may earn a subsidy, or be required."""

import operator
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.components.electrolyser import curve_lines
from h2decomp.plant.green import battery as green_battery
from h2decomp.plant.green.claims import (
    COVERED,
    OTHER_COVERED,
    OTHER_LOADS,
    Claims,
    is_cheap,
    traces_power,
    zone_hours,
)
from h2decomp.plant.green.emissions import CO2, TIER_SUBSIDY, Emissions
from h2decomp.plant.green.sources import RenewableSources
from h2decomp.plant.periods import period_of_each_hour, spans_of
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.storage import Store

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant

_NEGATIVE_SUBSIDY = (
    "Up to {:,.1f} MWh more is lost or vented in a scenario than is made green. Losses count "
    "against the subsidy, so it is below zero there, and the cost is overstated by that much."
)


class Green(Component):
    cost_labels: ClassVar = {"co2": "CO2"}

    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        self._sources, self._emissions = RenewableSources(plant), Emissions(self.study, self.needs)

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
        settings, made = self.study.green, builder.series["hydrogen_mw"]
        green = builder.capped(block, "green_mw", list(made)) if settings.is_valued else []
        if traces_power(settings):
            self._trace_power(block, builder, scenario, green)
        elif green:
            self._match_hydrogen(block, builder, scenario, green)
        if settings.min_share:
            claimed = builder.total(green) + builder.slack(block, "green_lacking_mwh")
            builder.constrain_sums(
                block, "least_share", [claimed >= settings.min_share * builder.total(made)]
            )
        builder.series[TIER_SUBSIDY] = [0.0] * len(builder.hours)

    def charges(self, scenario: Scenario) -> list[Charge]:
        settings = self.study.green
        prices = {
            "green_mw": -settings.subsidy,
            "lost_mw": self.lost_subsidy,
            "excess_mw": self.vented_subsidy,
            TIER_SUBSIDY: -float(bool(settings.lower_tiers and settings.subsidy)),
        }
        charges = [Charge("subsidy", series, price) for series, price in prices.items() if price]
        per_kg = settings.co2_price_per_tonne / 1000
        return charges + [Charge("co2", CO2, per_kg)] * bool(per_kg)

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        """The most green hydrogen that the dispatch can claim, even if nothing rewards it."""
        renewable = self._sources.in_dispatch(design, scenario, dispatch)
        if battery := self._tracked_battery:
            renewable = green_battery.with_battery_claimed(battery, renewable, dispatch)
        claims = Claims(self.study, self._emissions, scenario, dispatch)
        return claims.best(renewable, design["electrolyser_mw"])

    def settlement(self, scenario: Scenario, solved: Dispatch, full: Dispatch) -> float:
        """The yearly cost that the final claim adds to the solver's.

        A month's renewable power also covers the hours before it came, and a period may fail.
        """
        settings, cost = self.study.green, 0.0
        if settings.subsidy:
            cost -= settings.subsidy * (full["green_mw"] - solved["green_mw"]).sum()
            cost -= full[TIER_SUBSIDY].sum() if TIER_SUBSIDY in full else 0.0
        if settings.co2_price_per_tonne:
            counted = Claims(self.study, self._emissions, scenario, full).as_solved()[CO2]
            cost += settings.co2_price_per_tonne / 1000 * (full[CO2] - counted).sum()
        return float(cost) * scenario.repeats_a_year

    def infeasibility_advice(self) -> list[str]:
        settings = self.study.green
        applies = {
            "the green share must be met (lower green.min_share, or allow more PPAs)": (
                settings.min_share
            ),
            "every period must keep green.emission_limit_kg_per_kg": settings.must_pass_limit,
            "each scenario must keep green.co2_cap_kg_per_kg": (
                settings.co2_cap_kg_per_kg is not None
            ),
        }
        return [advice for advice, holds in applies.items() if holds]

    def dispatch_warnings(self, design: Design, dispatch: Dispatch) -> dict[str, float]:
        found = self._emissions.warnings(dispatch) if CO2 in dispatch else {}
        if not (self.lost_subsidy or self.vented_subsidy):
            return found
        lost_mw = dispatch.get("lost_mw", 0.0) - dispatch["green_mw"]
        lost_mw += dispatch["excess_mw"] if self.vented_subsidy else 0.0
        return found | {_NEGATIVE_SUBSIDY: max(round(float(lost_mw.sum()), 1), 0.0)}

    def kernel_obstacle(self) -> str | None:
        settings = self.study.green
        if obstacle := self.look_ahead_obstacle():
            return obstacle
        if 0 < settings.min_share < 1 and self.study.market.firm_energy_penalty_per_mwh:
            return "a least green share and a firm-energy balance are two yearly rules"
        if 0 < settings.min_share < 1 and self.study.storage.cyclic:
            return "a least green share and a cyclic store are two yearly rules"
        return None

    def fits_merit_order(self) -> bool:
        return True

    def look_ahead_obstacle(self) -> str | None:
        settings = self.study.green
        if traces_power(settings):
            return "the kernel does not model emissions or the grid's renewable share"
        if not settings.is_valued:
            return None
        if not settings.is_by_the_hour:
            return "this green rule ties hours together, which the kernel does not model"
        if len(self.study.electrolyser.segments) > 1:
            return "the kernel does not model green hydrogen on a part-load curve"
        return None if self._sources.all_qualify else "the kernel takes every park to qualify"

    @property
    def _subsidy_at_stake(self) -> float:
        settings = self.study.green
        can_earn = self._sources.exist or settings.is_grid_green or settings.unmatched_green_share
        return settings.subsidy if can_earn else 0.0

    @property
    def _tracked_battery(self) -> Store | None:
        """Within a month, green power counts whenever it comes, so a battery adds nothing."""
        return self.study.battery if self.study.green.matching == "hourly" else None

    def _match_hydrogen(
        self, block: Any, builder: ModelBuilder, scenario: Scenario, green: Sequence[Any]
    ) -> None:
        """The smaller model, in which the green hydrogen itself says how much power to match."""
        efficiency = self.study.electrolyser.efficiency
        matched = self._less_zone(block, builder, scenario, green, efficiency)
        power: Sequence[Any] = [mw / efficiency for mw in matched]
        if len(self.study.electrolyser.segments) > 1:
            power = builder.variable(block, "green_power_mw")
            self._within_curve(block, builder, matched, power)
        self._match(block, builder, power)

    def _trace_power(
        self, block: Any, builder: ModelBuilder, scenario: Scenario, green: Sequence[Any]
    ) -> None:
        settings, power = self.study.green, builder.series["electrolysis_mw"]
        loads, covers = [power], [builder.capped(block, COVERED, list(power))]
        others = [builder.series[name] for name in OTHER_LOADS if name in builder.series]
        if others and settings.emissions_matter:
            loads += others
            covers.append(builder.capped(block, OTHER_COVERED, builder.hourly_total(others)))
        covered = builder.hourly_total(covers)
        self._match(block, builder, self._less_zone(block, builder, scenario, covered, 1.0))
        if green and (of_rest := settings.unmatched_green_share) < 1:
            pairs = zip(covers[0], power, strict=True)
            counted = [(1 - of_rest) * part + of_rest * whole for part, whole in pairs]
            self._within_curve(block, builder, green, counted)
        if settings.emissions_matter:
            unmatched = list(map(operator.sub, builder.hourly_total(loads), covered))
            self._emissions.add_constraints(block, builder, unmatched)

    def _less_zone(
        self,
        block: Any,
        builder: ModelBuilder,
        scenario: Scenario,
        claimed: Sequence[Any],
        at_full_load_per_mw: float,
    ) -> Sequence[Any]:
        """The part of a claim that parks must cover, after what a green zone covers."""
        if not self.study.green.is_grid_green:
            return claimed
        by_zone = builder.capped(block, "green_by_zone_mw", list(claimed))
        per_mw = zone_hours(self.study.green, scenario) * at_full_load_per_mw
        most_mwh = per_mw * builder.design["electrolyser_mw"]
        builder.constrain_sums(block, "zone_hours", [builder.total(by_zone) <= most_mwh])
        return list(map(operator.sub, claimed, by_zone))

    def _within_curve(
        self, block: Any, builder: ModelBuilder, made: Sequence[Any], power: Sequence[Any]
    ) -> None:
        size, lines = builder.series["available_mw"], curve_lines(self.study.electrolyser)
        rows = (made[h] <= a * size[h] + b * power[h] for a, b in lines for h in builder.hours)
        builder.constrain(block, "on_curve", rows)

    def _match(self, block: Any, builder: ModelBuilder, power: Sequence[Any]) -> None:
        settings, renewable = self.study.green, self._sources.in_model(block, builder)
        if battery := self._tracked_battery:
            renewable = green_battery.with_battery(battery, renewable, block, builder)
        to_cover, total = power, builder.total
        if settings.low_price_per_mwh is not None:
            # A cheap hour keeps its row, with a factor of zero, so that all prices share a model.
            to_cover = builder.scaled(power, lambda one: ~is_cheap(settings, one))
            builder.constrain_sums(block, "additional", [total(power) <= total(renewable)])
        periods = builder.structure(partial(period_of_each_hour, period=settings.matching))
        matched = (total(to_cover[span]) <= total(renewable[span]) for span in spans_of(periods))
        builder.constrain_sums(block, "matched", matched)
