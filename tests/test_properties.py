"""The fast paths against the plain ones, on seeded random plants."""

import numpy as np
import pytest
from helpers import random_design, random_plant

from h2decomp.analysis.setup import problem_of
from h2decomp.plant.model import scenario_model
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve import benders
from h2decomp.solve.extensive import solve_extensive
from h2decomp.solve.progress import Progress, Status


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-3)


def recourses(plant):
    return [make_recourse(plant, name, print) for name in ("kernel", "lp")]


@pytest.mark.parametrize("seed", range(250))
def test_kernel_equals_lp_and_all_cuts_are_valid_and_tight(seed):
    plant, random = random_plant(seed, most_scenarios=1), np.random.default_rng(seed)
    kernel, lp = recourses(plant)
    designs = np.array([random_design(plant, random) for _ in range(12)])
    true_costs = np.array([lp.cut(0, design).cost for design in designs])
    runs = np.isfinite(true_costs)
    for design, true_cost in zip(designs, true_costs, strict=True):
        for cut in (kernel.cut(0, design), lp.cut(0, design)):
            here, elsewhere = cut.constant + cut.slope @ design, cut.constant + designs @ cut.slope
            assert cut.cost == close(true_cost)
            if np.isfinite(true_cost):
                assert here == close(true_cost)
                slack = 1e-3 + 1e-9 * np.abs(true_costs[runs])
                assert (elsewhere[runs] <= true_costs[runs] + slack).all()
            else:
                assert here > 0
                assert (elsewhere[runs] <= 1e-8).all()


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
    for hour, moment in enumerate(np.transpose(scenario.timeline.month_weekday_hour())):
        for name, slot in study.grid.active_slots.items():
            if slot.covers(*moment):
                between(0, power[hour], size[f"subscribed_{name}_mw"])
                cost += slot.energy_per_mwh * power[hour]
                break
    return (cost - study.green.subsidy * green) * 8760 / scenario.hours


@pytest.mark.parametrize("seed", range(2000, 2100))
def test_benders_equals_the_extensive_form(seed, monkeypatch):
    plant = random_plant(seed, most_scenarios=6)
    monkeypatch.setattr(benders, "DEFAULT_CUT_GROUPS", (1, 2, 50)[seed % 3])
    problems = [problem_of(plant, recourse) for recourse in recourses(plant)]
    truth = solve_extensive(
        problems[1], lambda at: scenario_model(plant, plant.scenarios.held[at])[0], Progress(1e-9)
    ).log[-1]
    for problem in problems:
        solution = benders.solve_by_benders(problem, Progress(1e-7))
        assert solution.status is Status.OPTIMAL
        assert solution.log[-1].objective == pytest.approx(truth.objective, rel=2e-7, abs=1e-3)
        bounds = [step.lower_bound for step in solution.log if step.lower_bound is not None]
        assert max(bounds) <= truth.objective + 1e-3 + 1e-9 * abs(truth.objective)
        costs = problems[1].cuts_at(solution.design).costs
        assert problem.objective(solution.design, costs) == close(solution.log[-1].objective)
