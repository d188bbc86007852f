"""Real contracts, from the plan through operation to the cash flows."""

import numpy as np
import pytest
from helpers import write_folder

from h2decomp import finance_plant, operate_plant, solve_study


def planned(tmp_path, keys):
    """A week of 1 MW, at prices of -10 for 12 hours and then 50 for 12 hours."""
    prices = np.resize([-10.0] * 12 + [50.0] * 12, (2, 168))
    ones = np.ones((2, 168))
    folder = write_folder(tmp_path / "years", price=prices, demand=ones, ppa_park=ones)
    plant = {
        "electrolyser": {"efficiency": 1.0, "size_mw": 4},
        "storage": {"size_mwh": 0, "size_mw": 0},
        "ppa": {"park": {"price_per_mwh": 30, "size_mwp": 0}},
        "futures.products": [],
        "grid.size_mw": 9,
        "operation": {"states": False, "window_hours": 24},
        "finance.inflation": 0,
        "scenarios.paths": [folder],
    }
    return solve_study(overrides=plant | keys)


def test_each_buyer_pays_its_own_price_and_by_products_are_income(tmp_path):
    keys = {"offtake.price_per_kg": 6, "buyer.steel": {"volume_mw": 0.5, "price_per_kg": 4}}
    keys |= {"heat.price_per_mwh": 30, "market.purchase_fee_per_mwh": 8}
    year = {
        line: flows[1] for line, flows in finance_plant(planned(tmp_path, keys)).cash_flows.items()
    }
    assert year["hydrogen_sales"] == pytest.approx(8760 * 30 * (6 + 0.5 * 4))
    assert year["heat_sales"] == pytest.approx(8760 * 1.5 * 0.2 * 30)
    assert year["market_fees"] == pytest.approx(-8760 * 1.5 * 8)


def test_a_new_ppa_price_is_paid_only_for_the_hours_that_are_paid(tmp_path):
    keys = {"ppa.park.size_mwp": 1, "ppa.park.negative_hours": "unpaid"}
    operated = operate_plant(planned(tmp_path, keys), out=tmp_path / "operated")
    assert operated.scenarios[0].costs["ppas"] == pytest.approx(4380 * 30)
    funded = finance_plant(tmp_path / "operated", overrides={"ppa.park.price_per_mwh": 40})
    assert funded.cash_flows["ppas"][1] == pytest.approx(-4380 * 40)


def test_a_weekly_volume_is_made_in_the_cheap_hours_by_daily_windows(tmp_path):
    operated = operate_plant(planned(tmp_path, {"offtake.period": "week"}))
    assert operated.unserved_share == pytest.approx(0, abs=1e-9)
    assert operated.scenarios[0].costs["day_ahead"] == pytest.approx(-10 * 8760)


def test_a_cyclic_store_is_operated_from_the_plans_first_stock(tmp_path):
    plan = planned(tmp_path, {"storage": {"size_mwh": 12, "size_mw": 3, "cyclic": True}})
    assert plan.first_stock_shares == {"storage": pytest.approx(0, abs=1e-6)}
    operated = operate_plant(plan)
    assert operated.scenarios[0].costs["day_ahead"] == pytest.approx(-10 * 8760)
