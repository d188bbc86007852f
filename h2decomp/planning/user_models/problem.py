"""Compiles a user's two-stage linear Pyomo model into the problem that the methods solve."""

import contextlib
import hashlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.user_models.module import UserModule
from h2decomp.solve.compiler import compile_model
from h2decomp.solve.highs import LinearProgram
from h2decomp.solve.lp_algorithms import lp_recourse
from h2decomp.solve.problem import DesignConstraint, FirstStage, TwoStageProblem
from h2decomp.solve.risk import RiskMeasure
from h2decomp.solve.scaling import natural_sizes
from h2decomp.study.schema import Solver

_PROBABILITY_TOLERANCE = 1e-6
# Enough for three times 0.33.
_MOST_ROUNDING = 0.0101


@dataclass(frozen=True)
class UserProblem:
    problem: TwoStageProblem
    maximises: bool
    fingerprints: list[str]


@dataclass(frozen=True)
class _Outline:
    """The facts about a scenario that are shared with every rank."""

    design_names: list[str]
    maximises: bool
    probability: float | None
    cost: Floats
    lower: Floats
    upper: Floats
    integer_recourse: list[str]
    fingerprint: str


def user_problem(
    module: UserModule, risk: RiskMeasure, solver: Solver, ranks: Ranks, notes: Notes
) -> UserProblem:
    names, source, method = module.scenario_names, module.source, solver.method
    programs: dict[int, LinearProgram] = {}
    models: dict[int, Any] = {}

    def build(number: int) -> _Outline:
        model = module.model(names[number])
        programs[number], outline = _compile(model, f"{source}, scenario {names[number]}")
        if method == "ef":  # built once, in case the creator draws at random
            models[number] = model
        return outline

    outlines = ranks.concatenate(ranks.each(build, ranks.share(len(names))))
    model = outlines[0]
    refuse(
        f"{source}: scenario {name} differs from {names[0]} in its first-stage variables or its "
        "sense. Give every scenario the same ones."
        for name, other in zip(names, outlines, strict=True)
        if (other.design_names, other.maximises) != (model.design_names, model.maximises)
    )
    integers = next((one.integer_recourse for one in outlines if one.integer_recourse), None)
    if integers and method != "ef":
        raise InputError(
            f"{source}: the second stage has integer variables ({some_of(integers, 3)}). The cuts "
            f"of --method {method} hold only for continuous ones, and relaxing them would solve "
            "another problem. Use --method ef."
        )
    probabilities = _probabilities(outlines, source, notes)
    cost = probabilities @ [outline.cost for outline in outlines]
    lower = np.max([outline.lower for outline in outlines], axis=0)
    upper = np.min([outline.upper for outline in outlines], axis=0)
    if crossed := some_of(model.design_names[at] for at in np.flatnonzero(lower > upper)):
        raise InputError(f"{source}: infeasible: no value of {crossed} fits all its bounds.")
    first = ranks.on_root(lambda: _first_stage(programs[0], model.design_names, cost, lower, upper))
    problem = TwoStageProblem(
        first_stage=first,
        scenario_names=names,
        probabilities=probabilities,
        risk=risk,
        recourse=lp_recourse(
            programs.__getitem__, names, first, solver.chosen_lp_algorithm, ranks, notes.note
        ),
        model_of=models.__getitem__,
        ranks=ranks,
        infeasibility_advice=f"Check the constraints of {source}.",
    )
    return UserProblem(problem, model.maximises, [outline.fingerprint for outline in outlines])


def _compile(model: Any, place: str) -> tuple[LinearProgram, _Outline]:
    from pyomo.common.errors import PyomoException
    from pyomo.environ import Objective, SOSConstraint

    nodes = getattr(model, "_mpisppy_node_list", None)
    if not nodes or not nodes[0].nonant_vardata_list:
        raise InputError(
            f"{place}: no first-stage variables are named. Call "
            "mpisppy.utils.sputils.attach_root_node(model, first_stage_cost, [variables])."
        )
    if len(nodes) > 1:
        raise InputError(f"{place}: has {len(nodes) + 1} stages. Only two can be solved.")
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"{place}: has {len(objectives)} active objectives. Leave exactly one.")
    if sets := some_of(one.name for one in model.component_objects(SOSConstraint, active=True)):
        raise InputError(
            f"{place}: HiGHS cannot solve SOS constraints ({sets}). If Piecewise made them, give "
            'it pw_repn="INC". Otherwise write them with binary variables. Then use --method ef.'
        )
    # mpi-sppy ties these across scenarios in the extensive form only; here they always are.
    root = nodes[0]
    root.nonant_vardata_list += root.nonant_ef_suppl_vardata_list
    root.nonant_ef_suppl_vardata_list = []
    design = root.nonant_vardata_list
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            compiled = compile_model(model, design)
    except (PyomoException, ValueError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{place}: not a linear model that can be solved: {cause}") from None

    probability = getattr(model, "_mpisppy_probability", "uniform")
    program, size = compiled.program, len(design)
    matrix, digest = program.matrix, hashlib.sha256(repr((program.offset, probability)).encode())
    if not (np.isfinite(program.cost).all() and np.isfinite(matrix.data).all()):
        raise InputError(f"{place}: a coefficient is not a finite number. Check the model's data.")
    columns = program.cost, program.lower, program.upper, program.is_integer
    rows = program.row_lower, program.row_upper
    for part in (*columns, *rows, matrix.data, matrix.indices, matrix.indptr):
        digest.update(part.tobytes())
    integers = size + np.flatnonzero(program.is_integer[size:])
    return program, _Outline(
        design_names=[variable.name for variable in design],
        maximises=not objectives[0].is_minimizing(),
        probability=None if probability in ("uniform", None) else float(probability),
        cost=program.cost[:size],
        lower=program.lower[:size],
        upper=program.upper[:size],
        integer_recourse=[compiled.variables[at].name for at in integers[:3]],
        fingerprint=digest.hexdigest(),
    )


def _probabilities(outlines: list[_Outline], source: str, notes: Notes) -> Floats:
    uniform = 1 / len(outlines)
    given: Floats = np.array(
        [uniform if one.probability is None else one.probability for one in outlines]
    )
    error = abs(given.sum() - 1)
    # An error as large as a scenario's probability is more likely a wrong --count.
    rounding = min(_MOST_ROUNDING, given[given > 0].min(initial=1.0) / 2)
    if not (given.min() >= 0 and error <= max(rounding, _PROBABILITY_TOLERANCE)):
        raise InputError(
            f"{source}: the scenarios' _mpisppy_probability add up to {given.sum():.8g}, and the "
            f"least is {given.min():.3g}. Make each 0 or more and their sum 1, or check --count."
        )
    if error > _PROBABILITY_TOLERANCE:
        notes.note(f"The probabilities add up to {given.sum():.8g}, so each is divided by that.")
    return given / float(given.sum())


def _first_stage(
    program: LinearProgram, names: list[str], cost: Floats, lower: Floats, upper: Floats
) -> FirstStage:
    """Build the first stage, with one scenario's rows that hold only first-stage variables.

    Any such rows of the other scenarios are enforced by feasibility cuts.
    """
    size, rows = len(names), program.matrix.tocsr()
    linking = rows[:, :size]
    alone = np.flatnonzero(np.diff(rows[:, size:].indptr) == 0)
    rules = [
        DesignConstraint(coefficients, program.row_lower[row], program.row_upper[row])
        for row, coefficients in zip(alone, linking[alone].toarray(), strict=True)
    ]
    # A typical step moves a row by a typical right-hand side, and stays within the bounds.
    steps = natural_sizes(program)[1][:size]
    return FirstStage(
        names=names,
        cost=cost,
        lower=lower,
        upper=upper,
        typical=np.where(upper > lower, np.minimum(steps, upper - lower), steps),
        start=np.clip(0.0, lower, upper),
        is_integer=program.is_integer[:size],
        constraints=rules,
    )
