"""The CO2 of unmatched power: its limits in the model, and their exact test on a dispatch.

A limit is a cliff, because a period that misses it loses all its green hydrogen. That is not
linear, so the model must pass in every period, and the dispatch is then tested as the rule says.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Dispatch
from h2decomp.plant.needs import Needs
from h2decomp.plant.periods import period_of_each_hour, spans_of
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study

CO2, TIER_SUBSIDY, PASSES = "co2_kg", "lower_tier_subsidy", "passes_limit"
OVER_LIMIT, OVER_CAP = "co2_over_limit_kg", "co2_over_cap_kg"
"""The slack variables that let a window of operation miss a limit."""
# A plan sits exactly on its limit, so the test allows for this many negligible flows an hour.
_ROUNDING = 10
_FAILED = (
    "Up to {:.3g} % of a scenario's hydrogen is made in periods that miss the emission limit, and "
    "does not count as green."
)
_ABOVE_CAP = "A scenario's hydrogen emits up to {:.3g} kg of CO2 a kg more than the cap allows."


class Emissions:
    def __init__(self, study: Study, needs: Needs) -> None:
        self._settings, self._kg_per_mwh = study.green, study.offtake.kg_per_mwh
        self._rounding_mw = _ROUNDING * needs.negligible_mw

    def factors(self, scenario: Scenario) -> Floats:
        """Each hour's kg of CO2 for a MWh of unmatched power."""
        given = self._settings.grid_emissions_kg_per_mwh
        assert given is not None
        return scenario.hourly("green.grid_emissions_kg_per_mwh", given)

    def add_constraints(self, block: Any, builder: ModelBuilder, unmatched: Sequence[Any]) -> None:
        settings, total = self._settings, builder.total
        made, co2 = builder.series["hydrogen_mw"], builder.scaled(unmatched, self.factors)
        if other := self._kg_per_mwh * settings.other_emissions_kg_per_kg:
            co2 = [kg + other * mw for kg, mw in zip(co2, made, strict=True)]
        builder.series[CO2] = co2
        if (cap := settings.co2_cap_kg_per_kg) is not None:
            most = cap * self._kg_per_mwh * total(made) + builder.slack(block, OVER_CAP)
            builder.constrain_sums(block, "co2_cap", [total(co2) <= most])
        if not settings.must_pass_limit:
            return
        per_mwh = self._kg_per_mwh * (settings.emission_limit_kg_per_kg or 0)
        allowed = [[per_mwh * mw for mw in made], builder.hourly_slack(block, OVER_LIMIT)]
        if settings.averaging_period == "hourly" and "standby_mw" in builder.series:
            # An hour on standby makes nothing that could fail.
            allowed.append(builder.scaled(builder.series["standby_mw"], self.factors))
        most_kg = builder.hourly_total(allowed)
        periods = builder.structure(partial(period_of_each_hour, period=settings.averaging_period))
        passes = (total(co2[span]) <= total(most_kg[span]) for span in spans_of(periods))
        builder.constrain_sums(block, "co2_limit", passes)

    def tested(
        self, scenario: Scenario, made_mw: Floats, green_mw: Floats, unmatched_mw: Floats
    ) -> Dispatch:
        """The hourly CO2, and what is left of the green hydrogen once each period is tested."""
        settings, factors, kg = self._settings, self.factors(scenario), self._kg_per_mwh
        co2_kg = factors * unmatched_mw + settings.other_emissions_kg_per_kg * kg * made_mw
        series: Dispatch = {"green_mw": green_mw, CO2: co2_kg}
        if settings.emission_limit_kg_per_kg is None:
            return series
        periods = period_of_each_hour(scenario, settings.averaging_period)

        def passes(limit: float) -> Floats:
            over_kg = co2_kg - limit * kg * made_mw - self._rounding_mw * (factors + limit * kg)
            is_within: Floats = (np.bincount(periods, over_kg) <= 0)[periods].astype(np.float64)
            return is_within

        series[PASSES] = passed = passes(settings.emission_limit_kg_per_kg)
        if tiers := settings.lower_tiers:
            per_kg = np.max([one.subsidy_per_kg * passes(one.limit_kg_per_kg) for one in tiers], 0)
            series[TIER_SUBSIDY] = per_kg * kg * green_mw * (1 - passed) * bool(settings.subsidy)
        return series | {"green_mw": green_mw * passed}

    def warnings(self, dispatch: Dispatch) -> dict[str, float]:
        made_mw, found = dispatch["hydrogen_mw"], {}
        if (made_mwh := float(made_mw.sum())) <= self._rounding_mw * len(made_mw):
            return {}
        if PASSES in dispatch:
            failed_mw = made_mw * (1 - dispatch[PASSES]) * (made_mw > self._rounding_mw)
            found[_FAILED] = 100 * float(failed_mw.sum()) / made_mwh
        if (cap := self._settings.co2_cap_kg_per_kg) is not None:
            per_kg = float(dispatch[CO2].sum()) / (made_mwh * self._kg_per_mwh)
            found[_ABOVE_CAP] = max(round(per_kg - cap, 3), 0.0)
        return found
