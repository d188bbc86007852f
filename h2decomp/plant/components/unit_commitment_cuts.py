"""Valid inequalities for unit commitment. They cut off no solution, and speed up the MILP.

Without them, the relaxation runs a small electrolyser all day on nothing but contracted power.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Component
from h2decomp.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant


class UnitCommitmentCuts(Component):
    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        self.park_keys, self.futures = plant.ppas.keys + plant.generation.keys, plant.futures
        self.ppas = plant.ppas

    def is_present(self) -> bool:
        return self.built is not None and self.study.operation.states

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        study, series, hours = self.study, builder.series, builder.hours
        assert self.built is not None
        if study.battery or study.component:
            return
        parks, volumes = (
            np.array([self.built[k] for k in keys]) for keys in (self.park_keys, self.futures.keys)
        )
        best = study.electrolyser.segments[0][1]
        if study.grid.charges_purchases and not self.ppas.is_baseload.any():
            bought = series["bought_mw"]
            # Which hours get a row depends on the weather, so each scenario needs its own model.
            renewable_mw = parks @ scenario.capacity_factors
            own_mw = (renewable_mw + volumes @ self.futures.delivery(scenario)).tolist()
            power, made = series["electrolysis_mw"], series["made_running_mw"]
            on, stays = series["is_on"], series["stays_on"]
            rows = (
                bought[h] >= lacking
                for h in hours
                if 0 < own_mw[h] < self.built["electrolyser_mw"]
                for lacking in (power[h] - own_mw[h] * on[h], made[h] / best - own_mw[h] * stays[h])
            )
            builder.constrain(block, "bought_when_on", rows)
        needs_parks = study.green.is_by_the_hour and not study.green.unmatched_green_share
        if (green := series.get("green_mw")) and needs_parks:
            most = builder.scaled(
                series["is_on"], lambda one: best * (parks @ one.capacity_factors)
            )
            builder.constrain(block, "green_when_on", (green[h] <= most[h] for h in hours))
