"""A first plan for a plant that takes the LP, from the kernel on a simpler plant."""

from dataclasses import replace

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import problem_of
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import kernel_obstacle, make_recourse, simplified
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress, Solution
from h2decomp.solve.settings import Settings
from h2decomp.solve.wheel import spin_without_spokes

_GAP, _EXCESS = 3e-3, 0.02
# Shorter scenarios are solved before the kernel is loaded.
_LEAST_HOURS = 1000


def with_head_start(problem: TwoStageProblem, plant: Plant, notes: Notes) -> TwoStageProblem:
    """It only steers the search: no cut or bound is carried over. All ranks call it together."""
    study, first = plant.study, problem.first_stage
    is_slow = (
        study.battery or study.electrolyser.ties_hours
    ) and plant.scenarios.hours >= _LEAST_HOURS
    if not is_slow or study.solver.method == "ef" or (first.lower == first.upper).all():
        return problem
    if kernel_obstacle(plant := simplified(plant)):
        return problem

    def solve(ranks: Ranks) -> Solution:
        quick = replace(problem_of(plant, recourse), ranks=ranks)
        return spin_without_spokes(quick, Settings(), Progress(_GAP))

    recourse = make_recourse(plant, "kernel", notes.note)
    try:
        found = plant.ranks.job(solve)
    except InputError:  # the battery may be what makes it feasible
        return problem
    sizes = dict(zip(first.names, first.start, strict=True)) | plant.by_key(found.design)
    start = np.array([sizes[name] for name in first.names])
    return replace(problem, first_stage=replace(first, start=start, start_excess=_EXCESS))
