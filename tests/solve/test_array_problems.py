"""Seeded random programs: the shared matrix and integer recourse, against plain solves."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import solve_problem
from scipy import sparse

from h2decomp import InputError, solve_study
from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.program_problem import Programs, problem_of_programs
from h2decomp.solve.recourse.shared_matrix import SharedMatrixRecourse
from h2decomp.solve.recourse.simplex import LpRecourse
from h2decomp.solve.risk import RiskMeasure

pytestmark = pytest.mark.slow

SIZE, ROWS, OWN = 4, 4, 6
WHOLE_POINTS = np.array(list(itertools.product(range(3), repeat=OWN)))


def random_problem(seed, first_stage="continuous", is_integer=False, count=4, gap=1e-7):
    """Rows of a shortfall with a dear slack, which some seeds lack: those may be infeasible."""
    random = np.random.default_rng(seed)
    rows, own = ROWS, OWN
    matrix = random.integers(-2, 5, (rows, SIZE + own)) * (random.random((rows, SIZE + own)) < 0.6)
    matrix = np.block([[matrix, np.eye(rows)], [np.ones(SIZE), np.zeros(own + rows)]])
    is_whole = {"continuous": [0] * SIZE, "binary": [1] * SIZE, "mixed": [1, 1, 0, 0]}[first_stage]
    most = 1.0 if first_stage == "binary" else 3.0
    base = LinearProgram(
        cost=np.concatenate([random.uniform(1, 6, SIZE), random.uniform(-2, 9, own), [40] * rows]),
        offset=7.0,
        lower=np.zeros(SIZE + own + rows),
        upper=np.array([most] * SIZE + [2.0] * own + [np.inf if seed % 3 else 2.0] * rows),
        is_integer=np.array(is_whole + [is_integer] * own + [False] * rows, dtype=bool),
        matrix=sparse.csc_array(matrix),
        row_lower=np.zeros(rows + 1),
        row_upper=np.zeros(rows + 1),
    )
    parts, spans = [], np.array([np.inf, np.inf, 0.7, 3.0 * (seed % 2)])
    for _ in range(count):
        need = np.append(random.uniform(0, 9, rows - 1), 4.0)
        sides = {"row_lower": np.append(need, -np.inf), "row_upper": np.append(need + spans, 3)}
        parts.append(replace(base, **sides))
    weights = random.uniform(0.2, 1, count)
    programs = Programs(
        "random", list("abcd"), [f"s{at}" for at in range(count)], weights / weights.sum(),
        parts.__getitem__, base.cost[:SIZE], base.lower[:SIZE], base.upper[:SIZE], is_integer,
        random_rows=np.arange(rows + 1) < rows - 1,
    )  # fmt: skip
    risk = RiskMeasure(0.6, [0.0, 0.5, 1.0, 0.0][seed % 4])
    return problem_of_programs(programs, risk, "simplex", gap, Ranks(), len)


def plain_cost(problem, scenario, design):
    """Try every whole second stage, each with the least slack that it needs."""
    program = problem.program_of(scenario)
    rows, points = program.matrix.toarray(), np.tile(program.lower, (len(WHOLE_POINTS), 1))
    points[:, :SIZE], points[:, SIZE:-ROWS] = design, WHOLE_POINTS
    points[:, -ROWS:] = (program.row_lower - points @ rows.T)[:, :ROWS].clip(0)
    excess = np.hstack([points @ rows.T - program.row_upper, points - program.upper])
    costs = points[(excess <= 1e-6).all(axis=1), SIZE:] @ program.cost[SIZE:]
    return costs.min(initial=np.inf) + program.offset


def solved(problem, gap, method):
    try:
        return solve_problem(problem, gap, method=method)
    except InputError as error:
        assert "infeasible" in str(error)
        return None


@pytest.mark.parametrize("seed", range(60))
def test_the_shared_matrix_gives_the_general_recourses_costs_and_valid_cuts(seed):
    problem, random = random_problem(seed), np.random.default_rng(seed)
    assert isinstance(problem.recourse, SharedMatrixRecourse)
    plain = LpRecourse(problem.program_of, problem.scenario_names, problem.first_stage.cost)
    designs = 3 * random.dirichlet(np.ones(SIZE + 1), 6)[:, :SIZE]
    truths = np.array([[cut.cost for cut in plain.cuts(range(4), one)] for one in designs]).T
    for at, design in enumerate(designs):
        for cut, truth in zip(problem.recourse.cuts(range(4), design), truths, strict=True):
            values = cut.constant + designs @ cut.slope
            assert cut.cost == pytest.approx(truth[at], abs=1e-6)
            if cut.cost < np.inf:
                assert values[at] == pytest.approx(cut.cost, abs=1e-6)
                assert (values <= truth + 1e-6).all()


@pytest.mark.parametrize("seed", range(12))
def test_many_scenarios_with_a_shared_matrix_agree_with_the_extensive_form(seed):
    ours, truth = (solved(random_problem(seed, count=150), 1e-7, way) for way in ("benders", "ef"))
    assert (ours and ours.log[-1].objective) == (truth and pytest.approx(truth.log[-1].objective))


@pytest.mark.parametrize("seed", range(40))
def test_a_binary_first_stage_reaches_the_optimum_that_enumeration_gives(seed):
    problem = random_problem(seed, "binary", True)
    designs = [np.array(one, float) for one in itertools.product((0, 1), repeat=SIZE)][:-1]
    best = min(
        problem.objective(one, np.array([plain_cost(problem, at, one) for at in range(4)]))
        for one in designs
    )
    for method in ("benders", "ef", *["ph"] * (seed % 4 == 1)):
        found = solved(random_problem(seed, "binary", True), 1e-7, method)
        assert (found.log[-1].objective if found else np.inf) == pytest.approx(best, abs=1e-4)
        assert not found or found.status == "optimal"


@pytest.mark.parametrize("seed", [seed for seed in range(18) if seed % 3])
def test_hedging_on_mips_has_valid_bounds_and_a_plan_that_costs_what_it_says(seed):
    truth = solved(random_problem(seed, "mixed", True), 1e-7, "ef")
    problem = random_problem(seed, "mixed", True, gap=0.02)
    found = solved(problem, 0.02, "ph")
    last = found.log[-1]
    assert last.bound - 1e-5 <= truth.log[-1].objective <= last.objective + 1e-5
    assert (found.status == "optimal") == (last.gap <= 0.02)
    costs = [plain_cost(problem, at, found.design) for at in range(4)]
    assert found.costs == pytest.approx(costs, rel=0.003, abs=1e-4)
    assert problem.objective(found.design, found.costs) == pytest.approx(last.objective)


@pytest.mark.parametrize("beta", [0, 0.7])
def test_a_plants_extensive_form_is_the_same_with_a_time_limit(beta):
    """With a limit it is stacked from the template, and without one it is joined in Pyomo."""
    study = {"scenarios.synthetic": {"hours": 48, "count": 3}, "solver.method": "ef"}
    joined, stacked = (
        solve_study(overrides=study | {"risk.beta": beta} | limit)
        for limit in ({}, {"solver.time_limit_s": 600})
    )
    assert stacked.status == "optimal"
    assert stacked.objective == pytest.approx(joined.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_cvar_by_phase_is_the_least_value_of_its_formula(seed):
    random = np.random.default_rng(seed)
    count, alpha = int(random.integers(3, 300)), float(random.choice([0.0, 0.5, 0.9, 0.99]))
    costs, chances = random.integers(0, 30, count) * 1.0, random.integers(seed % 2, 4, count) * 1.0
    starts = (0, count // 2)[: 1 + seed % 3 // 2]
    chances[list(starts)] += 1
    risk, chances = RiskMeasure(alpha, 1.0, starts), chances / chances.sum()
    least = sum(
        min(chances[one] @ (at + (costs[one] - at).clip(0) / (1 - alpha)) for at in costs[one])
        for one in risk.phases(count)
    )
    assert risk.cvar(costs, chances) == pytest.approx(least)
