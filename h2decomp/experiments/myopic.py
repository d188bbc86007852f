"""The myopic policy: it builds as if the first phase never ended, and adapts only later."""

from dataclasses import replace

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.plant import Plant
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Status


def myopic_problem(
    whole: TwoStageProblem, first_plant: Plant, variants: StudyVariants, notes: Notes
) -> TwoStageProblem:
    """The whole life's problem, with the first phase's decisions fixed at its own optimum."""
    alone = variants.with_recourse(first_plant).problem()
    solution = variants.solve(alone, first_plant.study.solver)
    if solution.status is not Status.OPTIMAL:
        notes.warn("The plan for the first phase alone was not proven optimal.")
    first, size = whole.first_stage, len(solution.design)
    lower, upper, start = (
        np.append(solution.design, ends[size:]) for ends in (first.lower, first.upper, first.start)
    )
    if (beyond := np.flatnonzero((lower < first.lower) | (upper > first.upper))).size:
        raise InputError(
            f"infeasible: the first phase alone would choose a {first.names[beyond[0]]} that a "
            "later phase does not allow. Add expand = true to that phase, or widen its range."
        )
    return replace(whole, first_stage=replace(first, lower=lower, upper=upper, start=start))
