"""A plant that is simple enough to finance by hand."""

import numpy as np
from helpers import write_folder

from h2decomp import finance_plant, operate_plant, solve_study

# 1 MW all year: 131,400 kg, from power that costs 87,600 at a price of 10.
STUDY = """
storage = { size_mwh = 0, size_mw = 0 }
grid = { size_mw = 1, capex_per_mw = 0 }
offtake = { volume_mw = 0.5, price_per_kg = 4 }
[electrolyser]
size_mw = 1
efficiency = 0.5
capex_per_mw = 1_000_000
fixed_om_share = 0.038
lifetime_years = 4
[finance]
discount_rate = 0.1
grant_share = 0.2
debt_share = 0.5
interest_rate = 0.1
tenor_years = 2
repayment = "linear"
tax_rate = 0.5
inflation = 0
grid_co2_kg_per_mwh = 300
"""


# After two years the demand doubles, and a cheaper electrolyser with a shorter life is added.
GROWING = {
    "electrolyser.size_mw": {"max": 5},
    "electrolyser.stack_cost_per_mw": 1e5,
    "electrolyser.stack_life_hours": 2.5 * 8760,
    "grid.size_mw": 2,
    "operation.states": False,
    "phase.early": {"years": 2},
    "phase.late": {
        "years": 4,
        "expand": True,
        "set": {
            "offtake": {"volume_mw": 1, "price_per_kg": 5},
            "electrolyser": {"capex_per_mw": 6e5, "lifetime_years": 3},
        },
    },
}


def planned(folder, prices, **overrides):
    return _run(solve_study, folder, prices, overrides)


def operated(folder, prices, **overrides):
    return _run(operate_plant, folder, prices, overrides)


def _run(job, folder, prices, overrides):
    (study := folder / "study.toml").write_text(STUDY)
    years = write_folder(folder / "y", price=np.repeat(np.array(prices)[:, None], 24, axis=1))
    return job(study, scenarios=years, overrides=overrides)


def financed(source, overrides=None, out=None, **terms):
    """The terms are keys of `finance`. Few lifetimes are drawn unless they say otherwise."""
    keys = {f"finance.{key}": value for key, value in ({"lifetimes": 10} | terms).items()}
    return finance_plant(source, overrides=keys | (overrides or {}), out=out)
