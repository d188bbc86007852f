"""Small two-stage LPs with every kind of bound and row, and their extensive forms by HiGHS."""

from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.sparse

from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import FirstStage, TwoStageProblem
from h2decomp.solve.recourse.choice import lp_recourse
from h2decomp.solve.risk import RiskMeasure


def random_problem(seed):
    """Small whole numbers make ties, and so degeneracy. Some are infeasible, some unbounded."""
    random = np.random.default_rng(seed)
    count, size = random.integers(1, 7), random.integers(1, 5)
    height, width = random.integers(1, 12), size + random.integers(1, 16)
    is_coarse, is_wild = random.random() < 0.5, random.random() < 0.3

    def draw(shape, low=-3, high=3):
        values = random.uniform(low, high, shape)
        return values.round() if is_coarse else values

    pattern = draw((height, width)) * (random.random((height, width)) < 0.35)
    pattern[-1] = pattern[0] if random.random() < 0.3 else pattern[-1]
    lower = random.choice([0.0, 0.0, -2.0, -np.inf], width)
    upper = random.choice([np.inf, np.inf, 5.0, 0.0], width)
    lower[:size], upper[:size] = 0.0, random.choice([6.0, 6.0, 0.0, np.inf], size)
    below, above = random.choice([0.0, 0.0, 1.0, np.inf], (2, height))
    point = np.clip(draw(width), lower, upper)
    design_cost = draw(size, -1 if is_wild else 0, 3) * np.where(np.isinf(upper[:size]), 30, 1)
    programs = []
    for _ in range(count):
        matrix = pattern * (random.choice([1.0, 1.5], pattern.shape) if seed % 2 else 1.0)
        point[size:] = np.clip(draw(width), lower, upper)[size:]
        rows = matrix @ point + is_wild * draw(height) * (random.random(height) < 0.1)
        # Costs that some prices pay for keep the second stage bounded.
        prices = np.clip(draw(height), -3.0 * np.isfinite(above), 3.0 * np.isfinite(below))
        reduced = np.clip(draw(width), -3.0 * np.isfinite(upper), 3.0 * np.isfinite(lower))
        cost = matrix.T @ prices + reduced + is_wild * (random.random(width) < 0.03)
        cost[:size] = design_cost
        programs.append(
            LinearProgram(
                cost=cost,
                offset=float(draw(()) * 10),
                lower=lower,
                upper=upper,
                is_integer=np.zeros(width, dtype=bool),
                matrix=scipy.sparse.csc_array(matrix),
                row_lower=rows - below,
                row_upper=rows + above,
            )
        )
    is_integer = (random.random(size) < 0.15) & np.isfinite(upper[:size])
    names, weights = [f"x{at}" for at in range(size)], random.integers(1, 4, count)
    ones = np.ones(size)
    first = FirstStage(names, design_cost, lower[:size], upper[:size], ones, 0 * ones, is_integer)
    scenarios = [f"s{at}" for at in range(count)]
    recourse = lp_recourse(programs.__getitem__, scenarios, first, "interior_point", Ranks(), len)
    problem = TwoStageProblem(
        first_stage=first,
        scenario_names=scenarios,
        probabilities=weights / weights.sum(),
        risk=RiskMeasure(random.choice([0.5, 0.9]), random.choice([0.0, 0.6, 1.0])),
        recourse=recourse,
        model_of=None,
        ranks=Ranks(),
        infeasibility_advice="",
    )
    return problem, programs


def true_optimum(problem, programs):
    """A number, or "infeasible" or "unbounded". The columns: design, VaR, then each scenario's."""
    first, size = problem.first_stage, len(problem.first_stage.names)
    alpha, beta = problem.risk.alpha, problem.risk.beta
    shared, own, cost, sides = [], [], [first.cost, [beta]], []
    bounds = [np.array([[*first.lower, -np.inf], [*first.upper, np.inf]])]
    for chance, one in zip(problem.probabilities, programs, strict=True):
        matrix = one.matrix.toarray()
        shared.append(scipy.linalg.block_diag(matrix[:, :size], [[1.0]]))
        own.append(scipy.linalg.block_diag(matrix[:, size:], [[1.0]]))
        own[-1][-1, :-1] = -one.cost[size:]
        cost += [chance * (1 - beta) * one.cost[size:], [chance * beta / (1 - alpha)]]
        sides.append([[*one.row_lower, one.offset], [*one.row_upper, np.inf]])
        bounds.append([[*one.lower[size:], 0.0], [*one.upper[size:], np.inf]])
    whole = np.hstack([np.vstack(shared), scipy.linalg.block_diag(*own)])
    program = LinearProgram(
        np.concatenate(cost),
        (1 - beta) * problem.probabilities @ [one.offset for one in programs],
        *np.hstack(bounds),
        np.append(first.is_integer, np.zeros(whole.shape[1] - size, dtype=bool)),
        scipy.sparse.csc_array(whole),
        *np.hstack(sides),
    )
    solver = highs.new_highs(mip_rel_gap=0.0, mip_feasibility_tolerance=1e-9)
    highs.load(solver, replace(program, cost=0 * program.cost))
    if highs.run(solver) == highs.Outcome.kInfeasible:
        return "infeasible"
    highs.load(solver, program)
    return (
        solver.getObjectiveValue() if highs.run(solver) == highs.Outcome.kOptimal else "unbounded"
    )
