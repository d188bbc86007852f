"""The rolling horizon: against brute force, against the planning model, and blind to the future."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from helpers import (
    ROOT,
    SMALL_STUDY,
    opened_report,
    plant_of,
    random_plant,
    run_json,
    solve_problem,
    write_folder,
)
from in_process import json_here, run_here
from scipy.optimize import linprog
from scipy.sparse import csc_array

import h2decomp
from h2decomp import InputError, operate_plant, solve_study
from h2decomp.common.notes import Notes
from h2decomp.operation.forecasts import Forecaster
from h2decomp.operation.rolling_horizon import RollingHorizon
from h2decomp.operation.simulator import PERFECT, REAL, Simulator
from h2decomp.operation.terminal_values import TerminalValueRules
from h2decomp.operation.weekly_targets import WeeklyPlans
from h2decomp.operation.window_solver import WindowSolver
from h2decomp.planning.setup import problem_of
from h2decomp.plant.kernel.stock_plans import carry_out, plan
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import make_recourse
from h2decomp.results.accounts import assess
from h2decomp.solve.lp.highs import LinearProgram

pytestmark = pytest.mark.slow

SPAIN = ROOT / "models" / "spain.toml"
OFF, STANDBY, ON = range(3)


def built(plant, sizes):
    design = plant.vector(sizes)
    return Plant(plant.study, plant.scenarios, plant.ranks, plant.by_key(design)), design


def no_rule(window, stock_mwh):
    return []


def brute_force(prices, sun_mw, demand_mw, is_quota, most_cold_starts):
    """Every sequence of states of a 2 MW electrolyser, each with an LP written apart from ours."""
    hours, best = len(prices), np.inf
    for states in product(range(3), repeat=hours):
        steps = list(pairwise((ON, *states)))
        if (
            any({a, b} == {OFF, STANDBY} for a, b in steps)
            or steps.count((OFF, ON)) > most_cold_starts
        ):
            continue
        yields = [0.5 * {(OFF, ON): 2 / 3, (STANDBY, ON): 0.9}.get(step, 1) for step in steps]
        standby_mw = 0.2 * (np.array(states) == STANDBY)
        # Power, power bought, unserved demand. At these prices no PPA power is curtailed.
        cost = np.concatenate([prices, np.full(hours, 15.0), np.full(hours, 400.0)])
        gains = np.hstack([np.diag(yields), np.zeros((hours, hours)), np.eye(hours)]).cumsum(axis=0)
        wanted = demand_mw.cumsum()
        rows = [np.hstack([np.eye(hours), -np.eye(hours), np.zeros((hours, hours))])]
        limits = [sun_mw - standby_mw]
        if is_quota:
            rows, limits = [*rows, gains[-1:], -gains[-1:]], [*limits, wanted[-1:], -wanted[-1:]]
        else:  # a store of 1.5 MWh that starts empty
            rows, limits = [*rows, gains, -gains], [*limits, wanted + 1.5, -wanted]
        bounds = [(0.6, 2) if state == ON else (0, 0) for state in states]
        bounds += [(0, None)] * hours + [(0, mw) for mw in demand_mw]
        found = linprog(cost, np.vstack(rows), np.concatenate(limits), bounds=bounds)
        if found.success:
            best = min(best, found.fun + prices @ (standby_mw - sun_mw) + 8 * states.count(ON))
    return best


@pytest.mark.parametrize("seed", range(16))
def test_unit_commitment_equals_brute_force(seed):
    random, hours = np.random.default_rng(seed), 5
    prices, sun = random.choice([5.0, 20, 60, 150, 300], hours), random.choice([0, 0.5, 1], hours)
    demand, is_quota, most = random.uniform(0.05, 0.7, hours), seed % 2, (0, 1, 5)[seed % 3]
    rules = {
        "electrolyser": {"efficiency": 0.5, "stack_cost_per_mw": 4000, "stack_life_hours": 1000},
        "operation": {"least_load_share": 0.3, "standby_share": 0.1, "hot_start_minutes": 6},
        "operation.demand": "quota" if is_quota else "hourly",
        "operation.most_cold_starts": most,
        "operation.gap": 0,
        "grid": {"tariff": "custom", "energy_charge_on": "day_ahead"},
        "grid.slots.all": {"power_per_mw_year": 0, "energy_per_mwh": 15},
        "storage.initial_share": 0,
        "offtake.shortfall_penalty": 400,
        "ppa.sun.price_per_mwh": 0,
    }
    sizes = dict.fromkeys(("electrolyser_mw", "grid_mw", "subscribed_all_mw", "storage_mw"), 2)
    sizes |= {"storage_mwh": 1.5, "ppa_sun_mwp": 1.6}
    plant, design = built(plant_of(rules, [prices], [demand], [[sun]]), sizes)
    cost, solved = RollingHorizon(plant, 0, design).run(no_rule, False, 72, 72)
    expected = brute_force(prices, 1.6 * sun, demand, is_quota, most)
    assert cost * hours / 8760 == pytest.approx(expected, abs=1e-5)
    year = plant.scenarios.held[0]
    costs = plant.yearly_costs(design, year, plant.full_dispatch(design, year, solved))
    assert sum(costs.values()) == pytest.approx(cost)


def test_the_state_is_carried_into_the_next_window():
    rules = {"electrolyser.efficiency": 0.5, "operation.window_hours": 2}
    plant = plant_of(rules, [[10, 10, 10, 10]], [[0.2, 0, 0.2, 0]])
    plant, design = built(plant, {"electrolyser_mw": 1, "grid_mw": 1})
    cost, flows = RollingHorizon(plant, 0, design).run(no_rule, False, 2, 2)
    # It cannot know that standby would have paid, and loses a third of the third hour's output.
    assert flows["cold_start"] == pytest.approx([0, 0, 1, 0])
    assert cost / 2190 == pytest.approx(10 * (0.4 + 0.6))


@pytest.mark.parametrize("seed", range(40))
def test_any_plant_can_be_operated_and_never_beats_foresight(seed):
    changes = {"storage.final_share": 0.0, "market.resale": True, "operation.window_hours": 8}
    changes |= {
        "operation.step_hours": (3, 8)[seed % 2],
        "operation.least_load_share": 0.1 * (seed % 3 > 0),
    }
    planned = random_plant(seed, 2, changes, further="any")
    lp = make_recourse(planned, "lp", print)
    design = solve_problem(problem_of(planned, lp), 1e-3).design
    plant, _ = built(planned, planned.by_key(design))
    whole = RollingHorizon(plant, 0, design).run(no_rule, True, 99, 99)
    breached = any(
        whole[1].get(name, np.zeros(1)).any() for name in ("vented_mw", "green_lacking_mwh")
    )
    assert breached or whole[0] == pytest.approx(lp.cut(0, design).cost, rel=1e-7, abs=1e-2)
    rules = TerminalValueRules(planned, planned.by_key(design), list(plant.scenarios.held.values()))
    simulator = Simulator(plant, "shadow_prices", lambda _: rules, True, False, lp, None)
    assess(plant, simulator, design, Notes(False))  # which adds the costs up again
    for found in simulator.findings:
        if not any(found.breaches_mwh.values()) and len(plant.electrolyser.segments) == 1:
            least = found.costs[PERFECT] - 1e-6 * abs(found.costs[REAL]) - 0.01
            assert not found.costs["shadow_prices"] < least


@pytest.fixture(scope="module")
def plan_for_weeks():
    weeks = {"scenarios.synthetic.hours": 672, "scenarios.synthetic.count": 3}
    return solve_study(overrides=weeks | {"storage.size_mwh": 80, "operation.plan_weeks": 2})


@pytest.mark.parametrize(
    "settings",
    [
        {"stock_rule": "shadow_prices"},
        {"stock_rule": "shadow_prices", "step_hours": 24, "states": False},
        {"stock_rule": "forecast_targets", "states": False},
        {"stock_rule": "learned_targets", "states": False},
        {"stock_rule": "forecast_targets", "states": False, "forecast": "sarima"},
        {"stock_rule": "none", "states": False},
        {"demand": "quota"},
    ],
)
def test_no_decision_changes_with_data_beyond_its_window(plan_for_weeks, settings, tmp_path):
    random, known, flows = np.random.default_rng(0), 144, []
    names = ["price", "demand", *(f"ppa_{name}" for name in plan_for_weeks.study.ppa)]
    series = random.uniform(0, 1, (len(names), 360)) * np.array([150, 4, 1, 1, 1, 1])[:, None]
    for name in ("a", "b"):
        folder = write_folder(tmp_path / name, **dict(zip(names, series, strict=True)))
        found = operate_plant(
            plan_for_weeks, scenarios=folder, overrides={"operation": settings | {"plan_weeks": 2}}
        )
        flows.append(np.array([found.year.series[n] for n in ("electrolysis_mw", "stock_mwh")]))
        series[:, known:] = series[:, known:][:, ::-1] * np.array([9, 0.3, 1, 1, 1, 1])[:, None]
    decided = known - 72 + settings.get("step_hours", 72)
    assert np.array_equal(flows[0][:, :decided], flows[1][:, :decided])
    assert not np.array_equal(flows[0][:, known:], flows[1][:, known:])


@pytest.mark.parametrize("forecast", ["bootstrap", "autoregressive"])
def test_the_rules_lie_between_no_rule_and_foresight(plan_for_weeks, forecast, browser, tmp_path):
    settings = {"operation.forecast": forecast, "scenarios.synthetic.count": 2}
    found = operate_plant(plan_for_weeks, overrides=settings, compare_rules=True)
    extra = {rule.name: rule.extra_cost_per_kg for rule in found.rules}
    assert len(extra) == 8 and min(extra.values()) == extra[PERFECT] == 0
    assert found.foresight_worth_per_kg == extra["shadow_prices"] < extra["none"]
    assert extra["weeks_annealed_targets"] <= extra["weeks_no_targets"] + 0.01
    foreseen = h2decomp.evaluate_plan(plan_for_weeks, overrides=settings).lcoh.mean
    assert found.lcoh.mean == pytest.approx(
        foreseen + found.foresight_worth_per_kg + found.linearity_worth_per_kg
    )
    opened_report(browser, h2decomp.build_report(plan_for_weeks, found).write(tmp_path / "r.html"))


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_with_targets_is_optimal_and_is_costed_as_bessin_et_al_do(seed):
    random, hours = np.random.default_rng(seed), 336
    prices, wind = random.uniform(1, 200, (2, hours)), random.uniform(0, 1, (2, 1, hours))
    rules = {"electrolyser.efficiency": 0.5, "ppa.wind.price_per_mwh": 0, "market.resale": False}
    rules |= {"storage.initial_share": 0, "operation.plan_weeks": 2}
    plant = plant_of(rules, prices, np.ones((2, hours)), wind)
    sizes = {
        "electrolyser_mw": 4,
        "grid_mw": 4,
        "storage_mwh": 30,
        "storage_mw": 9,
        "ppa_wind_mwp": 3,
    }
    forecaster, (real, expected) = Forecaster(plant, sizes), plant.scenarios.held.values()
    floors, tank = 25.0 * (np.arange(hours) == 167), forecaster.tank(0, True)
    _, changes, stocks = plan(tank, forecaster.changes(expected), floors)

    def cost_of(changes, year):
        power = 2 * (1 + changes)
        return year.price_per_mwh @ np.maximum(power - 3 * year.capacity_factors[0], 0)

    made, none = np.tril(np.ones((hours, hours))) / 2, np.zeros((hours, hours))
    used = np.arange(1, hours + 1)
    rows = np.block([[np.eye(hours), -np.eye(hours)], [made, none], [-made, none]])
    limits = np.concatenate([3 * wind[1, 0], used + 30, -used - floors])
    best = linprog(np.append(0 * used, prices[1]), rows, limits, bounds=[(0, 4)] * 2 * hours)
    assert stocks[167] >= 25 - 1e-9 and cost_of(changes, expected) == pytest.approx(best.fun)
    ours, idle = (
        carry_out(tank, forecaster.changes(real), one)[0] for one in (changes, 0 * changes)
    )
    assert ours - idle == pytest.approx(cost_of(changes, real) - cost_of(0 * changes, real))

    weekly = WeeklyPlans(forecaster, [replace(real)], 0)
    assert weekly.extra_cost(real, weekly.no_targets) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_window_that_misses_its_quota_is_reported_and_the_year_goes_on(tmp_path, ranks):
    demand = np.full((2, 216), 2.0)
    demand[1, 72:144] = 4
    years = write_folder(tmp_path / "y", price=50 + 0 * demand, demand=demand)
    (study := tmp_path / "study.toml").write_text(
        'electrolyser = { size_mw = 6, efficiency = 0.5 }\noperation.demand = "quota"\n'
        "operation.cold_start_minutes = 0\noperation.hot_start_minutes = 0\n"
        "storage = { size_mwh = 0, size_mw = 0 }\n"
    )
    command = ("operate", study, "--scenarios", years, "--out", tmp_path / "run", "--dispatch")
    found = run_json(*command, ranks=ranks) if ranks else json_here(*command)
    [short] = found["short_windows"]
    assert short == {"scenario": "s2", "first_hour": 73, "unserved_mwh": pytest.approx(72)}
    assert found["foresight_worth_per_kg"] == pytest.approx(0, abs=1e-9)
    assert h2decomp.load_result(tmp_path / "run").to_dict() == found
    saved = np.genfromtxt(
        tmp_path / "run" / "dispatch" / "scenario_2.csv", delimiter=",", names=True
    )
    again = h2decomp.load_result(tmp_path / "run").dispatch("s2")
    assert again["hydrogen_mw"].sum() == pytest.approx(saved["hydrogen_mw"].sum())


@pytest.mark.parametrize(
    ("price", "keys"),
    [
        (1e7, {}),
        (-1e7, {"market.resale": False, "testing.resale": False}),
        (
            1e5,
            {"electrolyser.must_run_share": 0.2, "market.resale": False, "testing.resale": False},
        ),
    ],
)
def test_no_price_is_so_extreme_that_a_slack_variable_pays(price, keys):
    study = {"electrolyser": {"size_mw": 2}, "grid": {"size_mw": 2}, "operation": {"states": False}}
    study |= {"storage": {"size_mwh": 0, "size_mw": 0}, "offtake": {"shortfall_penalty": 1000}}
    years = {"price": np.full(24, price), "demand": np.ones(24)}
    plan = solve_study(study, scenarios=years, overrides=keys)
    found = operate_plant(plan, scenarios=years)
    assert found.objective == pytest.approx(plan.objective)
    assert not any("No cost is counted" in warning for warning in found.warnings)


def test_a_study_must_have_fixed_equipment():
    done = run_here("operate", ROOT / "models" / "france.toml")
    assert done.returncode == 2 and "electrolyser.size_mw, storage.size_mwh" in done.stderr
    with pytest.raises(InputError, match="case_1"):
        operate_plant(SPAIN, policy="case_13", overrides=SMALL_STUDY)


def test_a_store_that_a_quota_bypasses_costs_no_last_stock():
    leaky = {"storage.self_discharge_per_hour": 0.002, "scenarios.synthetic.hours": 72}
    assert "last_stock_missing" not in operate_plant(SPAIN, overrides=leaky).lcoh.breakdown


def test_a_rule_over_two_hours_holds_in_the_first():
    rules = {"green": {"subsidy": 100, "matching": "yearly"}, "ppa.sun.price_per_mwh": 0}
    plant, design = built(
        plant_of(rules, [[10, 10]], [[1, 1]], [[[0, 0]]]), {"electrolyser_mw": 2, "grid_mw": 2}
    )
    assert not RollingHorizon(plant, 0, design).run(no_rule, True, 1, 1)[1]["green_mw"].any()


def test_a_plan_is_not_replaced_by_its_own_operation_nor_joined_to_another(tmp_path):
    result = solve_study(overrides=SMALL_STUDY, out=tmp_path / "run")
    with pytest.raises(InputError, match="would be lost"):
        operate_plant(tmp_path / "run", out=tmp_path / "run", force=True)
    other = operate_plant(SPAIN, overrides={"scenarios.synthetic.hours": 24})
    file = h2decomp.build_report(result, other).write(tmp_path / "r.html")
    assert "is of another plant or plan" in file.read_text(encoding="utf-8")
    with pytest.raises(InputError, match="of the kind 'operation'"):
        operate_plant(other)


def test_ranks_go_on_without_the_planning_years(tmp_path):
    for name, price in (("planning", 50), ("test", 60)):
        write_folder(tmp_path / name, price=[[price] * 96] * 2, demand=[[1] * 96] * 2)
    sizes = {"storage.size_mwh": 5, "storage.size_mw": 1}
    solve_study(
        h2decomp.Study(), scenarios=tmp_path / "planning", overrides=sizes, out=tmp_path / "run"
    )
    (tmp_path / "planning" / "price.csv").unlink()
    found = run_json("operate", tmp_path / "run", "--scenarios", tmp_path / "test", ranks=2)
    assert "the planning years cannot be read" in found["warnings"][0]


def test_a_window_that_is_too_hard_to_prove_is_counted_and_still_run():
    """A market split problem, on which branching is hopeless, with a price for missing."""
    weights = np.random.default_rng(0).integers(1, 100, (4, 30))
    matrix, halves = np.hstack([weights, np.eye(4), -np.eye(4)]), weights.sum(axis=1) // 2 * 1.0
    is_whole = np.arange(38) < 30
    upper = np.where(is_whole, 1, np.inf)
    program = LinearProgram(
        1.0 * ~is_whole, 0.0, np.zeros(38), upper, is_whole, csc_array(matrix), halves, halves
    )
    solver = WindowSolver()
    assert matrix @ solver.solve(program, 0.0, "it") == pytest.approx(halves)
    assert solver.unproven == 1


@pytest.mark.parametrize("seed", range(12))
def test_our_own_branching_agrees_with_highs_within_the_gap(seed, monkeypatch):
    random, hours = np.random.default_rng(seed), 36
    rules = {"operation": {"least_load_share": 0.4, "most_cold_starts": 2, "gap": seed % 2 * 1e-3}}
    rules |= {"operation.demand": ("hourly", "quota")[seed % 3 == 0]}
    prices, demand = random.uniform(0, 200, (1, hours)), random.uniform(0, 0.6, (1, hours))
    sizes = {"electrolyser_mw": 2, "grid_mw": 2, "storage_mw": 2, "storage_mwh": 3}
    plant, design = built(plant_of(rules, prices, demand), sizes)
    operated = RollingHorizon(plant, 0, design)
    ours = operated.run(no_rule, False, hours, hours)[0]
    monkeypatch.setattr(WindowSolver, "_branch", lambda *_: None)
    theirs = RollingHorizon(plant, 0, design).run(no_rule, False, hours, hours)[0]
    allowed = operated._allowed_gap(range(hours)) * 8760 / hours
    assert ours == pytest.approx(theirs, abs=allowed + 1e-3)
