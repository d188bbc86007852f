"""The value of stock: against an LP, on seasonal stores, and on plants beyond the kernel."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import plant_of, write_folder
from scipy.optimize import linprog

from h2decomp import Study, evaluate_plan, finance_plant, load_result, operate_plant, solve_study
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.operation import rolling_horizon
from h2decomp.operation.forecasts import Forecaster
from h2decomp.operation.probing import Prober
from h2decomp.operation.stock_recursion import values_before
from h2decomp.planning.setup import load_plant

pytestmark = pytest.mark.slow

LINEAR = {"operation.states": False}


@pytest.mark.parametrize("seed", range(8))
def test_a_stage_of_the_recursion_equals_an_lp(seed):
    random, hours, layers, size = np.random.default_rng(seed), 9, 5, 10.0
    kept, later = (1.0, 0.97)[seed % 2], np.sort(random.uniform(-20, 100, layers))[::-1].copy()
    least, slopes = -random.uniform(0, 3, hours), random.uniform(-20, 100, (3, hours))
    widths = random.uniform(0, 2, (3, hours))
    widths[0] -= least
    order = (7 + np.arange(hours)) % hours
    carry = np.tril(kept ** np.subtract.outer(np.arange(hours), np.arange(hours)))

    def cost_from(stock):
        gains = np.hstack([carry] * 3 + [np.zeros((hours, layers))])
        free = stock * kept ** np.arange(1, hours + 1) + carry @ least[order]
        last = gains[-1] - np.append(np.zeros(3 * hours), np.ones(layers))
        upper = np.append(widths[:, order], np.full(layers, size / layers))
        rows, limits = np.vstack([gains, -gains]), np.append(size - free, free)
        cost, bounds = np.append(slopes[:, order], -later), [(0, most) for most in upper]
        return linprog(cost, rows, limits, [last], [-free[-1]], bounds).fun

    costs = [cost_from(stock) for stock in np.linspace(0, size, layers + 1)]
    found = values_before(later, size, kept, (least, slopes, widths), 7, hours)
    assert found == pytest.approx(-np.diff(costs) * layers / size)


def test_probing_finds_the_hourly_costs_of_the_kernel():
    random, hours = np.random.default_rng(0), 400
    prices, wind = random.choice([10.0, 50, 90], (1, hours)), random.uniform(0, 1, (1, 1, hours))
    rules = {"electrolyser.efficiency": 0.5, "ppa.wind.price_per_mwh": 0}
    plant = plant_of(rules, prices, np.ones((1, hours)), wind)
    sizes = {"electrolyser_mw": 5, "grid_mw": 5, "storage_mwh": 30, "storage_mw": 9}
    sizes, year = sizes | {"ppa_wind_mwp": 3}, plant.scenarios.held[0]
    exact, probe = Forecaster(plant, sizes).changes(year), Prober(plant, sizes).of(year)
    for price in (0, 60, 140, 400):
        for factor in (1, 2):
            made = [
                one.least_mwh + (one.widths_mwh * (one.slopes < limit)).sum(axis=0)
                for one, limit in ((exact, price), (probe.scaled(factor), factor * price))
            ]
            assert made[1] == pytest.approx(made[0], abs=1e-7)


def seasonal_study(folder, years, more=None):
    """Power is cheap for six weeks, and then dear for six. The store holds four weeks' demand."""
    random, hours = np.random.default_rng(1), 12 * 168
    prices = np.repeat([20.0, 120], hours // 2) + random.uniform(0, 10, (years, hours))
    write_folder(folder, price=prices, demand=np.ones((years, hours)))
    sizes = {"electrolyser.size_mw": 4, "grid.size_mw": 4, "storage.size_mwh": 672}
    sizes |= {"storage.size_mw": 2, "storage.initial_share": 0.1, "risk.beta": 0}
    return solve_study(Study(), scenarios=folder, overrides=sizes | LINEAR | (more or {}))


def test_a_seasonal_store_is_filled_and_a_bad_rule_gets_the_blame(tmp_path):
    plan = seasonal_study(tmp_path / "years", 3)
    good, bad = (
        operate_plant(plan, scenarios=tmp_path / "years", overrides={"operation.stock_rule": rule})
        for rule in ("shadow_prices", "none")
    )
    assert max(good.year.series["stock_mwh"]) == pytest.approx(672)
    # Not zero, because the rule allows for the dear season to start two weeks early or late.
    assert 0 <= good.foresight_worth_per_kg < 0.05 * bad.foresight_worth_per_kg
    for one in (good, bad):
        assert one.most_foresight_loss_per_kg == pytest.approx(good.foresight_worth_per_kg)
        assert 0 <= one.foresight_loss_per_kg <= one.most_foresight_loss_per_kg
        parts = one.rule_loss_per_kg + one.foresight_loss_per_kg
        assert parts == pytest.approx(one.foresight_worth_per_kg)
    assert not any("own future" in warning for warning in good.warnings)


def test_the_only_planning_year_is_used_with_a_warning_and_progress_is_shown(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(rolling_horizon, "show_progress", shown.append)
    plan = seasonal_study(tmp_path / "year", 1)
    found = operate_plant(plan, scenarios=tmp_path / "year", out=tmp_path / "operated")
    assert found.lcoh.mean == pytest.approx(plan.lcoh.mean, rel=1e-3)
    assert any("own future" in warning for warning in found.warnings)
    assert load_result(tmp_path / "operated").foresight_loss_per_kg is None
    blind = operate_plant(
        plan, scenarios=tmp_path / "year", overrides={"operation.stock_rule": "none"}
    )
    assert not any("own future" in warning for warning in blind.warnings)
    assert any(text.startswith("s1, year 1 of 1, operating:") for text in shown)


def off_grid_study(folder, weeks=3):
    """Without its battery, the plant could not keep up with the demand."""
    hours = weeks * 168
    sun = (np.arange(hours) % 24 // 6 == 2) * np.random.default_rng(0).uniform(0.9, 1, (2, hours))
    write_folder(folder, price=0 * sun, demand=0 * sun + 0.8, generation_sun=sun)
    fixed = {"electrolyser": {"size_mw": 2, "efficiency": 0.5}, "risk.beta": 0}
    fixed |= {"grid": {"size_mw": 0, "export_mw": 0}, "storage": {"size_mwh": 40, "size_mw": 2}}
    fixed |= {"generation.sun": {"size_mw": 8, "capex_per_mw": 1}}
    fixed |= {"battery": {"size_mwh": 30, "size_mw": 6, "capex_per_mwh": 1, "capex_per_mw": 1}}
    return solve_study(Study(), scenarios=folder, overrides=fixed | LINEAR)


def test_the_rule_sees_the_battery(tmp_path):
    plan = off_grid_study(tmp_path / "years")
    day = {"operation.window_hours": 18, "operation.step_hours": 18}
    found = operate_plant(plan, scenarios=tmp_path / "years", overrides=day)
    assert found.unserved_mwh == pytest.approx(plan.unserved_mwh, abs=1e-3)
    assert found.foresight_worth_per_kg == pytest.approx(0, abs=1e-3)


def test_weekly_plans_use_the_battery_and_are_costed_by_the_whole_plant(tmp_path):
    plan = off_grid_study(tmp_path / "years")
    settings = {"operation.plan_weeks": 2}
    found = operate_plant(
        plan, scenarios=tmp_path / "years", overrides=settings, compare_rules=True
    )
    extra = {rule.name: rule.extra_cost_per_kg for rule in found.rules}
    # A plan that left out the battery would miss over half the demand, at 33 a kg.
    assert len(extra) == 8 and min(extra.values()) > -1e-4
    assert max(extra[f"weeks_{name}_targets"] for name in ("no", "annealed")) < 0.5


def test_a_forecast_is_probed_as_a_year_of_its_own_would_be(tmp_path):
    plan = off_grid_study(tmp_path / "years")
    plant = load_plant(plan.study, Ranks(), Notes(False))
    like, prober = plant.scenarios.held[0], Prober(plant, plan.design)
    expected = replace(like, capacity_factors=np.roll(like.capacity_factors, 9) / 2)
    reused = prober.of_forecast(expected, like, np.arange(24, 120))
    own = prober.of_window(expected, range(24, 120)).changes
    assert reused.widths_mwh.sum(axis=1) == pytest.approx(own.widths_mwh.sum(axis=1))


@pytest.mark.parametrize(
    "settings",
    [{}, *({"stock_rule": "forecast_targets", "forecast": one} for one in ("bootstrap", "sarima"))],
)
def test_a_probed_plant_reads_nothing_beyond_its_window(tmp_path, settings):
    plan, flows = off_grid_study(tmp_path / "years"), []
    sun = np.random.default_rng(2).uniform(0, 0.5, (1, 360))
    for name in "ab":
        folder = write_folder(
            tmp_path / name, price=0 * sun, demand=0 * sun + 0.8, generation_sun=sun
        )
        found = operate_plant(plan, scenarios=folder, overrides={"operation": settings})
        flows.append([found.year.series[name] for name in ("stock_mwh", "battery_stock_mwh")])
        sun[:, 144:] = 0
    first, second = np.array(flows)
    assert np.array_equal(first[:, :144], second[:, :144]) and not np.array_equal(first, second)


def test_a_band_keeps_a_contract_from_falling_further_behind_than_it_can_make_up(tmp_path):
    """There is spare output only at night, when the buyer takes nothing."""
    hours, random = 2 * 168, np.random.default_rng(0)
    prices = np.where(np.arange(hours) % 168 < 72, 200.0, 20) + random.uniform(0, 1, (2, hours))
    write_folder(tmp_path / "y", price=prices, demand=0 * prices + (np.arange(hours) % 24 >= 12))
    study = {"electrolyser": {"size_mw": 2.2, "efficiency": 0.5}, "storage.size_mwh": 0}
    study |= {"offtake": {"period": "week", "hourly_band": [0.5, 1.5]}} | LINEAR
    plan = solve_study(Study(), scenarios=tmp_path / "y", overrides=study)
    found = operate_plant(plan, scenarios=tmp_path / "y")
    assert found.unserved_mwh == pytest.approx(0, abs=1e-6)
    assert found.foresight_worth_per_kg < 0.02 * found.lcoh.mean


def test_the_cavern_does_better_than_its_raised_planned_path(shared):
    found = operate_plant(solve_study(shared / "cases/studies/cavern/study.toml"))
    assert 2.464 < found.lcoh.mean < 2.523
    assert found.rule_loss_per_kg < found.foresight_loss_per_kg < 0.06


def test_the_pilbara_plant_finances_at_the_published_cost(shared):
    study = shared / "cases/studies/hilt/study.toml"
    plan = solve_study(study, overrides={"storage.cyclic": True})
    operated = operate_plant(plan, overrides=LINEAR)
    assert operated.unserved_mwh == pytest.approx(evaluate_plan(plan).unserved_mwh, abs=1e-3)
    assert finance_plant(operated).lcoh == pytest.approx(5.41, abs=0.005)
