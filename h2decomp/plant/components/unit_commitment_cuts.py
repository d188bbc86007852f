"""Rows that change no solution of the three-state model, and make it far quicker to solve.

Without them, the relaxation runs a small electrolyser all day on nothing but contracted power.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Component, Design
from h2decomp.plant.components.futures import Futures
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class UnitCommitmentCuts(Component):
    study: Study
    built: Design
    park_keys: list[str]
    futures: Futures

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        study, series, hours = self.study, builder.series, builder.hours
        if study.battery:
            return
        parks, volumes = (
            np.array([self.built[k] for k in keys]) for keys in (self.park_keys, self.futures.keys)
        )
        renewable_mw, best = parks @ scenario.capacity_factors, study.electrolyser.segments[0][1]
        if bought := series.get("bought_mw"):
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
        if (green := series.get("green_mw")) and study.green.is_by_the_hour:
            most_mw = (best * renewable_mw).tolist()
            builder.constrain(
                block, "green_when_on", (green[h] <= most_mw[h] * series["is_on"][h] for h in hours)
            )
