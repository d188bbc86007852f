"""An ammonia loop that turns the plant's hydrogen into a product, and may not be turned off.

`models/ammonia.toml` names this file, and gives the loop's size and these settings.
"""

from typing import Any

import pyomo.environ as pyo

from h2decomp import PlantModel

# A tonne of ammonia holds 178 kg of hydrogen, and a MWh is 30 kg.
HYDROGEN_MWH_PER_TONNE = 178 / 30


def add_to_plant(
    block: Any,
    plant: PlantModel,
    price_per_tonne: float,
    power_mwh_per_tonne: float,
    least_load_share: float,
) -> None:
    size, made = plant.size("loop"), pyo.Var(plant.hours, within=pyo.NonNegativeReals)
    block.tonnes = made
    block.most = pyo.Constraint(plant.hours, rule=lambda _, h: made[h] <= size)
    block.least = pyo.Constraint(plant.hours, rule=lambda _, h: made[h] >= least_load_share * size)
    plant.use("hydrogen", [HYDROGEN_MWH_PER_TONNE * made[h] for h in plant.hours])
    plant.use("power", [power_mwh_per_tonne * made[h] for h in plant.hours])
    plant.add_cost([-price_per_tonne * made[h] for h in plant.hours])
