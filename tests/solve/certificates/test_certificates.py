"""Bounds that hold, also where a store leaks a little and some scenario can make no hydrogen."""

from dataclasses import replace
from pathlib import Path

import awkward_plants
import numpy as np
import pytest
from helpers import solve_problem

from h2decomp import solve_study
from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.duality import Affine, proven_least
from h2decomp.solve.methods.benders import master as master_module
from h2decomp.solve.methods.benders.master import Master
from h2decomp.solve.methods.benders.proof import Proof
from h2decomp.solve.problem import Cut, DesignConstraint, FirstStage, Recourse, TwoStageProblem
from h2decomp.solve.risk import RiskMeasure

# The inputs are invented, and these values are those of the extensive form.
OPTIMA = {
    "false-bound": 1_752_000.0,
    "false-bound-calm": 18_638_564.73,
    "false-infeasible": 1_752_000.0,
    "crossed-bounds": 1_752_000_000.0,
    "master-infeasible": 4_143_793.57,
    "no-answer": 6_612_414.54,
}
SIMPLEX = {"solver.recourse": "lp", "solver.lp_algorithm": "simplex"}
WAYS = {"default": {}, "simplex": SIMPLEX, "ph": {"solver.method": "ph"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "way"),
    [(case, way) for case in OPTIMA for way in WAYS if case != "no-answer" or way == "simplex"],
)
def test_a_size_that_is_forced_to_zero_leaves_the_certificate_true(case, way):
    result = solve_study(Path(__file__).parent / case / "study.toml", overrides=WAYS[way])
    assert result.status == "optimal"
    assert result.lower_bound <= OPTIMA[case] + 0.01
    assert OPTIMA[case] - 0.01 <= result.objective <= OPTIMA[case] * (1 + 1.01e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(80), 151, 166])
def test_awkward_plants_agree_with_the_extensive_form(seed):
    assert "benders with lp" in awkward_plants.check(seed)


class Shortfalls(Recourse):
    """Each unit of demand beyond a decision costs 4."""

    def __init__(self, count, size):
        self.demands = 3 * np.random.default_rng(count).uniform(size=(count, size))

    def cut(self, scenario, design):
        prices = 4.0 * (self.demands[scenario] > design)
        return Cut(
            prices @ (self.demands[scenario] - design), prices @ self.demands[scenario], -prices
        )

    def problem(self, risk=None, **first_stage):
        count, size = self.demands.shape
        one, names = np.ones(size), [f"x{at}" for at in range(size)]
        first = replace(FirstStage(names, one, 0 * one, 5 * one, one, one, one < 0), **first_stage)
        chances, risk = np.full(count, 1 / count), risk or RiskMeasure()
        return TwoStageProblem(first, list(range(count)), chances, risk, self, None, Ranks(), "")


class ForcedToZero(Shortfalls):
    """The first decision must be zero. Its cut comes with noise, as from an inexact recourse."""

    def __init__(self, accepted=1e-9):
        super().__init__(3, 2)
        self.accepted = accepted

    def cut(self, scenario, design):
        if design[0] > self.accepted:
            return Cut(np.inf, 4e-9, np.array([21.0, -1e-9]))
        return super().cut(scenario, design)

    def optimum(self):
        seconds = self.demands[:, 1]
        least = min(x + 4 * np.maximum(seconds - x, 0).mean() for x in seconds)
        return 4 * self.demands[:, 0].mean() + least


@pytest.mark.parametrize("method", ["benders", pytest.param("ph", marks=pytest.mark.slow)])
def test_noise_in_any_recourses_feasibility_cut_is_not_taken_for_a_least_size(method):
    recourse = ForcedToZero()
    last = solve_problem(recourse.problem(), 1e-5, method=method).log[-1]
    assert last.bound <= recourse.optimum() == pytest.approx(last.objective, rel=2e-5)


def test_a_plan_that_a_later_feasibility_cut_excludes_is_withdrawn():
    recourse = ForcedToZero(accepted=1.0)
    solution = solve_problem(recourse.problem(), 1e-6)
    assert solution.log[0].objective < recourse.optimum()
    assert solution.design[0] == pytest.approx(0, abs=1e-9)
    assert solution.log[-1].objective == pytest.approx(recourse.optimum())


@pytest.mark.parametrize("seed", range(12))
def test_the_masters_bound_is_tight_at_its_duals_and_valid_at_any_others(monkeypatch, seed):
    random = np.random.default_rng(seed)
    risk = RiskMeasure(0.7, (0.0, 0.5, 1.0)[seed % 3], (0, 5)[: 1 + seed % 2])
    rule = DesignConstraint(np.array([1.0, 1.0]), 1.0, 3.0, columns=np.array([0, 2]))
    problem = Shortfalls(12, 3).problem(risk, constraints=[rule])
    master = Master(problem, 3, 10.0)
    for design in 3 * random.uniform(size=(8, 3)):
        master.add(design, problem.cuts_at(design))
    exact, honest = master.minimum(), Proof.bound
    assert exact.value - 1e-10 < exact.bound < exact.value

    for noise in (1e-9, 1e-4, 0.1, 10.0):

        def disturbed(proof, duals, *others, noise=noise):
            wrong = noise * random.normal(size=len(duals)) * (random.random(len(duals)) < 0.3)
            return honest(proof, duals + wrong, *others)

        monkeypatch.setattr(Proof, "bound", disturbed)
        bounds = [master.minimum().bound for _ in range(20)]
        assert exact.value - 2e4 * noise < min(bounds) <= max(bounds) < exact.value


@pytest.mark.parametrize(
    ("slope", "upper", "least"),
    [(-1e-10, 1e12, -100.0), (-1e-6, np.inf, -np.inf), (-1e-16, np.inf, 0.0), (1.0, np.inf, 0.0)],
)
def test_a_slope_within_the_solvers_tolerance_is_followed_to_its_limit(slope, upper, least):
    function, terms = Affine(0.0, np.array([slope])), Affine(0.0, np.ones(1))
    found = proven_least(function, terms, 1e-15, np.zeros(1), np.array([upper]), np.zeros(1))
    assert found == pytest.approx(least, rel=1e-4, abs=1e-11) and found <= least


@pytest.mark.parametrize("upper", [5.0, 1e6], ids=["our tree", "that of HiGHS"])
def test_whole_numbers_reach_the_optimum_that_enumeration_gives(upper):
    recourse = Shortfalls(5, 3)
    problem = recourse.problem(is_integer=np.ones(3, dtype=bool), upper=np.full(3, upper))
    costs = [x + 4 * np.maximum(recourse.demands - x, 0).mean(axis=0) for x in range(4)]
    last = solve_problem(problem, 1e-8).log[-1]
    assert last.bound == pytest.approx(np.min(costs, axis=0).sum()) == last.objective


@pytest.mark.parametrize("beta", [0.0, 0.6, 1.0])
def test_euclidean_steps_reach_the_same_optimum(monkeypatch, beta):
    pair = np.array([1.0, -1.0])
    rules = [
        DesignConstraint(pair, -0.2 * (at % 2), 0.0, np.array([at, at + 1])) for at in range(7)
    ]
    problem = Shortfalls(9, 8).problem(RiskMeasure(0.7, beta), constraints=rules)
    usual = solve_problem(problem, 1e-6, cut_groups=4)
    monkeypatch.setattr(master_module, "_LEAST_FOR_EUCLIDEAN", 1)
    euclidean = solve_problem(problem, 1e-6, cut_groups=4)
    assert euclidean.status == "optimal" and problem.first_stage.allows(euclidean.design)
    assert euclidean.log[-1].objective == pytest.approx(usual.log[-1].objective, rel=2e-6)
    assert [one.objective for one in euclidean.log[:5]] != [one.objective for one in usual.log[:5]]
