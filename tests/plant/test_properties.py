"""The fast paths against the plain ones, on seeded random plants."""

import numpy as np
import pytest
from helpers import plant_of, random_design, random_plant, solve_problem

from h2decomp.planning.setup import problem_of
from h2decomp.plant.kernel.merit_order import MeritOrderPasses
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve.methods.ph.bundle import Bundles
from h2decomp.solve.methods.ph.lagrangian import lagrangian_bound
from h2decomp.solve.progress import Status

pytestmark = pytest.mark.slow


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-3)


def recourses(plant):
    return [make_recourse(plant, name, print) for name in ("kernel", "lp")]


@pytest.mark.parametrize("further", [None, "kernel", "kernel contracts"])
@pytest.mark.parametrize("seed", range(250))
def test_kernel_equals_lp_and_all_cuts_are_valid_and_tight(seed, further):
    check_cuts(random_plant(seed, 1, further=further), np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(4000, 4060))
def test_running_costs_and_sales_keep_the_single_merit_order_and_equal_the_lp(seed):
    random = np.random.default_rng(seed)
    groups = [
        {"electrolyser.stack_cost_per_mw": random.choice([4e5, 3e7])},
        {"electrolyser.water_cost_per_mwh": 5.0},
        {"heat.price_per_mwh": random.choice([40.0, 900.0]), "oxygen.price_per_tonne": 50.0},
        {"offtake.price_per_mwh": 250.0, "offtake.shortfall_price_factor": seed % 3},
    ]
    keys = {key: float(v) for group in groups if random.random() < 0.6 for key, v in group.items()}
    plant = random_plant(seed, 1, changes=keys)
    assert isinstance(check_cuts(plant, random)._passes, MeritOrderPasses)


def check_cuts(plant, random):
    """Compare the kernel with the LP at random designs, and return the kernel."""
    kernel, lp = recourses(plant)
    designs = np.array([random_design(plant, random) for _ in range(12)])
    lp_cuts = [lp.cut(0, design) for design in designs]
    true_costs = np.array([cut.cost for cut in lp_cuts])
    runs = np.isfinite(true_costs)
    for design, true_cost, lp_cut in zip(designs, true_costs, lp_cuts, strict=True):
        for cut in (kernel.cut(0, design), lp_cut):
            here, elsewhere = cut.constant + cut.slope @ design, cut.constant + designs @ cut.slope
            assert cut.cost == close(true_cost)
            if np.isfinite(true_cost):
                assert here == close(true_cost)
                slack = 1e-3 + 1e-9 * np.abs(true_costs[runs])
                assert (elsewhere[runs] <= true_costs[runs] + slack).all()
            else:
                assert here > 0
                assert (elsewhere[runs] <= 1e-8).all()
    assert lp.cut(0, designs[0]).cost == close(true_costs[0])  # now from a warm start
    return kernel


@pytest.mark.parametrize("loss", [0.001, 0.3])
def test_kernel_equals_lp_when_the_first_stock_decays_by_many_powers_of_ten(loss):
    random, hours = np.random.default_rng(7), 1000
    storage = {"self_discharge_per_hour": loss, "charge_efficiency": 0.9, "final_share": 0.2}
    prices, demand = random.normal(50, 80, (1, hours)), random.uniform(0, 3, (1, hours))
    plant = plant_of({"storage": storage, "solver.lp_algorithm": "simplex"}, prices, demand)
    sizes = {"electrolyser_mw": 6, "grid_mw": 7, "storage_mwh": 5, "storage_mw": 3}
    kernel, lp = (recourse.cut(0, plant.vector(sizes)) for recourse in recourses(plant))
    assert kernel.cost == close(lp.cost) != np.inf
    assert kernel.slope == pytest.approx(lp.slope, rel=1e-6)


def test_random_plants_include_designs_that_can_and_cannot_be_run():
    runs = []
    for seed in range(60):
        plant = random_plant(seed, most_scenarios=1)
        design = random_design(plant, np.random.default_rng(seed))
        runs.append(np.isfinite(make_recourse(plant, "kernel", print).cut(0, design).cost))
    assert 0.3 < np.mean(runs) < 0.9


@pytest.mark.parametrize("seed", range(1000, 1150))
def test_dispatch_obeys_every_balance_and_adds_up_to_the_cost(seed):
    plant, random = random_plant(seed, most_scenarios=1), np.random.default_rng(seed)
    designs = [random_design(plant, random) for _ in range(6)] + [np.zeros(len(plant.keys))]
    checked = 0
    for recourse in recourses(plant):
        for design in designs:
            if solved := recourse.dispatch(0, design):
                assert cost_of_checked_dispatch(plant, design, solved[1]) == close(solved[0])
                checked += 1
    assert checked >= 2


def cost_of_checked_dispatch(plant, design, flows):
    """The model written out once more, apart from the components."""
    study, scenario, size = plant.study, plant.scenarios.held[0], plant.by_key(design)
    flows = {"ppa_used_mw": np.zeros(scenario.hours), **flows}
    storage, efficiency = study.storage, study.electrolyser.efficiency

    def between(low, values, high):
        assert (values >= low - 1e-7).all() and (values <= high + 1e-7).all()

    power, stock, bought = flows["electrolysis_mw"], flows["stock_mwh"], flows["day_ahead_mw"]
    charge, discharge, unserved = flows["charge_mw"], flows["discharge_mw"], flows["unserved_mw"]
    outputs = [
        size[key] * row for key, row in zip(plant.ppas.keys, scenario.capacity_factors, strict=True)
    ]
    futures = np.array([size[key] for key in plant.futures.keys]) @ plant.futures.delivery(scenario)
    between(0, power, min(size["electrolyser_mw"], size["grid_mw"]))
    between(0, flows["ppa_used_mw"], sum(outputs))
    between(0, np.array([charge, discharge]), size["storage_mw"])
    between(0, stock, size["storage_mwh"])
    between(0, unserved, scenario.demand_mw)
    between(-np.inf if study.market.resale else 0, bought, np.inf)
    between(storage.least_final_share * size["storage_mwh"], stock[-1], np.inf)
    between(power, flows["ppa_used_mw"] + futures + bought, power)
    between(0, efficiency * power + discharge - charge + unserved - scenario.demand_mw, 0)
    before = np.append(storage.initial_share * size["storage_mwh"], stock[:-1])
    gained = storage.charge_efficiency * charge - discharge / storage.discharge_efficiency
    between(stock, before * (1 - storage.self_discharge_per_hour) + gained, stock)
    green = efficiency * np.minimum(power, flows["ppa_used_mw"]).sum()
    between(study.green.min_share * efficiency * power.sum(), green, np.inf)

    cost = scenario.price_per_mwh @ bought + study.offtake.shortfall_penalty * unserved.sum()
    cost += sum(
        ppa.price_per_mwh * mw.sum() for ppa, mw in zip(study.ppa.values(), outputs, strict=True)
    )
    moments = scenario.timeline.day_codes() % 10_000, *scenario.timeline.month_weekday_hour()[1:]
    for hour, moment in enumerate(np.transpose(moments)):
        for name, slot in study.grid.active_slots.items():
            if slot.covers(*moment):
                between(0, power[hour], size[f"subscribed_{name}_mw"])
                cost += slot.energy_per_mwh * power[hour]
                break
    if study.ppa:  # what the store loses earns nothing
        green -= (charge - discharge).sum() - (stock[-1] - before[0])
    return (cost - study.green.subsidy * green) * 8760 / scenario.hours


@pytest.mark.parametrize("seed", [*range(2000, 2048), 10278, 10581])
def test_decomposition_equals_the_extensive_form(seed):
    plant = random_plant(seed, most_scenarios=6)
    by_kernel, by_lp = (problem_of(plant, recourse) for recourse in recourses(plant))
    truth = solve_problem(by_lp, 1e-9, method="ef").log[-1].objective
    groups = (1, 2, None)[seed % 3]
    for problem, gap, settings in (
        (by_kernel, 1e-7, {"cut_groups": groups}),
        (by_lp, 1e-7, {"cut_groups": groups}),
        (by_kernel, 1e-7, {"regularise": False}),
        ((by_kernel, by_lp)[seed % 2], 1e-3, {"method": "ph"}),
    ):
        solution = solve_problem(problem, gap, **settings)
        last = solution.log[-1]
        assert solution.status is Status.OPTIMAL
        assert last.objective == pytest.approx(truth, rel=2 * gap, abs=1e-3)
        assert last.bound <= truth + 1e-3 + 1e-9 * abs(truth)
        costs = by_lp.cuts_at(solution.design).costs
        assert problem.objective(solution.design, costs) == close(last.objective)


@pytest.mark.parametrize("seed", range(3000, 3040))
def test_the_lagrangian_bound_is_valid_at_any_prices_and_rises_with_its_cuts(seed):
    plant, random = random_plant(seed), np.random.default_rng(seed)
    problem = problem_of(plant, make_recourse(plant, "kernel", print))
    solution = solve_problem(problem, 1e-9, method="ef")
    truth, money = solution.log[-1].objective, 1e6
    bundles = Bundles(problem, money)
    for scenario in problem.held:
        bundles.refine(scenario, np.zeros(len(plant.keys)))
    size = np.append(money / problem.first_stage.typical, 50)
    prices = random.normal(0, 0.02, (len(problem.held), len(size))) * size
    bounds = [lagrangian_bound(problem, bundles, money, prices) for _ in range(12)]
    assert -np.inf < bounds[0] <= bounds[-1] + 1e-3
    assert max(bounds) <= truth + 1e-3 + 1e-9 * abs(truth)
