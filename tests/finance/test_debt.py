"""Construction, sculpting, the reserve account and the LLCR, against cases worked out by hand."""

import numpy as np
import numpy_financial as financial
import pytest
from finance_cases import financed, operated

from h2decomp import InputError, operate_plant
from h2decomp.finance.debt import level_loan
from h2decomp.finance.timeline import Timeline
from h2decomp.study.finance import Finance

approx = pytest.approx


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """Its capital is 1,000,000, of which 400,000 are borrowed. Each year earns 400,000."""
    return operated(tmp_path_factory.mktemp("steady"), [10.0])


# The construction years and the years of a credit of 1 USD/kg, and the target price without debt
# and with 60 %. The first is ProFAST 1.0.6's, and the second its table with yearly repayments.
PROFAST = [
    (0, 0, 4.0938, 4.0015),
    (0, 20, 3.2289, 3.1306),
    (1, 0, 4.1561, 4.0537),
    (2, 0, 4.2220, 4.1094),
    (0, 10, 3.5026, 3.3907),
    (2, 10, 3.6539, 3.5306),
]


@pytest.mark.parametrize(("construction", "credit", "without_debt", "with_debt"), PROFAST)
def test_profasts_prices(shared, construction, credit, without_debt, with_debt):
    keys = {"green.subsidy_per_kg": 1, "green.subsidy_years": credit} if credit else {}
    plant = operate_plant(shared / "cases/studies/finance/study.toml", overrides=keys)
    for share, price in ((0, without_debt), (0.6, with_debt)):
        found = financed(plant, construction_years=construction, debt_share=share)
        assert found.target_price_per_kg == approx(price, abs=5e-5)


def test_the_owners_serve_the_debt_until_the_plant_runs(steady):
    found = financed(steady, construction_years=1)
    # The first year's interest of 40,000 is a loss that the second year deducts.
    assert found.cash_flows["tax"] == approx([0, 0, -70e3, -100e3, -100e3, -100e3])
    assert found.cash_flows["equity_cash_flow"][:3] == approx([-400e3, -240e3, 110e3])
    assert found.dscr == approx([330 / 220])
    assert found.cash_flow_rows()[-1][1:4] == [None, None, approx(1.5)]


def test_a_spending_profile_draws_grant_and_debt_alike(steady):
    flows = financed(steady, construction_years=2, spending_profile=[0.25, 0.75]).cash_flows
    assert flows["capital"][:3] == approx([-250e3, -750e3, 0])
    assert flows["grant"][:3] == approx([50e3, 150e3, 0])
    assert flows["debt_balance"][:4] == approx([100e3, 400e3, 200e3, 0])
    assert flows["equity_cash_flow"][:3] == approx([-100e3, -310e3, -240e3])


def test_interest_is_rolled_into_the_debt(steady):
    found = financed(
        steady, construction_years=2, spending_profile=[0.25, 0.75], capitalise_interest=True
    )
    assert found.cash_flows["debt_balance"][:5] == approx([100e3, 410e3, 451e3, 225.5e3, 0])
    assert found.cash_flows["equity_cash_flow"][:3] == approx([-100e3, -300e3, 0])
    assert (found.debt, found.capitalised_interest) == approx((400e3, 51e3))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"spending_profile": [0.5, 0.5]}, "set construction_years = 1"),
        ({"spending_profile": [0.5, 0.4], "construction_years": 1}, "adds up to 0.9"),
        ({"spending_profile": []}, "adds up to 0"),
    ],
)
def test_a_spending_profile_that_does_not_fit_is_refused(steady, terms, words):
    with pytest.raises(InputError, match=words):
        financed(steady, **terms)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"target_dscr": 1.4}, "target_dscr has no effect"),
        ({"capitalise_interest": True}, "capitalise_interest has no effect"),
        ({"construction_years": 2}, "repay all the debt before the plant runs"),
    ],
)
def test_terms_that_miss_their_aim_are_pointed_out(steady, terms, words):
    assert any(words in one for one in financed(steady, **terms).warnings)


def test_sculpted_debt_has_the_same_cover_in_every_year(steady):
    terms = {"repayment": "sculpted", "tenor_years": 4, "inflation": 0.08, "debt_share": 1}
    found = financed(steady, target_dscr=2, **terms)
    cash = found.cash_flows["cash_for_debt_service"]
    assert found.dscr == approx([2] * 4, rel=1e-10) and found.llcr == approx(2)
    assert found.debt == approx(financial.npv(0.1, cash) / 2) and found.debt < 800e3
    assert found.cash_flows["debt_balance"][-1] == 0
    at_covenant = financed(steady, dscr_covenant=2, **terms)
    assert at_covenant.covenant_breach_chance == 0 and at_covenant.most_debt == approx(found.debt)
    capped = financed(steady, **terms | {"debt_share": 0.25})
    assert capped.debt == 200e3 and capped.dscr == approx([capped.llcr] * 4) and capped.llcr > 5


def test_the_target_price_holds_with_the_debt_that_it_can_bear(steady):
    terms = {"repayment": "sculpted", "debt_share": 1, "target_irr": 0.15}
    price = financed(steady, **terms).target_price_per_kg
    assert financed(steady, {"offtake.price_per_kg": price}, **terms).equity_irr == approx(0.15)


def test_sculpting_asks_nothing_of_a_year_without_cash(steady):
    found = financed(steady, repayment="sculpted", years=8, tenor_years=6)  # replaced in year 4
    assert found.dscr[3] is None and found.cash_flows["debt_service"][4] == 0
    assert found.dscr[:3] + found.dscr[4:] == approx([found.min_dscr] * 5)
    assert any("debt grows in year 4" in one for one in found.warnings)
    assert financed(steady, {"offtake.price_per_kg": 0.5}, repayment="sculpted").debt == 0


def test_the_llcr_and_the_reserve_by_hand(steady):
    found = financed(steady, reserve_months=6)
    assert found.llcr == approx((320e3 / 1.1 + 310e3 / 1.21) / 400e3)
    assert found.cash_flows["reserve_balance"] == approx([120e3, 110e3, 0, 0, 0])
    assert found.cash_flows["equity_cash_flow"][:3] == approx([-520e3, 90e3, 200e3])
    assert found.reserve == 120e3 and found.dscr == financed(steady).dscr


def test_the_reserve_is_drawn_and_filled_again():
    terms = Finance(interest_rate=0, tenor_years=5, reserve_months=6)
    loan = level_loan(Timeline(terms, 5), 500.0)  # 100 is due each year
    held = loan.reserve(np.array([[0, 70.0, 60, 110, 200, 100]]))
    assert held[0] == approx([50, 20, 0, 10, 50, 0])


def test_a_reserve_bridges_a_dear_year(tmp_path):
    """A dear year leaves about 180,000 for a debt service of 240,000, and then 220,000."""
    plant = operated(tmp_path, [10.0, 35])
    bare, covered = (financed(plant, lifetimes=400, reserve_months=months) for months in (0, 6))
    assert bare.debt_shortfall_chance == approx(0.75, abs=0.06)
    assert covered.debt_shortfall_chance == 0 and covered.npv < bare.npv


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("repayment", ["annuity", "sculpted"])
def test_without_debt_numpy_does_not_warn(steady, repayment):
    rich = {"offtake.price_per_kg": 1e4}  # so that cash over the least float would overflow
    found = financed(steady, rich, debt_share=0, repayment=repayment, reserve_months=6)
    assert (found.dscr, found.min_dscr, found.llcr) == ([], None, None)
