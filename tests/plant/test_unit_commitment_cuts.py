"""The valid inequalities of unit commitment cut off no solution."""

import pytest
from helpers import plant_of

from h2decomp.operation.rolling_horizon import RollingHorizon
from h2decomp.plant.plant import Plant


def test_power_that_is_lacking_need_not_be_bought():
    """The must-run load is 1 MW, but the park gives 0.4 MW and the grid nothing."""
    rules = {
        "electrolyser": {"efficiency": 1.0, "must_run_share": 0.5},
        "grid": {"tariff": "custom", "energy_charge_on": "day_ahead"},
        "grid.slots.all": {"power_per_mw_year": 0, "energy_per_mwh": 15},
        "generation.wind": {"capex_per_mw": 1e6},
        "market.resale": True,
    }
    planned = plant_of(rules, [[50, 50]], [[1, 1]], [[[0.4, 0.4]]])
    design = planned.vector({"electrolyser_mw": 2, "generation_wind_mw": 1})
    plant = Plant(planned.study, planned.scenarios, planned.ranks, planned.by_key(design))
    cost, flows = RollingHorizon(plant, 0, design).run(lambda *_: [], False, 2, 2)
    assert flows["power_lacking_mw"] == pytest.approx([0.6, 0.6])
    assert flows["bought_mw"] == pytest.approx([0, 0], abs=1e-9)
    assert cost == pytest.approx(0, abs=1e-3)
