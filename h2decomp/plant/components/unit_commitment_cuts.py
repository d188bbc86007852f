"""Valid inequalities for unit commitment. They cut off no solution, and speed up the MILP.

Without them, the relaxation runs a small electrolyser all day on nothing but contracted power.
"""

from collections.abc import Collection

import numpy as np

from h2decomp.plant.components.unit_commitment import (
    ON,
    STAYS_ON,
    HourlyRows,
    UnitCommitment,
    times,
)
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario


def valid_inequalities(
    plant: Plant, scenario: Scenario, variables: Collection[str]
) -> list[HourlyRows]:
    study, built, states = plant.study, plant.built, plant.component(UnitCommitment)
    assert built is not None
    if study.battery or study.component:
        return []
    parks, volumes = (
        np.array([built[key] for key in keys])
        for keys in (plant.ppas.keys + plant.generation.keys, plant.futures.keys)
    )
    best, renewable_mw = study.electrolyser.segments[0][1], parks @ scenario.capacity_factors
    rows = []
    if study.grid.charges_purchases and not plant.ppas.is_baseload.any():
        own_mw = renewable_mw + volumes @ plant.futures.delivery(scenario)
        hours = (own_mw > 0) & (own_mw < states.size_mw)
        for beyond_own in (
            {**states.power, ON: -own_mw},
            times(1 / best, states.made_running) | times(-own_mw, STAYS_ON),
        ):
            sources = {"bought_mw": -1.0, "power_lacking_mw": -1.0}
            rows.append(HourlyRows({**beyond_own, **sources}, hours=hours))
    needs_parks = study.green.is_by_the_hour and not study.green.unmatched_green_share
    if "green_mw" in variables and needs_parks:
        rows.append(HourlyRows({"green_mw": 1.0, ON: -best * renewable_mw}))
    return rows
