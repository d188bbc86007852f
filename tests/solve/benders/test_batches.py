"""Sample, then batches: the same optimum as the extensive form, from fewer subproblem solves."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import random_plant, run_json, solve_problem, write_folder

from h2decomp import InputError, Study, solve_study
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import problem_of
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve.methods.benders import sampling
from h2decomp.solve.mpisppy.wheel import spin_without_spokes
from h2decomp.solve.problem import Cut, FirstStage, Recourse, TwoStageProblem
from h2decomp.solve.progress import Progress, Status
from h2decomp.solve.risk import RiskMeasure
from h2decomp.solve.settings import Settings

MANY = {"scenarios.synthetic.hours": 96, "scenarios.synthetic.count": 130, "solver.gap": 1e-6}


@pytest.fixture
def tiny_batches(monkeypatch):
    for name in ("CHEAP", "EXPENSIVE"):
        monkeypatch.setattr(sampling, name, sampling.Sizes(2, 2, 2, 2, 2))


class Orders(Recourse):
    """Each unit ordered costs 1, and each unit of demand beyond the order costs 4.

    A scenario may also pay for each unit ordered, or be unable to take more than its limit.
    """

    def __init__(self, count, products=3, rebates=0.0, limits=np.inf, error=0.0):
        self.demands = np.random.default_rng(count).uniform(size=(count, products))
        self.rebates, self.limits = np.zeros(count) + rebates, np.zeros(count) + limits
        self.error, self.calls = error, []

    def cut(self, scenario, design):
        if design.sum() > self.limits[scenario] + 1e-9:
            return Cut(np.inf, -self.limits[scenario], np.ones(len(design)))
        prices = 4.0 * (self.demands[scenario] > design)
        constant, slope = prices @ self.demands[scenario], -prices - self.rebates[scenario]
        return Cut(constant + slope @ design + self.error, constant - self.error, slope)

    def cuts(self, scenarios, design):
        self.calls.append(list(scenarios))
        return super().cuts(scenarios, design)

    @property
    def passes(self):
        return sum(map(len, self.calls)) / len(self.demands)

    def problem(self, alpha=0.0, beta=0.0, **first_stage):
        count, size = self.demands.shape
        one, names = np.ones(size), [f"order{at}" for at in range(size)]
        first = FirstStage(names, one, 0 * one, np.inf * one, one, 0 * one, one < 0)
        first, risk = replace(first, **first_stage), RiskMeasure(alpha, beta)
        chances = np.full(count, 1 / count)
        return TwoStageProblem(first, list(range(count)), chances, risk, self, None, Ranks(), "")

    def least_mean_cost(self):
        orders = np.quantile(self.demands, 0.75, axis=0, method="inverted_cdf")
        return orders.sum() + 4 * np.maximum(self.demands - orders, 0).mean(axis=0).sum()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4000, 4030))
def test_batches_equal_the_extensive_form(tiny_batches, seed):
    plant = random_plant(seed, most_scenarios=14, further=(None, "kernel", "any")[seed % 3])
    problem = problem_of(plant, make_recourse(plant, "auto" if seed % 4 else "lp", print))
    # Stacked from the template, which `test_template.py` compares with Pyomo.
    truth = solve_problem(replace(problem, model_of=None), 1e-9, method="ef").log[-1].objective
    for settings in (
        {},
        ({"cut_groups": 1}, {"cut_groups": None}, {"regularise": False})[seed // 10 % 3],
    ):
        solution = solve_problem(problem, 1e-7, **settings)
        assert solution.status is Status.OPTIMAL
        assert solution.log[-1].objective == pytest.approx(truth, rel=2e-7, abs=1e-3)
        assert solution.log[-1].bound <= truth + 1e-3 + 1e-9 * abs(truth)
        priced = problem.objective(solution.design, problem.cuts_at(solution.design).costs)
        assert priced == pytest.approx(solution.log[-1].objective, rel=1e-8, abs=1e-3)


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0.9, 0.5), (0.9, 1)])
def test_batches_take_under_half_the_passes(monkeypatch, alpha, beta):
    batched, plain = Orders(640, products=6), Orders(640, products=6)
    found = solve_problem(batched.problem(alpha, beta), 1e-4).log[-1]
    monkeypatch.setattr(sampling, "CHEAP", replace(sampling.CHEAP, most_without_batches=640))
    truth = solve_problem(plain.problem(alpha, beta), 1e-4).log[-1]
    assert found.bound <= truth.objective and truth.bound <= found.objective
    assert batched.passes < plain.passes / 2
    # The sample, a batch and a full pass each reach the recourse in one call.
    assert {len(call) for call in batched.calls} == {16, 32, 640}


def test_inexact_cuts_give_valid_bounds():
    orders = Orders(200, error=1e-6)
    last = solve_problem(orders.problem(), 1e-5).log[-1]
    assert last.gap <= 1e-5 and last.bound < orders.least_mean_cost() < last.objective


def test_a_gap_that_inexact_cuts_cannot_reach_stalls_near_the_optimum():
    orders = Orders(80, products=1, error=1e-5)
    solution = solve_problem(orders.problem(), 1e-9)
    assert solution.status is Status.STALLED
    assert solution.log[-1].objective == pytest.approx(orders.least_mean_cost(), abs=3e-5)


def outside_the_sample(count):
    orders = Orders(count)
    sampling.sample_of(orders.problem()).cuts_at(np.zeros(3))
    return ~np.isin(np.arange(count), np.concatenate(orders.calls))


def test_an_unbounded_sample_proves_nothing():
    rebates = np.where(outside_the_sample(64), -1.0, 3.0)  # their mean is 0
    orders = Orders(64, rebates=rebates)
    with pytest.raises(InputError, match="unbounded"):
        solve_problem(sampling.sample_of(orders.problem()), 1e-6)
    last = solve_problem(orders.problem(), 1e-6).log[-1]
    assert last.objective == pytest.approx(orders.least_mean_cost(), rel=1e-6)


def test_unbounded_and_infeasible_problems_are_named():
    others = outside_the_sample(64)
    with pytest.raises(InputError, match="unbounded"):
        solve_problem(Orders(64, rebates=2.0 * others).problem(), 1e-4)
    for limits in (-1.0, np.where(others, -1.0, np.inf)):
        with pytest.raises(InputError, match="infeasible"):
            solve_problem(Orders(64, limits=limits).problem(), 1e-4)


@pytest.mark.parametrize("limit", [np.inf, 0.1])
@pytest.mark.parametrize("priced", [0, 40, 320])
def test_an_interrupt_leaves_a_plan_that_was_priced_in_every_scenario(priced, limit):
    orders = Orders(200, limits=np.where(outside_the_sample(200), limit, np.inf))
    problem = orders.problem(0.5, 0.5)
    progress = Progress(1e-9, is_stop_requested=lambda: sum(map(len, orders.calls)) > priced)
    solution = spin_without_spokes(problem, Settings(), progress)
    assert solution.status is Status.INTERRUPTED
    truth = problem.objective(solution.design, problem.cuts_at(solution.design).costs)
    assert solution.log[-1].objective == pytest.approx(truth)


def test_whole_numbers():
    orders = Orders(100)
    orders.demands *= 10
    solution = solve_problem(orders.problem(is_integer=np.ones(3, dtype=bool)), 1e-7)
    each = [n + 4 * np.maximum(orders.demands - n, 0).mean(axis=0) for n in range(11)]
    assert solution.design.tolist() == np.argmin(each, axis=0).tolist()


def test_a_second_solve_reuses_the_designs_that_the_first_priced_in_full():
    orders, pool = Orders(400), []
    first = solve_problem(replace(orders.problem(), cut_pool=pool), 1e-4)
    passes = orders.passes
    for design, cuts in pool:
        assert cuts.costs == pytest.approx([orders.cut(at, design).cost for at in range(400)])
    second = solve_problem(replace(orders.problem(), cut_pool=pool), 1e-4)
    assert second.log[0].objective == first.log[-1].objective
    assert second.status is Status.OPTIMAL and orders.passes - passes < passes


def test_a_sample_follows_the_weights_of_stacked_folders():
    problem = Orders(160).problem()
    chances = np.append(np.full(120, 0.2 / 120), np.full(40, 0.8 / 40))
    chances[[3, 4]] = 1e-9
    sample = sampling.sample_of(replace(problem, probabilities=chances / chances.sum()))
    members = np.array(sample.scenario_names)
    assert (members // 10).tolist() == list(range(16)) and members[0] not in (3, 4)
    assert sample.probabilities[members >= 120].sum() == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("count", [61, 100, 1001, 10_000])
def test_every_batch_is_spread_evenly_over_the_ranks(count):
    orders = Orders(count)
    orders.is_expensive = True
    scores = np.arange(count) * np.random.default_rng(0).random(count)
    batch = sampling.best_of_each(sampling.batch_strata(orders.problem()), scores)
    assert 2 * (batch < (count + 1) // 2).sum() == len(batch) >= 16 and len(batch) % 8 == 0
    assert np.ptp(np.bincount(batch * 3 // count)) <= 2


@pytest.mark.slow
def test_any_number_of_ranks_takes_the_same_steps():
    alone = solve_study(overrides=MANY)
    flags = [part for key, value in MANY.items() for part in ("--set", f"{key}={value}")]
    for ranks in (2, 3):
        found = run_json("solve", *flags, ranks=ranks)
        assert (found["design"], found["iterations"]) == (alone.design, alone.iterations)
    with_spokes = run_json("solve", *flags, "--set", "solver.spokes=true", ranks=3)
    assert with_spokes["objective"] == pytest.approx(alone.objective, rel=1e-6)


def test_a_resumed_run_keeps_its_groups(tmp_path):
    first = solve_study(overrides=MANY | {"solver.gap": 1e-2}, out=tmp_path / "run")
    second = solve_study(overrides=MANY, out=tmp_path / "run", resume=True)
    assert second.convergence[: first.iterations] == first.convergence
    assert second.objective == pytest.approx(solve_study(overrides=MANY).objective, rel=1e-6)


def seventy_days(folder):
    day, hour = np.ogrid[:70, :24]
    price = 20 + day + (37 * day + 11 * hour * hour) % 90
    return write_folder(folder, price=price, demand=1 + (day + hour * (day % 5)) % 3)


@pytest.mark.slow
def test_a_version_1_checkpoint_with_50_groups_resumes(tmp_path):
    """The first release wrote it for `seventy_days`, at a gap of 0.02."""
    days, out = seventy_days(tmp_path / "days"), tmp_path / "run"
    out.mkdir()
    shutil.copyfile(Path(__file__).parent / "checkpoint_v1.npz", out / "checkpoint.npz")
    truth = solve_study(Study(), scenarios=days, overrides={"solver.method": "ef"}).objective
    for gap in (1e-3, 1e-7):  # the second run reads the same groups from version 2
        resumed = solve_study(
            Study(), scenarios=days, overrides={"solver.gap": gap}, out=out, resume=True
        )
        assert any("Going on" in note for note in resumed.notes)
        assert resumed.lower_bound <= truth * (1 + 1e-9)
        assert resumed.objective == pytest.approx(truth, rel=gap)
