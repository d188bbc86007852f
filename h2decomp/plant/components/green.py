"""Hydrogen is green when renewable power covers it. It may earn a subsidy, or be required."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.arrays import Flags, Floats, Ints
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.ledger import Ledger
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class Green(Component):
    study: Study

    @property
    def lost_subsidy(self) -> float:
        """Per MWh that the store loses. Losses count as green first, so burning never pays."""
        study = self.study
        can_be_green = study.ppa or study.green.is_grid_green
        return study.green.subsidy if can_be_green and study.storage.loses_hydrogen else 0.0

    def operate(self, block: Any, ledger: Ledger, scenario: Scenario) -> None:
        settings, efficiency = self.study.green, self.study.electrolyser.efficiency
        if not settings.is_valued:
            return
        green = matched = ledger.variable(block, "green_mw")
        made, renewable = ledger.series["hydrogen_mw"], ledger.series["ppa_used_mw"]
        ledger.require(block, "within_output", (green[h] <= made[h] for h in ledger.hours))
        if settings.is_grid_green:
            by_zone = ledger.variable(block, "green_by_zone_mw")
            matched = [whole - part for whole, part in zip(green, by_zone, strict=True)]
            ledger.require(block, "zone_is_part", (mw >= 0 for mw in matched))
            most_mwh = self._zone_mwh_per_mw(scenario) * ledger.design["electrolyser_mw"]
            ledger.require(block, "zone_hours", [sum(by_zone) <= most_mwh])
        periods, is_cheap = self._periods(scenario), self._is_cheap(scenario).tolist()
        spans = np.split(np.arange(scenario.hours), np.flatnonzero(np.diff(periods)) + 1)
        ledger.require(
            block,
            "matched",
            (
                sum(matched[h] for h in hours if not is_cheap[h])
                <= efficiency * sum(renewable[h] for h in hours)
                for hours in map(np.ndarray.tolist, spans)
            ),
        )
        if any(is_cheap):
            ledger.require(block, "additional", [sum(matched) <= efficiency * sum(renewable)])
        if settings.min_share:
            ledger.require(block, "least_share", [sum(green) >= settings.min_share * sum(made)])

    def charges(self, scenario: Scenario) -> list[Charge]:
        subsidy = self.study.green.subsidy
        earned = [Charge("subsidy", "green_mw", -subsidy)] if subsidy else []
        return earned + [Charge("subsidy", "lost_mw", subsidy)] * bool(self.lost_subsidy)

    def report(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        """The most that the dispatch can claim, also where nothing rewards the claim."""
        settings, made = self.study.green, dispatch["hydrogen_mw"]
        renewable = self.study.electrolyser.efficiency * dispatch["ppa_used_mw"]
        if settings.is_by_the_hour:
            return {"green_mw": np.minimum(renewable, made)}
        periods, is_cheap = self._periods(scenario), self._is_cheap(scenario)
        shares = _covered(np.bincount(periods, renewable), np.bincount(periods, made * ~is_cheap))
        green = made * np.where(is_cheap, 1.0, shares[periods])
        green *= _covered(renewable.sum(), green.sum())
        zone_mwh = self._zone_mwh_per_mw(scenario) * design["electrolyser_mw"]
        return {"green_mw": green + (made - green) * _covered(zone_mwh, (made - green).sum())}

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
