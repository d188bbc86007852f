"""The extensive form: all scenarios' Pyomo models as one program. It is the slow reference."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, some_of
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.scaling import natural_sizes, scales_of
from h2decomp.solve.methods.benders.level_method import first_design
from h2decomp.solve.methods.extensive_form.stacking import programs_of, scenario_values
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import NoPlanError, Progress, Solution, Status
from h2decomp.solve.runtime import deadline
from h2decomp.solve.settings import Settings
from h2decomp.solve.verification import disagreement

# No looser than the recourse, which must be able to run the design.
_TOLERANCE = 1e-8
# As a share of a row's terms.
_ACCEPTED_VIOLATION = 1e-6
# The cost scale is at least this share of the cost of a typical step in every decision.
_LEAST_STEP = 1e-3


def solve_extensive(
    problem: TwoStageProblem,
    settings: Settings,
    progress: Progress,
    extensive_form: Callable[[TwoStageProblem], LinearProgram],
) -> Solution:
    with problem.stopwatch.timing("master"):
        # Joining the Pyomo models can take longer than a time limit, and cannot be cut short.
        limit_s = progress.time_limit_s
        is_stacked = limit_s is not None and problem.program_of is not None
        program = extensive_form(replace(problem, model_of=None) if is_stacked else problem)
        scales = scales_of(program)
        options: dict[str, Any] = {
            "mip_rel_gap": progress.target_gap,
            "mip_abs_gap": 0.0,
            "primal_feasibility_tolerance": _TOLERANCE,
            "mip_feasibility_tolerance": _TOLERANCE,
        }
        if not program.is_integer.any():
            options["solver"] = settings.ef_algorithm
        task = scales.apply(program), options, progress.is_over
        if limit_s is None:
            answer = deadline.solve(*task)
        else:
            answer = deadline.solve_apart(*task, limit_s - progress.seconds)
    first = problem.first_stage
    if answer.ending == "infeasible":
        raise problem.infeasible()
    if answer.ending == "unbounded":
        free = np.array(first.names)[np.isinf(first.lower) | np.isinf(first.upper)]
        raise InputError(
            "unbounded: the objective improves without limit. Give a finite bound to "
            f"{some_of(free) or 'the variables that earn'}, or check the prices that make it pay."
        )
    if answer.values is not None:
        values = scales.columns * answer.values
        design = first.rounded_into_bounds(values[: len(first.names)])
        objective, bound = scales.money * answer.objective, scales.money * answer.bound
        costs = _costs_of(problem, progress, design, values)
        doubt = _offer_if_confirmed(problem, progress, design, costs, objective, bound)
    else:
        # An LP that is cut short has neither plan nor bound, so the first guess is all there is.
        design = first_design(problem)
        costs = problem.cuts_at(design).costs
        progress.offer(design, problem.objective(design, costs), costs)
        doubt = None
    status = progress.end_iteration(progress.cost_scale, dict, progress.is_stop_requested())
    if doubt:
        return replace(progress.solution(Status.UNCERTIFIED), doubt=doubt)
    return progress.solution(status or Status.STALLED)


def _costs_of(
    problem: TwoStageProblem, progress: Progress, design: Floats, values: Floats
) -> Floats:
    """Price the design again. MIPs can take long, so HiGHS's feasible solutions count too."""
    if not problem.has_integer_recourse:
        return problem.cuts_at(design).costs
    programs, first = programs_of(problem), problem.first_stage
    solutions = scenario_values(programs, len(design), problem.risk, values)
    costs: Floats = np.array(list(map(_cost_if_feasible, programs, solutions)))
    costs -= first.cost @ design
    if np.isfinite(costs).all() and progress.is_over():
        return costs
    return np.minimum(costs, problem.cuts_at(design).costs)


def _cost_if_feasible(program: LinearProgram, values: Floats) -> float:
    values = np.where(program.is_integer, values.round(), values).clip(program.lower, program.upper)
    activity, sizes = program.matrix @ values, abs(program.matrix) @ np.abs(values)
    violation = np.maximum(program.row_lower - activity, activity - program.row_upper)
    allowed = _ACCEPTED_VIOLATION * np.maximum(sizes, 1 / natural_sizes(program)[0])
    is_feasible = (violation <= allowed).all()
    return float(program.cost @ values) + program.offset if is_feasible else np.inf


def _offer_if_confirmed(
    problem: TwoStageProblem,
    progress: Progress,
    design: Floats,
    costs: Floats,
    objective: float,
    bound: float,
) -> str | None:
    """If the scenarios' costs refute HiGHS, keep the price that they give, and say why."""
    if blocked := some_of(np.array(problem.scenario_names)[np.isinf(costs)]):
        raise NoPlanError(
            f"the extensive form's plan only just meets the constraints of {blocked}, and fails "
            "them when checked. Narrow the widest bounds, or try another --method."
        )
    price = problem.objective(design, costs)
    unit_costs = np.abs(problem.first_stage.cost)
    terms = unit_costs @ np.abs(design) + problem.probabilities @ np.abs(costs)
    # A plan of nothing has no terms, but the solver's rounding is still there.
    step_cost = unit_costs @ problem.first_stage.typical
    progress.cost_scale = float(max(terms, _LEAST_STEP * step_cost))
    allowed = progress.target_gap * progress.gap_base(price)
    if doubt := disagreement(objective, bound, price, allowed, progress.cost_scale):
        progress.offer(design, price, costs)
        progress.lower_bound = -np.inf
    else:
        # A MIP that stops early leaves room in its scenarios, which pricing them takes up.
        progress.offer(design, max(min(objective, price), bound), costs)
        progress.raise_bound(bound)
    return doubt
