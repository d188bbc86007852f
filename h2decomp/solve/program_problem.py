"""A two-stage problem from its scenarios' matrices, with the recourse that suits them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.common.errors import InputError, some_of
from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.scaling import natural_sizes
from h2decomp.solve.problem import DesignConstraint, FirstStage, Recourse, TwoStageProblem
from h2decomp.solve.recourse.choice import lp_recourse
from h2decomp.solve.recourse.integer.recourse import IntegerRecourse, relaxed
from h2decomp.solve.risk import RiskMeasure


@dataclass(frozen=True)
class Programs:
    """The scenarios of a model. Only `program_of` differs between ranks."""

    source: str
    design_names: list[str]
    scenario_names: list[str]
    probabilities: Floats
    program_of: Callable[[int], LinearProgram]
    """A held scenario's whole program, with the design's columns first."""
    design_cost: Floats
    lower: Floats
    upper: Floats
    has_integer_recourse: bool
    random_rows: Flags | None
    """The rows whose bounds differ, if the scenarios differ in nothing else."""


def problem_of_programs(
    programs: Programs,
    risk: RiskMeasure,
    algorithm: str,
    gap: float,
    ranks: Ranks,
    note: Callable[[str], None],
) -> TwoStageProblem:
    """All ranks call this together."""
    names, program_of = programs.scenario_names, programs.program_of
    first = ranks.on_root(_first_stage, programs)

    def lp_of(program_of: Callable[[int], LinearProgram], algorithm: str) -> Recourse:
        return lp_recourse(program_of, names, first, algorithm, ranks, note, programs.random_rows)

    relaxation = None
    if programs.has_integer_recourse:
        if algorithm == "interior_point":
            raise InputError(
                "solver.lp_algorithm: the second stage has integer variables. Set it to auto or "
                "simplex."
            )
        relaxation = lp_of(lambda at: relaxed(program_of(at)), "simplex")
        size = len(first.names)
        links = ranks.each(lambda at: _linked(program_of(at), size), ranks.share(len(names)))
        is_linked = ranks.max_all(1.0 * np.any([np.zeros(size), *links], axis=0)) > 0
        recourse: Recourse = IntegerRecourse(program_of, names, first, relaxation, is_linked, gap)
    else:
        recourse = lp_of(program_of, algorithm)
    return TwoStageProblem(
        first_stage=first,
        scenario_names=names,
        probabilities=programs.probabilities,
        risk=risk,
        recourse=recourse,
        model_of=None,
        ranks=ranks,
        infeasibility_advice=f"Check the constraints of {programs.source}.",
        program_of=program_of,
        relaxation=relaxation,
    )


def _linked(program: LinearProgram, size: int) -> Flags:
    """The decisions that share a row with a second-stage variable."""
    is_second_stage = program.second_stage_rows(size)
    shares_a_row: Flags = abs(program.matrix[:, :size]).T @ is_second_stage > 0
    return shares_a_row


def _first_stage(programs: Programs) -> FirstStage:
    """Build the first stage, with one scenario's rows that hold only first-stage variables.

    Any such rows of the other scenarios are enforced by feasibility cuts.
    """
    program, names = programs.program_of(0), programs.design_names
    lower, upper = programs.lower, programs.upper
    if crossed := some_of(names[at] for at in np.flatnonzero(lower > upper)):
        raise InputError(
            f"{programs.source}: infeasible: no value of {crossed} fits all its bounds."
        )
    size = len(names)
    linking = program.matrix[:, :size].tocsr()
    alone = np.flatnonzero(~program.second_stage_rows(size))
    rules = [
        DesignConstraint(
            linking.data[own], program.row_lower[row], program.row_upper[row], linking.indices[own]
        )
        for row in alone
        for own in [slice(*linking.indptr[row : row + 2])]
    ]
    # A typical step moves a row by a typical right-hand side, and stays within the bounds.
    steps = natural_sizes(program)[1][:size]
    return FirstStage(
        names=names,
        cost=programs.design_cost,
        lower=lower,
        upper=upper,
        typical=np.where(upper > lower, np.minimum(steps, upper - lower), steps),
        start=np.clip(0.0, lower, upper),
        is_integer=program.is_integer[:size],
        constraints=rules,
    )
