"""A stop acts in the middle of a pass, of an LP and of a master problem. No test reads a clock."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import plant_of
from scipy import sparse

from h2decomp.common import stopping
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import problem_of
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.methods.benders import level_method
from h2decomp.solve.methods.benders.master import Master
from h2decomp.solve.mpisppy.wheel import spin_without_spokes
from h2decomp.solve.problem import Delegate, Recourse
from h2decomp.solve.program_problem import Programs, problem_of_programs
from h2decomp.solve.progress import NoPlanError, Progress
from h2decomp.solve.risk import RiskMeasure
from h2decomp.solve.settings import Settings


class Counting(Delegate):
    count = 0
    cuts = Recourse.cuts

    def cut(self, scenario, design):
        self.count += 1
        return super().cut(scenario, design)


def plant_problem(count, hours, recourse):
    prices = np.random.default_rng(0).normal(50, 40, (count, hours))
    plant = plant_of({"solver.lp_algorithm": "simplex"}, prices, np.ones((count, hours)))
    return problem_of(plant, make_recourse(plant, recourse, len))


def knapsacks(size=120, rows=50, slack=0.75):
    """Binary decisions under rows that keep HiGHS busy for far longer than a test may take."""
    weights = np.random.default_rng(0).integers(1, 100, (rows + 1, size)) * 1.0
    own = sparse.csc_array(np.eye(1, size))
    program = LinearProgram(
        cost=np.append(weights[-1], 1.0),
        offset=0.0,
        lower=np.zeros(size + 1),
        upper=np.append(np.ones(size), np.inf),
        is_integer=np.arange(size + 1) < size,
        matrix=sparse.block_array(
            [[sparse.csc_array(weights[:-1]), None], [own, [[1]]]], format="csc"
        ),
        row_lower=np.append(slack * weights[:-1].sum(axis=1), 2.0),
        row_upper=np.full(rows + 1, np.inf),
    )
    programs = Programs(
        "knapsacks", [f"x{at}" for at in range(size)], ["only"], np.ones(1), lambda _: program,
        weights[-1], np.zeros(size), np.ones(size), False, None,
    )  # fmt: skip
    return problem_of_programs(programs, RiskMeasure(), "simplex", 1e-4, Ranks(), len)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "count"), [("benders", 40), ("benders", 200), ("ph", 40)])
@pytest.mark.parametrize("later", [5, 70, 130])
def test_a_stop_in_the_middle_of_a_pass_keeps_the_last_plan(method, count, later):
    plain = plant_problem(count, 12, "kernel")
    recourse, asked_at = Counting(plain.recourse), []
    progress = Progress(1e-9, on_step=lambda _: asked_at.append(recourse.count + later))
    progress.is_stop_requested = lambda: bool(asked_at) and recourse.count >= asked_at[0]
    problem = replace(plain, recourse=recourse, cut_pool=[])
    solution = spin_without_spokes(problem, Settings(method), progress)
    assert (solution.status, recourse.count) == ("interrupted", asked_at[0])
    price = plain.objective(solution.design, plain.cuts_at(solution.design).costs)
    assert solution.log[-1].objective == pytest.approx(price)
    assert not any(cuts.is_abandoned for _, cuts in problem.cut_pool)


@pytest.mark.slow
def test_a_long_simplex_solve_is_abandoned_and_the_recourse_still_works():
    problem, calls = plant_problem(1, 2000, "lp"), itertools.count()
    design = problem.first_stage.start
    problem.recourse._lp.stage_of(0)
    assert problem.cuts_at(design, lambda: next(calls) > 20).is_abandoned
    assert next(calls) < 30
    kernel = plant_problem(1, 2000, "kernel")
    assert problem.cuts_at(design).costs == pytest.approx(kernel.cuts_at(design).costs)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["benders", "ph", "ef"])
def test_a_stop_during_a_hard_first_stage_gives_a_plan(method):
    problem = knapsacks()
    solution = spin_without_spokes(
        problem, Settings(method), Progress(1e-9, None, None, lambda: True)
    )
    assert solution.status == "interrupted" and problem.first_stage.allows(solution.design)


def test_a_stop_before_any_whole_design_is_found_says_so(monkeypatch):
    monkeypatch.setattr(level_method, "_GRACE_S", 0.0)
    with pytest.raises(NoPlanError, match=r"stopped \(time_limit\).*Allow more time"):
        level_method.first_design(knapsacks(), Progress(1e-4, 0.0))


@pytest.mark.slow
def test_an_abandoned_tree_keeps_a_valid_bound():
    problem, calls = knapsacks(14, 5), itertools.count()
    master = Master(problem, 1, 100.0)
    master.add(np.ones(14), problem.cuts_at(np.ones(14)))
    with pytest.raises(stopping.AbandonedError), stopping.when(lambda: next(calls) > 4):
        master.minimum()
    assert -np.inf < master.bound_so_far() < master.minimum().bound
