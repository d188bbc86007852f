"""Cash flows against a case worked out by hand, and against numpy-financial."""

import numpy as np
import numpy_financial as financial
import openpyxl
import pytest
from finance_cases import financed, operated
from helpers import ROOT, opened_report, run_json, write_folder
from in_process import json_here

import h2decomp
from h2decomp import InputError, finance_plant
from h2decomp.finance.returns import irr_roots, payback_years


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    return operated(tmp_path_factory.mktemp("steady"), [10.0])


def test_a_case_by_hand(steady):
    found = finance_plant(steady)
    # Each year earns 400,000 and writes off 200,000. Interest is 40,000, then 20,000.
    assert found.cash_flows["tax"] == pytest.approx([0, -80e3, -90e3, -100e3, -100e3])
    assert found.cash_flows["equity_cash_flow"] == pytest.approx([-400e3, 80e3, 90e3, 300e3, 300e3])
    assert found.dscr == pytest.approx([320 / 240, 310 / 220])
    assert found.payback_years == pytest.approx(8 / 3)
    kg, annuity = 131_400, sum(1.1**-year for year in range(1, 5))
    assert found.lcoh == pytest.approx((800e3 / annuity + 125_600) / kg)
    assert found.lcoh_without_grant == pytest.approx(steady.lcoh.mean)
    assert found.equity_cost_per_undiscounted_kg == pytest.approx(
        (400e3 + 125_600 * annuity) / (4 * kg)
    )
    assert (found.renewable_share, found.co2_kg_per_kg) == pytest.approx((0, 20))
    # The first year binds: 300,000 + 0.05 D = 1.2 x 0.6 D.
    assert found.most_debt == pytest.approx(300e3 / 0.67)
    assert found.p90.npv == pytest.approx(found.npv) and found.covenant_breach_chance == 0


def test_the_break_even_carbon_price(steady):
    def with_grid(grid_co2):
        keys = {"finance.grey_price_per_kg": lcoh - 1.5, "finance.grey_co2_kg_per_kg": 12}
        return finance_plant(steady, overrides=keys | {"finance.grid_co2_kg_per_mwh": grid_co2})

    lcoh = finance_plant(steady).lcoh
    # Gaspar (2024): 1.5 a kg dearer than grey hydrogen takes 125 a tonne.
    assert with_grid(0).break_even_carbon_price_per_tonne == pytest.approx(125)
    assert with_grid(90).break_even_carbon_price_per_tonne == pytest.approx(250)  # 6 kg of its own
    dirty = with_grid(300)
    assert dirty.break_even_carbon_price_per_tonne is None
    assert any("no break-even carbon price" in one for one in dirty.warnings)


def test_losses_are_carried_forward(steady):
    found = finance_plant(steady, overrides={"finance.depreciation_years": 1})
    assert found.cash_flows["tax"] == pytest.approx([0, 0, 0, -170e3, -200e3])


def test_against_numpy_financial(steady):
    terms = {"finance.repayment": "annuity", "finance.tenor_years": 3, "finance.inflation": 0.03}
    found = finance_plant(steady, overrides=terms)
    flows, years = found.cash_flows, np.arange(1, 4)
    assert flows["interest"][1:4] == pytest.approx(financial.ipmt(0.1, years, 3, 400e3))
    assert flows["principal"][1:4] == pytest.approx(financial.ppmt(0.1, years, 3, 400e3))
    assert flows["hydrogen_sales"][4] == pytest.approx(525_600 * 1.03**3)
    assert found.npv == pytest.approx(financial.npv(0.1, flows["equity_cash_flow"]))
    assert found.equity_irr == pytest.approx(financial.irr(flows["equity_cash_flow"]))
    assert found.project_irr == pytest.approx(financial.irr(flows["project_cash_flow"]))
    at_target = finance_plant(found, overrides={"offtake.price_per_kg": found.target_price_per_kg})
    assert at_target.equity_irr == pytest.approx(0.1)


def test_stacks_age_and_equipment_is_bought_again(tmp_path):
    stack = {"electrolyser.stack_cost_per_mw": 3e5, "electrolyser.stack_life_hours": 2.5 * 8760}
    terms = {"finance.years": 6, "finance.efficiency_loss_per_1000_hours": 0.01}
    flows = finance_plant(operated(tmp_path, [10.0], **stack), overrides=terms).cash_flows
    assert flows["stack_replacement"] == pytest.approx([0, 0, 0, -3e5, 0, 0, 0])
    mean_ages = np.array([0, 0.5, 1.5, (2.25 + 0.25) / 2, 1, 0.5, 1.5])
    assert flows["efficiency_loss"] == pytest.approx(-87_600 * 0.0876 * mean_ages)
    assert flows["capital"] == pytest.approx([-1e6, 0, 0, 0, -1e6, 0, 0])
    assert flows["residual_value"][-1] == pytest.approx(5e5) and "stack_wear" not in flows


def test_an_irr_that_is_none_or_several_is_said_to_be(steady):
    assert irr_roots(np.array([-100.0, 230, -132])) == pytest.approx([0.1, 0.2])
    assert payback_years(np.array([-1.0, 2, -3, 4])) == 2.5
    losing = finance_plant(steady, overrides={"offtake.price_per_kg": 0.5})
    assert (losing.equity_irr, losing.payback_years, losing.most_debt) == (None, None, 0)
    assert "The equity's cash flows have no IRR, so judge them by their NPV." in losing.warnings


@pytest.mark.slow
def test_lifetimes_draw_their_years_independently(tmp_path):
    """One year in four breaks the covenant, and the debt runs for two."""
    found = finance_plant(
        operated(tmp_path, [10.0, 10, 10, 30]), overrides={"finance.lifetimes": 8000}
    )
    assert found.covenant_breach_chance == pytest.approx(1 - 0.75**2, abs=0.015)
    assert found.p90.npv < found.p50.npv and found.p90.lcoh > found.p50.lcoh
    assert found.target_price_p90_per_kg > found.target_price_per_kg
    share = found.most_debt / 800e3 * (1 - 1e-6)
    assert (
        finance_plant(found, overrides={"finance.debt_share": share}).covenant_breach_chance <= 0.1
    )


def test_what_would_change_the_operation_is_refused(steady):
    with pytest.raises(
        InputError, match=r"electrolyser\.efficiency: was settled when the plant was simulated"
    ):
        finance_plant(steady, overrides={"electrolyser.efficiency": 0.6})
    with pytest.raises(InputError, match="longer than the project's 4"):
        finance_plant(steady, overrides={"finance.tenor_years": 5})


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, 2])
def test_the_command_writes_a_workbook_and_a_report(tmp_path, browser, ranks):
    small = ("--set", "scenarios.synthetic.hours=144", "--set", 'finance.other_capital."x".cost=1')
    study, out = ROOT / "models" / "spain.toml", tmp_path / "funded"
    command = ("finance", study, *small, "--policy", "case_9", "--out", out)
    found = run_json(*command, ranks=ranks) if ranks else json_here(*command)
    assert found["operation"]["design"]["ppa_pv_mwp"] == 15
    assert found["equity"] == pytest.approx(12_055_001 * 0.7 * 0.2)
    rows = {
        row[0]: row[1:] for row in openpyxl.load_workbook(out / "cash-flows.xlsx").active.values
    }
    assert rows["Equity cash flow"] == pytest.approx(found["cash_flows"]["equity_cash_flow"])
    assert h2decomp.load_result(out).to_dict() == found
    opened_report(browser, h2decomp.build_report(out).write(out / "report.html"))


def test_a_saved_result_remembers_the_ppa_price_that_was_simulated(tmp_path):
    ppa = {"technology": "wind", "price_per_mwh": 50, "size_mwp": 1}
    write_folder(tmp_path / "y", ppa_wind=[0.5] * 24)
    operation = operated(tmp_path, [10.0], **{"ppa.wind": ppa})
    cheaper = financed(operation, {"ppa.wind.price_per_mwh": 20}, tmp_path / "cheaper")
    for again in (cheaper, finance_plant(tmp_path / "cheaper")):
        assert again.cash_flows["ppas"][1] == pytest.approx(-20 * 0.5 * 8760)
    assert financed(tmp_path / "cheaper", {"ppa.wind.price_per_mwh": 50}).npv == pytest.approx(
        financed(operation).npv
    )


def test_the_lcoh_without_the_grant_does_not_depend_on_it(steady):
    found = [
        finance_plant(steady, overrides={"finance.years": 3, "finance.grant_share": share})
        for share in (0, 0.9)
    ]
    assert found[1].lcoh_without_grant == pytest.approx(found[0].lcoh)


def test_a_target_price_in_a_currency_of_small_units(tmp_path):
    plant = operated(tmp_path, [10.0], **{"electrolyser.capex_per_mw": 1e11})
    assert finance_plant(plant).target_price_per_kg > 1e5


def test_a_large_shortfall_penalty_is_pointed_out(tmp_path):
    found = finance_plant(operated(tmp_path, [10.0], **{"electrolyser.size_mw": 0.8}))
    assert any("20.0 % of the demand" in one and "33.33 a kg" in one for one in found.warnings)
