"""The extensive form: all scenarios' Pyomo models as one program. It is the slow reference."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, some_of
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.scaling import natural_sizes, scales_of
from h2decomp.solve.methods.benders.level_method import cost_scale_of, first_design
from h2decomp.solve.methods.benders.master import Master
from h2decomp.solve.methods.extensive_form.stacking import programs_of, scenario_values
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import NoPlanError, Progress, Solution, Status
from h2decomp.solve.runtime import deadline
from h2decomp.solve.settings import GROUPED_CUTS, Settings
from h2decomp.solve.verification import disagreement

# No looser than the recourse, which must be able to run the design.
_TOLERANCE = 1e-8
# As a share of a row's terms.
_ACCEPTED_VIOLATION = 1e-6
# The cost scale is at least this share of the cost of a typical step in every decision.
_LEAST_STEP = 1e-3
_MOST_REPAIRS = 10
_NO_PROOF = (
    "The plan is not certified: HiGHS calls it optimal, but its prices prove no bound. Narrow the "
    "widest bounds, lower the largest penalty, or try another --method."
)
# With more entries, Pyomo's compiler and HiGHS's presolve would each keep Ctrl-C waiting.
_MOST_ENTRIES_IN_PROCESS = 200_000


def solve_extensive(
    problem: TwoStageProblem,
    settings: Settings,
    progress: Progress,
    extensive_form: Callable[[TwoStageProblem], LinearProgram],
) -> Solution:
    answer = deadline.Answer("stopped")
    with problem.stopwatch.timing("master"), contextlib.suppress(stopping.AbandonedError):
        answer = _answer(problem, settings, progress, extensive_form)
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
        values, objective, bound = answer.values, answer.objective, answer.bound
        design = first.rounded_into_bounds(values[: len(first.names)])
        if problem.has_integer_recourse:
            costs = _costs_with_integers(problem, progress, design, values)
        else:
            design, costs = _priced_near(problem, design)
        doubt = _offer_if_confirmed(problem, progress, design, costs, objective, bound)
        if answer.ending == "optimal" and bound == -np.inf:
            doubt = doubt or _NO_PROOF
    else:
        # An LP that is cut short has neither plan nor bound, so the first guess is all there is.
        design = first_design(problem, progress)
        costs = problem.cuts_at(design).costs
        progress.offer(design, problem.objective(design, costs), costs)
        doubt = None
    status = progress.end_iteration(progress.cost_scale, dict, progress.is_stop_requested())
    if doubt:
        return replace(progress.solution(Status.UNCERTIFIED), doubt=doubt)
    return progress.solution(status or Status.STALLED)


def _answer(
    problem: TwoStageProblem,
    settings: Settings,
    progress: Progress,
    extensive_form: Callable[[TwoStageProblem], LinearProgram],
) -> deadline.Answer:
    """HiGHS's answer, in the problem's own units."""
    limit_s, program_of = progress.time_limit_s, problem.program_of
    entries = program_of(0).matrix.nnz * len(problem.probabilities) if program_of else 0
    is_apart = limit_s is not None or entries > _MOST_ENTRIES_IN_PROCESS
    with stopping.when(progress.is_over):
        # Joining the Pyomo models takes long, and cannot be cut short.
        is_stacked = is_apart and program_of is not None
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
    seconds = np.inf if limit_s is None else limit_s - progress.seconds
    answer = deadline.solve_apart(*task, seconds) if is_apart else deadline.solve(*task)
    values = None if answer.values is None else scales.columns * answer.values
    money = scales.money
    return deadline.Answer(answer.ending, values, money * answer.objective, money * answer.bound)


def _priced_near(problem: TwoStageProblem, design: Floats) -> tuple[Floats, Floats]:
    """The design and its costs. One that is feasible only within a tolerance is moved inside."""
    cuts = problem.cuts_at(design)
    if np.isinf(cuts.costs).any():
        master, centre = Master(problem, GROUPED_CUTS, cost_scale_of(problem, cuts)), design
        for _ in range(_MOST_REPAIRS):
            master.add(design, cuts)
            design = master.nearest_allowed(centre)
            if np.isfinite((cuts := problem.cuts_at(design)).costs).all():
                break
    return design, cuts.costs


def _costs_with_integers(
    problem: TwoStageProblem, progress: Progress, design: Floats, values: Floats
) -> Floats:
    """Price the design again. MIPs can take long, so HiGHS's feasible solutions count too."""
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
