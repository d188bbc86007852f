"""What explains the figures: the steps between the LCOHs, and the tornado."""

import numpy as np
import pytest
from finance_cases import STUDY, financed, operated
from helpers import write_folder

from h2decomp import build_report, operate_plant, solve_study
from h2decomp.report.building import page_of

approx = pytest.approx
KG, ANNUITY = 131_400, sum(1.1**-year for year in range(1, 5))


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    return operated(tmp_path_factory.mktemp("steady"), [10.0])


def changes(found):
    return {
        one.step: one.change_per_kg for one in found.lcoh_bridge if abs(one.change_per_kg) > 1e-9
    }


def test_each_step_by_hand(steady):
    found = financed(steady, {"finance.other_capital.road.cost": 2e5}, construction_years=1)
    per_kg = 1 / ANNUITY / KG
    assert changes(found) == approx(
        {
            "operation": 1e6 * per_kg + 125_600 / KG,
            "other_capital": 2e5 * per_kg,
            "construction": 0.1 * 1.2e6 * per_kg,
            "grant": -0.2 * 1.1 * 1.2e6 * per_kg,
        }
    )


def test_a_real_lcoh_is_a_price_that_rises_with_inflation(steady):
    terms = {"inflation": 0.04, "tax_rate": 0, "debt_share": 0, "construction_years": 2}
    rising, flat = (financed(steady, not_indexed=one, **terms) for one in ([], ["hydrogen"]))
    assert rising.real_lcoh == approx(rising.target_price_per_kg)
    assert flat.lcoh == approx(flat.target_price_per_kg) == rising.lcoh
    assert set(changes(rising)) == {"operation", "construction", "inflation", "grant", "nominal"}


def test_the_bridge_leads_from_the_plan_and_adds_up(tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY.replace(", price_per_kg = 4", ""))
    planning, test = (
        write_folder(tmp_path / name, price=np.full((1, 24), price))
        for name, price in (("planning", 10.0), ("test", 25.0))
    )
    stack = {"electrolyser.stack_cost_per_mw": 3e5, "electrolyser.stack_life_hours": 2e4}
    plan = solve_study(study, scenarios=planning, overrides=stack | {"electrolyser.size_mw": 0.9})
    operate_plant(
        plan, scenarios=test, overrides={"testing.shortfall_penalty": 1e4}, out=tmp_path / "run"
    )
    terms = {"inflation": 0.03, "efficiency_loss_per_1000_hours": 0.01, "discount_rate": 0.07}
    found = financed(tmp_path / "run", **terms)
    steps = changes(found)
    assert steps["plan"] == plan.lcoh.mean
    assert steps["operation"] == approx(0.9 * 15 * 8760 / KG)
    assert steps["kg_sold"] == approx(found.operation.lcoh.mean / 9)  # a tenth is not delivered
    assert {"purchases", "new_prices", "stack_ageing"} < set(steps)
    assert sum(steps.values()) == approx(found.lcoh, rel=1e-12)
    assert [one.lcoh for one in found.lcoh_bridge[-2:]] == approx([found.real_lcoh, found.lcoh])
    table = build_report(found).tables["lcoh_bridge"]
    assert table.iloc[0, -1] + table.iloc[:, -2].sum() == approx(round(found.lcoh, 3), abs=1e-12)
    assert "The plan's LCOH, real" in page_of(found).text()


def test_the_tornado_equals_running_again_with_the_input_changed(steady, tmp_path):
    terms = {"inflation": 0.02, "repayment": "sculpted", "debt_share": 1, "sensitivity_share": 0.25}
    bars = {one.input: one for one in financed(steady, **terms).tornado}
    again = {
        "hydrogen_price": financed(steady, {"offtake.price_per_kg": 5}, **terms),
        "market_power": financed(operated(tmp_path, [12.5]), **terms),
        "interest_rate": financed(steady, interest_rate=0.125, **terms),
        "tax_rate": financed(steady, tax_rate=0.625, **terms),
        "inflation": financed(steady, **terms | {"inflation": 0.025}),
    }
    for name, key, value in (
        ("capital_cost", "capex_per_mw", 1.25e6),
        ("fixed_om", "fixed_om_share", 0.0475),
    ):
        (folder := tmp_path / name).mkdir()
        again[name] = financed(operated(folder, [10.0], **{f"electrolyser.{key}": value}), **terms)
    assert bars.keys() == again.keys()
    for name, found in again.items():
        assert (bars[name].npv_high, bars[name].irr_high) == approx((found.npv, found.equity_irr))
    lower = financed(steady, {"offtake.price_per_kg": 3}, **terms)
    assert bars["hydrogen_price"].npv_low == approx(lower.npv)
    assert list(bars)[:2] == ["hydrogen_price", "capital_cost"]
