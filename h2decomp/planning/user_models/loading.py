"""Loading a user's Pyomo model or an SMPS instance as a two-stage problem."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from h2decomp.common.errors import InputError, some_of
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.frontends.smps.files import is_instance
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.schema import ModelStudy

if TYPE_CHECKING:
    from h2decomp.frontends.smps.instance import Instance


@dataclass(frozen=True)
class UserProblem:
    problem: TwoStageProblem
    maximises: bool
    fingerprints: dict[str, str]
    """They identify the data, under names that the user knows."""
    doubt_of_sense: str | None = None
    """What to add if the problem turns out to be unbounded."""


def load_model(study: ModelStudy, ranks: Ranks, notes: Notes) -> UserProblem:
    """Build this rank's scenarios. All ranks call this together."""
    if study.solver.recourse == "kernel":
        raise InputError("solver.recourse: the kernel solves only plants. Use auto or lp.")
    if is_instance(Path(study.source)):
        return instance_problem(read_instance(study, ranks, notes), study, ranks, notes)
    from h2decomp.planning.user_models.module import UserModule
    from h2decomp.planning.user_models.problem import user_problem

    if (count := study.count) is None:
        raise InputError(
            f"{study.source}: a Pyomo model needs its number of scenarios. Add --count N."
        )
    if study.seed is not None:
        raise InputError("--seed is for an SMPS instance. Give a model's own with --set model.KEY.")
    if study.sense:
        raise InputError("--sense is for an SMPS instance. Set a model's own in its Objective.")
    module = ranks.together(lambda: UserModule(study.source, count, study.model))
    return user_problem(module, _risk_of(study), study.solver, ranks, notes)


def read_instance(study: ModelStudy, ranks: Ranks, notes: Notes) -> "Instance":
    from h2decomp.frontends.smps.instance import Instance

    if study.model:
        keys = some_of(f"model.{key}" for key in study.model)
        raise InputError(f"--set {keys}: an SMPS instance has no options. Leave them out.")
    if study.seed is not None and study.count is None:
        raise InputError("--seed is for a sample. Add --count N, or leave it out.")
    maximises = None if study.sense is None else study.sense == "maximise"
    return ranks.together(lambda: Instance(Path(study.source), notes.note, maximises))


def instance_problem(
    instance: "Instance", study: ModelStudy, ranks: Ranks, notes: Notes, stream: int = 0
) -> UserProblem:
    """Samples of different streams are independent of each other, whatever their seeds."""
    from h2decomp.frontends.smps.instance import numbered
    from h2decomp.solve.program_problem import Programs, problem_of_programs

    if (count := study.count) is None:
        names, probabilities, values = instance.listed(ranks.share)
    else:
        names, probabilities = numbered(count), np.full(count, 1 / count)
        values = ranks.together(
            lambda: instance.sampled(ranks.share(count), study.seed or 0, stream)
        )
        notes.note(
            f"The scenarios are a sample of {count:,} draws. The bounds hold for this sample; "
            "`h2decomp confidence` estimates those of the whole instance."
        )
    first_held, size = ranks.share(len(names)).start, len(instance.design_names)

    def program_of(number: int) -> LinearProgram:
        return instance.program(values[number - first_held])

    first = ranks.on_root(program_of, 0)
    programs = Programs(
        source=study.source,
        design_names=instance.design_names,
        scenario_names=names,
        probabilities=probabilities,
        program_of=program_of,
        design_cost=first.cost[:size],
        lower=first.lower[:size],
        upper=first.upper[:size],
        has_integer_recourse=bool(first.is_integer[size:].any()),
        random_rows=instance.random_rows,
    )
    algorithm, gap = study.solver.chosen_lp_algorithm, study.solver.gap
    problem = problem_of_programs(programs, _risk_of(study), algorithm, gap, ranks, notes.note)
    data = {"the instance": instance.fingerprint()}
    return UserProblem(problem, instance.maximises, data, instance.doubt_of_sense)


def method_for(problem: TwoStageProblem, study: ModelStudy, notes: Notes) -> str:
    """Benders' cuts close the gap of an integer second stage only if the first stage is binary."""
    from h2decomp.solve.recourse.integer.recourse import IntegerRecourse

    solver, recourse = study.solver, problem.recourse
    if solver.method != "benders" or not isinstance(recourse, IntegerRecourse):
        return solver.method
    if recourse.lifts_cuts:
        return "benders"
    cause = "the second stage has integer variables, and the first stage is not binary"
    if "method" in solver.model_fields_set:
        raise InputError(
            f"{study.source}: {cause}, so Benders' cuts cannot close the gap. Use --method ph or "
            "--method ef."
        )
    notes.note(f"Progressive hedging solves this, because {cause}.")
    return "ph"


def _risk_of(study: ModelStudy) -> RiskMeasure:
    return RiskMeasure(study.risk.alpha, study.risk.beta)
