"""Cash flows of a project whose prices, volumes and capacity change, worked out by hand."""

import numpy as np
import pytest
from finance_cases import GROWING, financed, operated, planned
from helpers import write_folder

from h2decomp import InputError, load_result, operate_plant
from h2decomp.report.building import page_of

approx = pytest.approx
KG = 131_400
CREDIT = {"green": {"subsidy_per_kg": 1, "zone_renewable_share": 1, "subsidy_years": 2}}


@pytest.fixture(scope="module")
def growing(tmp_path_factory):
    return operate_plant(planned(tmp_path_factory.mktemp("growing"), [10.0], **GROWING))


def test_an_expansion_has_its_own_life_and_stack(growing, tmp_path):
    found = financed(growing, out=tmp_path / "funded")
    flows = found.cash_flows
    assert flows["hydrogen_sales"] == approx([0, *[4 * KG] * 2, *[10 * KG] * 4])
    assert flows["expansion"] == approx([0, 0, -6e5, 0, 0, 0, 0])
    assert flows["capital"] == approx([-1e6, 0, 0, 0, -1e6, -6e5, 0])
    assert flows["fixed_om"] == approx([0, -38e3, -38e3, *[-60.8e3] * 4])
    assert flows["stack_replacement"] == approx([0, 0, 0, -1e5, 0, -1e5, 0])
    assert flows["residual_value"][-1] == approx(5e5 + 4e5)
    assert flows["depreciation"] == approx([0, -2e5, -2e5, -4e5, -4e5, -4.5e5, -8.5e5 - 5e5])
    # Neither the grant nor the loan pays for it, and it is no part of the cover ratio.
    assert (found.grant, found.debt) == approx((2e5, 4e5))
    assert found.dscr == approx([320 / 240, 310 / 220])
    assert [one.expansion for one in found.phases] == [{}, {"Electrolyser": approx(6e5)}]
    assert "Phases, in the money of year 1" in page_of(found).text()
    assert load_result(tmp_path / "funded").to_dict() == found.to_dict()


def test_construction_puts_every_phase_off(growing):
    found = financed(growing, construction_years=2, inflation=0.1)
    assert found.cash_flows["expansion"][4] == approx(-6e5 * 1.1**4)
    assert found.cash_flows["hydrogen_sales"][4:6] == approx([4 * KG * 1.1**3, 10 * KG * 1.1**4])
    assert [one.first_year for one in found.phases] == [3, 5]
    assert sum(one.change_per_kg for one in found.lcoh_bridge) == approx(found.lcoh)


def test_the_target_price_leaves_a_phases_own_price_alone(growing):
    price = financed(growing, target_irr=0.4).target_price_per_kg
    found = financed(growing, {"offtake.price_per_kg": price})
    assert found.equity_irr == approx(0.4)
    assert [one.hydrogen_price_per_kg for one in found.phases] == approx([price, 5])


def test_there_is_no_target_price_if_every_phase_sets_one(tmp_path):
    phases = {f"phase.p{p}": {"years": 2, "set": {"offtake.price_per_kg": p}} for p in (6, 5)}
    found = financed(operated(tmp_path, [10.0], **phases))
    assert (found.target_price_per_kg, found.hydrogen_price_per_kg) == (None, approx(6))
    assert "each phase sets its own" in page_of(found).text()


def test_phases_that_are_alike_change_nothing(tmp_path):
    (tmp_path / "split").mkdir()
    phases = {"phase.one.years": 1, "phase.two.years": 3}
    whole, split = (
        financed(one, persistence=0.5, lifetimes=200, inflation=0.02)
        for one in (
            operated(tmp_path, [10.0, 30, 5]),
            operated(tmp_path / "split", [10.0, 30, 5], **phases),
        )
    )
    assert split.npv_percentiles == approx(whole.npv_percentiles)
    steps = [[step.lcoh for step in one.lcoh_bridge] for one in (whole, split)]
    assert steps[0] == approx(steps[1])


def test_a_credit_and_a_ppa_end(tmp_path):
    ppa = {"price_per_mwh": 30, "size_mwp": 1, "term_years": 3, "technology": "wind"}
    keys = CREDIT | {"ppa.park": ppa}
    write_folder(tmp_path / "y", ppa_park=np.ones(24))
    plant = operated(tmp_path, [10.0], **keys)
    flows = financed(plant, {"ppa.park.price_per_mwh": 40}, construction_years=1).cash_flows
    assert flows["subsidy"] == approx([0, 0, KG, KG, 0, 0])
    assert flows["ppas"] == approx([0, 0, *[-40 * 8760] * 3, 0])
    assert flows["day_ahead"] == approx([0, 0, 0, 0, 0, -87_600])


def test_another_length_of_the_project(tmp_path):
    plant = operated(tmp_path, [10.0], **CREDIT)
    assert financed(plant, years=2).cash_flows["subsidy"] == approx([0, KG, KG])
    assert financed(plant, years=5).cash_flows["subsidy"] == approx([0, KG, KG, 0, 0, 0])
    (tmp_path / "short").mkdir()
    short = operated(tmp_path / "short", [10.0], **CREDIT | {"finance.years": 2})
    with pytest.raises(InputError, match="Name the plan or the study"):
        financed(short, years=5)
