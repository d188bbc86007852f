"""What a finished dispatch can claim: its green hydrogen and its emissions."""

from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.plant.component import Dispatch
from h2decomp.plant.green.allocation import RenewableSupply, covered_share
from h2decomp.plant.green.emissions import CO2, PASSES, Emissions
from h2decomp.plant.periods import period_of_each_hour
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.green import Green
from h2decomp.study.schema import Study

COVERED, OTHER_COVERED = "covered_mw", "other_covered_mw"
"""The fully renewable parts of the electrolyser's power, and of the other loads."""
OTHER_LOADS = ("compression_mw", "standby_mw")
_ROUNDING = 1e-7


def traces_power(settings: Green) -> bool:
    """Whether the model must follow the unmatched power too, and not only the green hydrogen."""
    return settings.emissions_matter or bool(settings.is_valued and settings.unmatched_green_share)


def is_cheap(settings: Green, scenario: Scenario) -> Flags:
    limit = settings.low_price_per_mwh
    return scenario.price_per_mwh <= (-np.inf if limit is None else limit)


def zone_hours(settings: Green, scenario: Scenario) -> float:
    """The rule limits the hours of running. A linear model must count them at full load."""
    return settings.is_grid_green * settings.zone_renewable_share * scenario.hours


@dataclass(frozen=True)
class Claims:
    study: Study
    emissions: Emissions
    scenario: Scenario
    dispatch: Dispatch

    def best(self, renewable_mw: Floats, size_mw: float) -> Dispatch:
        """The better of the solver's claim and a fresh one, which counts what earns nothing too."""
        settings, dispatch = self.study.green, self.dispatch
        share, other_mw = self._cover(renewable_mw, size_mw)
        green_mw = self._green_mw(share)
        most_mw = max(green_mw, dispatch.get("green_mw", green_mw), key=np.sum)
        if settings.grid_emissions_kg_per_mwh is None:
            return {"green_mw": most_mw}
        green_mw = green_mw if COVERED in dispatch else most_mw
        fresh = self._tested(green_mw, share * dispatch["electrolysis_mw"] + other_mw)
        if COVERED not in dispatch:
            return fresh
        solved = self.as_solved()
        is_no_worse = (
            fresh["green_mw"].sum() >= (1 - _ROUNDING) * solved["green_mw"].sum()
            and fresh[CO2].sum() <= (1 + _ROUNDING) * solved[CO2].sum()
            and not (settings.must_pass_limit and (fresh[PASSES] < solved[PASSES]).any())
        )
        return fresh if is_no_worse else solved

    def as_solved(self) -> Dispatch:
        dispatch = self.dispatch
        covered_mw = dispatch[COVERED]
        green_mw = self._green_mw(covered_share(covered_mw, dispatch["electrolysis_mw"]))
        covered_mw = covered_mw + dispatch.get(OTHER_COVERED, 0.0)
        return self._tested(dispatch.get("green_mw", green_mw), covered_mw)

    @property
    def _other_load_mw(self) -> Floats:
        none = np.zeros(self.scenario.hours)
        return sum((self.dispatch.get(name, none) for name in OTHER_LOADS), none)

    def _green_mw(self, share: Floats) -> Floats:
        if of_rest := self.study.green.unmatched_green_share:
            share = share + of_rest * (1 - share)
        return self.dispatch["hydrogen_mw"] * share

    def _tested(self, green_mw: Floats, covered_mw: Floats) -> Dispatch:
        unmatched_mw = (self.dispatch["electrolysis_mw"] + self._other_load_mw - covered_mw).clip(0)
        made_mw = self.dispatch["hydrogen_mw"]
        return self.emissions.tested(self.scenario, made_mw, green_mw, unmatched_mw)

    def _cover(self, renewable_mw: Floats, size_mw: float) -> tuple[Floats, Floats | float]:
        """The covered share of the electrolyser's power, and the MW then left for other loads."""
        settings, scenario = self.study.green, self.scenario
        power_mw, factors = self.dispatch["electrolysis_mw"], settings.grid_emissions_kg_per_mwh
        if settings.is_by_the_hour:
            spare_mw = (renewable_mw - power_mw).clip(0) if factors else None
            other_mw = 0.0 if spare_mw is None else np.minimum(spare_mw, self._other_load_mw)
            return covered_share(renewable_mw, power_mw), other_mw
        periods = period_of_each_hour(scenario, settings.matching)
        supply = RenewableSupply(
            periods,
            is_cheap(settings, scenario),
            by_period_mwh=np.bincount(periods, renewable_mw).astype(float),
            in_all_mwh=float(renewable_mw.sum()),
            from_zone_mwh=zone_hours(settings, scenario) * size_mw,
            priority=self.emissions.factors(scenario)
            if factors and factors.value is None
            else None,
        )
        at_full_load_mw = self.dispatch["hydrogen_mw"] / self.study.electrolyser.efficiency
        share = supply.cover(power_mw, None if traces_power(settings) else at_full_load_mw)
        other_load_mw = self._other_load_mw
        return share, supply.cover(other_load_mw) * other_load_mw if factors else 0.0
