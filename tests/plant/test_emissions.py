"""Emissions and their limits, on the rules' own examples. Each example month has four hours."""

from datetime import datetime

import numpy as np
import pytest
from helpers import plant_of

from h2decomp import load_study
from h2decomp.common.notes import Notes
from h2decomp.operation.simulator import Simulator
from h2decomp.operation.terminal_values import TerminalValueRules
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import make_recourse
from h2decomp.results.accounts import assess
from h2decomp.study.files import study_to_toml, with_overrides

FACTOR = "green.grid_emissions_kg_per_mwh"
KG_PER_MWH_IN_A_G_PER_MJ = 3.6


def run(keys, park_mw, prices=(50,) * 4, kwh_per_kg=52, is_operated=False, start=None):
    """The demand takes 10 MW of power in each hour, which is all that the electrolyser can."""
    keys = {"ppa.sun.price_per_mwh": 0, "electrolyser.kwh_per_kg": kwh_per_kg} | keys
    demand, park = [[10 * 1000 / kwh_per_kg / 30] * 4], [[np.divide(park_mw, 100)]]
    plant = plant_of(keys | {"operation.states": False}, [prices], demand, park, start=start)
    design = plant.vector({"electrolyser_mw": 10, "grid_mw": 10, "ppa_sun_mwp": 100})
    if not is_operated:
        return assess(plant, make_recourse(plant, "auto", print), design, Notes(False))
    rules = TerminalValueRules(plant, sizes := plant.by_key(design), [])
    plant = Plant(plant.study, plant.scenarios, plant.ranks, sizes)
    simulator = Simulator(plant, "none", lambda _: rules, False, False, None, None)
    return assess(plant, simulator, design, Notes(False))


@pytest.mark.parametrize("keys", [{}, {"green.subsidy": 90}, {"green.co2_price_per_tonne": 1}])
@pytest.mark.parametrize(
    ("rule", "with_25", "with_15"),
    [
        ({"green.matching": "monthly"}, 35, 25),
        ({}, 20, 20),
        ({"green.low_price_per_mwh": 0.36 * 80}, 30, 25),
    ],
)
def test_matching(rule, with_25, with_15, keys):
    for first_mw, matched_mwh in ((25, with_25), (15, with_15)):
        found = run(rule | keys | {FACTOR: 100}, [first_mw, 10, 0, 0], [50, 50, 25, 60])
        assert found.green_share == pytest.approx(matched_mwh / 40)
        assert found.scenarios[0].co2_kg / 2190 == pytest.approx(100 * (40 - matched_mwh))


def eu(g_per_mj):
    factor = g_per_mj * KG_PER_MWH_IN_A_G_PER_MJ
    return {"green.preset": "eu_until_2029", "green.grid_renewable_share": 0.4, FACTOR: factor}


@pytest.mark.parametrize(("grid", "hydrogen", "green"), [(54.1, 16.88, 0.88), (99.3, 30.98, 0)])
def test_the_eus_70_percent_test(grid, hydrogen, green):
    found = run(eu(grid), [32, 0, 0, 0])
    assert round(found.co2_kg_per_kg * 1000 / 120, 2) == hydrogen
    assert found.green_share == pytest.approx(green)
    assert any("100 % of a scenario's" in one for one in found.warnings) == (not green)


@pytest.mark.parametrize(("grid", "most_unmatched"), [(54.1, 0.334), (99.3, 0.182)])
def test_a_paid_plant_takes_only_as_much_grid_power_as_passes(grid, most_unmatched):
    found = run(eu(grid) | {"green.subsidy": 90}, [20, 0, 0, 0])
    power_mwh = 40 * (1 - found.unserved_share)
    assert round(1 - 20 / power_mwh, 3) == most_unmatched
    assert found.co2_kg_per_kg == pytest.approx(3.384)
    assert found.green_share == pytest.approx(1 - 0.6 * (1 - 20 / power_mwh))


def test_each_period_is_tested_alone():
    two_months = {"start": datetime(2029, 1, 31, 22)}
    assert run(eu(99.3), [20, 0, 15, 0], **two_months).green_share == pytest.approx(0.5)
    hourly = eu(99.3) | {"green.preset": "eu_from_2030"}
    assert run(hourly, [10, 9, 8, 0]).green_share == pytest.approx((1 + 0.94) / 4)


@pytest.mark.parametrize(
    ("unmatched", "co2", "credit"), [(0.02, 0.44, 3.0), (0.03, 0.66, 1.0), (0.19, 4.18, 0.0)]
)
def test_the_cliffs_of_45v(unmatched, co2, credit):
    # The plant has to run, so a year can miss the tier that it was planned for.
    keys = {"green.preset": "us_45v_tier_1", FACTOR: 400, "electrolyser.must_run_share": 1}
    keys |= {"offtake.shortfall_penalty": 1e4}
    found = run(keys, [10, 10, 10, 10 - 40 * unmatched], kwh_per_kg=55, is_operated=True)
    [year] = found.scenarios
    assert found.unserved_share == pytest.approx(0, abs=1e-9)
    assert found.co2_kg_per_kg == pytest.approx(co2)
    assert -year.costs["subsidy"] / (30 * year.produced_mwh) == pytest.approx(credit)


def test_the_uk_counts_all_hydrogen_of_a_month_within_its_limit():
    keys = {"green.preset": "uk", FACTOR: 180}
    assert run(keys, [10, 10, 10, 0]).green_share == pytest.approx(1)  # 2.34 kg a kg
    assert run(keys, [40, 10, 9, 0]).green_share == 0  # 2.57


def test_a_price_and_a_cap_on_a_series_of_emissions():
    dirt = {FACTOR: np.array([100, 400, 200, 300])}
    priced = run(dirt | {"green.co2_price_per_tonne": 80}, [0] * 4)
    assert priced.scenarios[0].costs["co2"] / 2190 == pytest.approx(10 * 80)
    capped = run(dirt | {"green.co2_cap_kg_per_kg": 200 * 0.052}, [0] * 4)
    assert capped.unserved_share == pytest.approx(0.25)
    for keys in ({}, {"green.co2_price_per_tonne": 80}):
        monthly = run(dirt | keys | {"green.matching": "monthly"}, [15, 0, 0, 0])
        assert monthly.scenarios[0].co2_kg / 2190 == pytest.approx(10 * 300 + 5 * 300)


@pytest.mark.parametrize("subsidy", [0, 90])
def test_a_park_that_does_not_qualify_counts_as_grid_power(subsidy):
    keys = {"ppa.old": {"price_per_mwh": 0, "qualifies": False}, "ppa.new.price_per_mwh": 0}
    keys |= {"electrolyser.efficiency": 1.0, "green.subsidy": subsidy, FACTOR: 300}
    plant = plant_of(keys, [[50, 50]], [[1, 1]], [[[1, 1], [0.5, 0]]])
    design = np.ones(len(plant.keys)) * [not key.startswith("storage") for key in plant.keys]
    found = assess(plant, make_recourse(plant, "auto", print), design, Notes(False))
    assert (found.green_share, found.co2_kg_per_kg) == pytest.approx((0.25, 0.75 * 10))


def test_a_preset_fills_in_only_what_is_left_out_and_can_be_changed_later(tmp_path):
    study = load_study(overrides=eu(50) | {"green.low_price_per_mwh": 28.8})
    assert (study.green.matching, study.green.low_price_per_mwh) == ("monthly", 28.8)
    (file := tmp_path / "stored.toml").write_text(study_to_toml(study))
    assert load_study(file) == study
    later = {"green.preset": "eu_from_2030"}
    for changed in (with_overrides(study, later).green, load_study(file, later).green):
        assert (changed.matching, changed.averaging_period) == ("hourly", "hourly")
        assert changed.low_price_per_mwh == 28.8
    american = with_overrides(study, {"green.preset": "us_45v_tier_1"})
    assert american.green.subsidy == 90
    lower = with_overrides(american, {"green.preset": "US_45V_tier_3"}).green
    assert (lower.subsidy, len(lower.lower_tiers)) == (22.5, 1)
