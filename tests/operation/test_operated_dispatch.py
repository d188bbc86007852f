"""Any scenario's rolling-horizon dispatch, against the flows that the run itself saved."""

import numpy as np
import pandas as pd
import pytest
from helpers import write_folder

from h2decomp import InputError, finance_plant, load_result, operate_plant, solve_study

STUDY = {
    "electrolyser": {"size_mw": 4},
    "grid": {"size_mw": 4},
    "storage": {"size_mwh": 30, "size_mw": 2},
    "operation": {"window_hours": 24},
    "finance": {"lifetimes": 10},
}
PHASES = {"a": {"years": 2}, "b": {"years": 2, "set": {"market.purchase_fee_per_mwh": 9}}}


def years(seed, count):
    prices = np.random.default_rng(seed).uniform(10, 150, (72, count))
    return {"price": prices, "demand": np.ones_like(prices)}


def assert_as_saved(operation, folder):
    for position in reversed(range(len(operation.scenarios))):
        saved = pd.read_csv(folder / "dispatch" / f"scenario_{position + 1}.csv", index_col="hour")
        again = operation.dispatch(position)
        assert list(again) == list(saved)
        assert again.values == pytest.approx(saved.values, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"phase": PHASES}])
def test_each_scenario_is_simulated_again_as_it_was(tmp_path, more):
    plan, run = solve_study(STUDY | more, scenarios=years(1, 3)), tmp_path / "run"
    found = operate_plant(plan, scenarios=years(2, 2), out=run, dispatch=True)
    finance_plant(found, overrides={"offtake.price_per_kg": 7}, out=tmp_path / "financed")
    del plan
    assert_as_saved(found, run)
    del found
    assert_as_saved(load_result(run), run)
    assert_as_saved(load_result(tmp_path / "financed").operation, run)


def test_a_dispatch_that_no_longer_has_the_stored_cost_is_refused(tmp_path):
    planning = {name: table.T for name, table in years(1, 3).items()}
    plan = solve_study(STUDY, scenarios=write_folder(tmp_path, **planning))
    found = operate_plant(plan, scenarios=years(2, 1))
    write_folder(tmp_path, price=np.sort(planning["price"]))
    with pytest.raises(InputError, match="planning scenarios or the software may have changed"):
        found.dispatch(0)
