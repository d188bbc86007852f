"""The extensive form: all scenarios' Pyomo models as one LP. Slow, and the plain truth."""

from collections.abc import Callable
from typing import Any

import numpy as np

from h2decomp.errors import H2DecompError, InputError, some_of
from h2decomp.solve import highs
from h2decomp.solve.compiler import compile_model
from h2decomp.solve.highs import LinearProgram, Outcome
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress, Solution, Status
from h2decomp.solve.sppy import add_cvar, create_EF

ModelMaker = Callable[[int], Any]
"""Builds a scenario's Pyomo model, with mpi-sppy's root node attached."""


def extensive_form(problem: TwoStageProblem, model_of: ModelMaker) -> LinearProgram:
    """The design's columns come first."""
    risk = problem.risk

    def scenario(name: str) -> Any:
        number = int(name.removeprefix("scenario"))
        model = model_of(number)
        model._mpisppy_probability = float(problem.probabilities[number])
        if not risk.is_neutral:
            # The design's cost is certain, so CVaR of the total is that plus CVaR of the rest.
            add_cvar(
                model, cvar_weight=risk.beta, cvar_alpha=risk.alpha, cvar_mean_weight=1 - risk.beta
            )
        return model

    names = [f"scenario{number}" for number in range(len(problem.scenario_names))]
    form = create_EF(names, scenario, suppress_warnings=True, nonant_for_fixed_vars=True)
    design = [form.ref_vars["ROOT", at] for at in range(len(problem.first_stage.names))]
    return compile_model(form, design).program


def solve_extensive(
    problem: TwoStageProblem, model_of: ModelMaker, progress: Progress, algorithm: str = "choose"
) -> Solution:
    """One process must hold all the scenarios."""
    program = extensive_form(problem, model_of)
    solver = highs.new_highs(solver=algorithm, mip_rel_gap=progress.target_gap, mip_abs_gap=0.0)
    highs.load(solver, program)
    if progress.time_limit_s is not None:
        solver.setOptionValue("time_limit", max(progress.time_limit_s - progress.seconds, 0.0))
    outcome = highs.run(solver)
    first, info = problem.first_stage, solver.getInfo()
    if outcome == Outcome.kInfeasible:
        raise problem.infeasible()
    if outcome in (Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible):
        free = [
            n
            for n, *ends in zip(first.names, first.lower, first.upper, strict=True)
            if np.isinf(ends).any()
        ]
        raise InputError(
            "unbounded: the objective improves without limit. Give a finite bound to "
            f"{some_of(free) or 'the variables that earn'}, or check the prices that make it pay."
        )
    if outcome not in (Outcome.kOptimal, Outcome.kTimeLimit):
        raise highs.failure(solver, "the extensive form")
    is_mixed_integer = program.is_integer.any()
    if outcome == Outcome.kTimeLimit and not (is_mixed_integer and highs.has_solution(solver)):
        raise H2DecompError(
            "the time limit passed before the extensive form had any plan. "
            "Allow more time, or use --method benders."
        )
    design = first.tidied(np.array(solver.getSolution().col_value[: len(first.names)]))
    progress.offer(design, info.objective_function_value)
    progress.raise_bound(info.mip_dual_bound if is_mixed_integer else progress.objective)
    progress.record()
    return progress.solution(progress.status() or Status.STALLED)
