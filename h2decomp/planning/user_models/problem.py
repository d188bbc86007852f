"""Compiles a user's two-stage linear Pyomo model into the problem that the methods solve."""

import contextlib
import hashlib
import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.user_models.loading import UserProblem
from h2decomp.planning.user_models.module import UserModule
from h2decomp.solve.lp.compiler import compile_model
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.probabilities import TOLERANCE, normalised
from h2decomp.solve.program_problem import Programs, problem_of_programs
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.schema import Solver


@dataclass(frozen=True)
class _Outline:
    """The facts about a scenario that are shared with every rank."""

    design_names: list[str]
    maximises: bool
    probability: float | None
    cost: Floats
    lower: Floats
    upper: Floats
    has_integer_recourse: bool
    fingerprint: str
    without_sides: str
    """A fingerprint of all but the rows' bounds."""


def user_problem(
    module: UserModule, risk: RiskMeasure, solver: Solver, ranks: Ranks, notes: Notes
) -> UserProblem:
    names, source = module.scenario_names, module.source
    programs: dict[int, LinearProgram] = {}
    models: dict[int, Any] = {}

    def build(number: int) -> _Outline:
        model = module.model(names[number])
        programs[number], outline = _compile(model, f"{source}, scenario {names[number]}")
        if solver.method == "ef":  # built once, in case the creator draws at random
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
    probabilities = _probabilities(outlines, source, notes)
    is_shared = len({outline.without_sides for outline in outlines}) == 1
    scenarios = Programs(
        source=source,
        design_names=model.design_names,
        scenario_names=names,
        probabilities=probabilities,
        program_of=programs.__getitem__,
        design_cost=probabilities @ [outline.cost for outline in outlines],
        lower=np.max([outline.lower for outline in outlines], axis=0),
        upper=np.min([outline.upper for outline in outlines], axis=0),
        has_integer_recourse=any(outline.has_integer_recourse for outline in outlines),
        random_rows=_random_rows(programs, ranks) if is_shared else None,
    )
    algorithm = solver.chosen_lp_algorithm
    problem = problem_of_programs(scenarios, risk, algorithm, solver.gap, ranks, notes.note)
    if models and not problem.has_integer_recourse:
        problem = replace(problem, model_of=models.__getitem__)
    data = {f"scenario {name}": one.fingerprint for name, one in zip(names, outlines, strict=True)}
    return UserProblem(problem, model.maximises, data)


def _random_rows(programs: dict[int, LinearProgram], ranks: Ranks) -> Flags:
    first = ranks.on_root(lambda: np.array([programs[0].row_lower, programs[0].row_upper]))
    differs = np.zeros(first.shape[1])
    for one in programs.values():
        differs += (first != [one.row_lower, one.row_upper]).any(axis=0)
    return ranks.max_all(differs) > 0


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
            'it pw_repn="INC". Otherwise write them with binary variables.'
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
    shared = hashlib.sha256(repr((program.offset, matrix.shape)).encode())
    for part in (*columns, matrix.data, matrix.indices, matrix.indptr):
        shared.update(part.tobytes())
    return program, _Outline(
        design_names=[variable.name for variable in design],
        maximises=not objectives[0].is_minimizing(),
        probability=None if probability in ("uniform", None) else float(probability),
        cost=program.cost[:size],
        lower=program.lower[:size],
        upper=program.upper[:size],
        has_integer_recourse=bool(program.is_integer[size:].any()),
        without_sides=shared.hexdigest(),
        fingerprint=digest.hexdigest(),
    )


def _probabilities(outlines: list[_Outline], source: str, notes: Notes) -> Floats:
    uniform = 1 / len(outlines)
    given: Floats = np.array(
        [uniform if one.probability is None else one.probability for one in outlines]
    )
    if (probabilities := normalised(given)) is None:
        raise InputError(
            f"{source}: the scenarios' _mpisppy_probability add up to {given.sum():.8g}, and the "
            f"least is {given.min():.3g}. Make each 0 or more and their sum 1, or check --count."
        )
    if abs(given.sum() - 1) > TOLERANCE:
        notes.note(f"The probabilities add up to {given.sum():.8g}, so each is divided by that.")
    return probabilities
