"""Solving and evaluating through the public functions."""

import numpy as np
import pytest
from helpers import SMALL_STUDY, write_folder

from h2decomp import InputError, Study, evaluate_plan, solve_study

METHODS = [{}, {"solver.recourse": "lp"}, {"solver.method": "ef"}]
FREE_PARK = {"ppa.wind_coast.price_per_mwh": 0}


def solve(overrides=None, **options):
    return solve_study(overrides=SMALL_STUDY | (overrides or {}), **options)


@pytest.fixture(scope="module")
def result():
    return solve({"solver.gap": 1e-7, "futures.size_mwh.base_y": 1000})


def test_the_numbers_of_a_result_agree_with_each_other(result):
    costs = np.array([scenario.operating_cost for scenario in result.scenarios])
    assert result.lower_bound <= result.objective <= result.lower_bound * (1 + 1.1e-7)
    assert result.objective == pytest.approx(
        result.design_cost + 0.1 * costs.mean() + 0.9 * costs.max()
    )
    assert result.lcoh.mean == pytest.approx((result.design_cost + costs.mean()) / 540_000)
    assert result.lcoh.worst == pytest.approx((result.design_cost + costs.max()) / 540_000)
    assert sum(result.lcoh.breakdown.values()) == pytest.approx(result.lcoh.mean)
    assert sum(result.lcoh.worst_breakdown.values()) == pytest.approx(result.lcoh.worst)
    assert result.synthetic
    assert any("base_q2" in note for note in result.notes)


def test_hedge_ratio_green_share_and_unserved_by_hand(tmp_path):
    write_folder(tmp_path, price=[10, 10], demand=[1, 3], ppa_sun=[1, 0])
    plant = {"electrolyser": {"efficiency": 0.5, "size_mw": 4}, "storage.size_mwh": 0}
    park = {"ppa.sun": {"price_per_mwh": 50, "size_mwp": 2}}
    result = solve_study(Study(), scenarios=tmp_path, overrides=plant | park)
    assert (result.hedge_ratio, result.green_share) == pytest.approx((2 / 8, 1 / 3), rel=1e-3)
    assert (result.unserved_mwh, result.unserved_share) == pytest.approx((4380, 1 / 4), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_sizes_can_be_fixed_and_bounded(method):
    sizes = {"electrolyser.size_mw": 7, "storage.size_mwh": {"min": 100, "max": 200}}
    design = solve(sizes | method).design
    assert (design["electrolyser_mw"], design["storage_mwh"]) == pytest.approx((7, 100), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_plan_on_a_default_bound_says_so(method):
    result = solve(FREE_PARK | method)
    assert "ppa_wind_coast_mwp" in result.at_default_bound
    assert any("ppa.wind_coast.size_mwp.max" in warning for warning in result.warnings)
    capped = solve(FREE_PARK | method | {"ppa.wind_coast.size_mwp.max": 20})
    assert capped.design["ppa_wind_coast_mwp"] == pytest.approx(20)
    assert "ppa_wind_coast_mwp" not in capped.at_default_bound


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_unbounded_and_infeasible_studies_are_bad_input(method):
    with pytest.raises(InputError, match=r"unbounded.*ppa_wind_coast_mwp"):
        solve(FREE_PARK | method | {"ppa.wind_coast.size_mwp.max": float("inf")})
    with pytest.raises(InputError, match=r"infeasible.*futures"):
        solve(method | {"market.resale": False, "futures.size_mwh.base_y": 1e6})


def test_sizes_without_bounds_find_the_same_optimum(result):
    keys = ["electrolyser.size_mw", "storage.size_mwh", "grid.size_mw", "futures.size_mwh.peak_y"]
    free = solve_study(result.study, overrides={f"{key}.max": float("inf") for key in keys})
    assert free.objective == pytest.approx(result.objective, rel=2e-7)


def test_a_ruinous_first_guess_does_not_blur_the_bound(tmp_path):
    prices = np.random.default_rng(2).normal(60, 30, (2, 400))
    write_folder(tmp_path, price=prices, demand=np.tile(np.repeat([5, 0], [100, 300]), (2, 1)))

    def with_penalty(penalty):
        settings = {"offtake.shortfall_penalty": penalty, "solver.gap": 1e-8}
        return solve_study(Study(), scenarios=tmp_path, overrides=settings)

    usual, ruinous = with_penalty(1e6), with_penalty(1e12)
    assert ruinous.convergence[0].objective > 1e6 * ruinous.objective
    assert ruinous.lower_bound == pytest.approx(usual.objective, rel=2e-8)


def test_a_plan_that_leaves_much_unserved_says_so():
    result = solve({"green.min_share": 1, "ppa": {}})
    assert result.warnings[0].startswith("100.0 % of the demand is not served")


def test_a_weight_of_two_is_a_scenario_twice(tmp_path):
    random = np.random.default_rng(1)
    prices, demand = random.normal(60, 30, (3, 48)), random.uniform(0, 3, (3, 48))
    once = write_folder(tmp_path / "once", price=prices, demand=demand)
    twice = write_folder(
        tmp_path / "twice", price=prices[[0, 0, 1, 2]], demand=demand[[0, 0, 1, 2]]
    )
    settings = {"solver.gap": 1e-8, "risk.alpha": 0.4}
    weighted = solve_study(
        Study(), scenarios=once, overrides=settings | {"scenarios.weights": [2, 1, 1]}
    )
    repeated = solve_study(Study(), scenarios=twice, overrides=settings)
    assert weighted.objective == pytest.approx(repeated.objective, rel=1e-7)


def test_burning_hydrogen_in_the_store_is_reported(tmp_path):
    write_folder(tmp_path, price=np.full(24, -50), demand=np.ones(24))
    plant = {
        "storage": {"charge_efficiency": 0.5, "size_mw": 1, "size_mwh": 0},
        "electrolyser.size_mw": 9,
        "grid.size_mw": 9,
    }
    assert (
        "at once in up to 24 hours"
        in solve_study(Study(), scenarios=tmp_path, overrides=plant).warnings[0]
    )


def test_evaluating_under_the_planning_rules_gives_the_objective_and_a_warning(result):
    same = evaluate_plan(
        result, overrides={"scenarios.synthetic.seed": 1, "offtake.shortfall_penalty": 1e4}
    )
    assert same.objective == pytest.approx(result.objective, rel=1e-9)
    assert "made on 5 of these 5" in same.warnings[0]


def test_evaluating_takes_fresh_years_and_reprices_futures(result):
    def futures_price(evaluation):
        return next(
            item.price_per_mwh for item in evaluation.plan if item.key == "futures_base_y_mwh"
        )

    fresh = evaluate_plan(result)
    [warning] = fresh.warnings
    assert fresh.design == result.design and "only 1 of these 5" in warning
    assert fresh.fingerprint != result.fingerprint
    assert futures_price(fresh) != futures_price(result)
    kept = evaluate_plan(result, overrides={"testing.reprice_futures": False})
    assert futures_price(kept) == futures_price(result)


def test_evaluating_a_changed_plant_says_what_changed(result):
    smaller = evaluate_plan(result, overrides={"electrolyser.size_mw": 1})
    assert "Electrolyser is tested at 1 MW" in smaller.warnings[0]
    assert smaller.scenarios[0].costs["shortfall"] == pytest.approx(
        1000 * smaller.scenarios[0].unserved_mwh
    )
    assert smaller.unserved_share > 0.5
    with_tariff = evaluate_plan(result, overrides={"grid.tariff": "turpe7"})
    assert with_tariff.design["subscribed_peak_mw"] == result.design["grid_mw"]
    with pytest.raises(InputError, match="cannot be run in synthetic 1"):
        evaluate_plan(result, overrides={"market.resale": False, "futures.size_mwh.base_y": 1e6})
