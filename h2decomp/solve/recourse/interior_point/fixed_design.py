"""Pricing scenarios at a fixed design. Each takes its own steps."""

import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Floats
from h2decomp.solve.recourse.interior_point import mehrotra
from h2decomp.solve.recourse.interior_point.certificate import (
    ACCEPTED_GAP,
    Priced,
    dual_bound,
    feasibility_cut,
    optimality_cut,
)
from h2decomp.solve.recourse.interior_point.standard_form import Point
from h2decomp.solve.recourse.interior_point.system import Group, System
from h2decomp.solve.runtime.threads import on_threads

# A dual objective this many times the primal one points to a ray.
_DIVERGING = 1e3


@np.errstate(all="ignore")  # a scenario that breaks down must not disturb the others
def price(group: Group, design: Floats, design_cost: float) -> list[Priced | None]:
    """Return each scenario's cut and solution, or `None` where the method stalls.

    `design_cost` is part of the whole cost, of which the accepted gap is a share.
    """
    blocks, no_design = group.blocks, np.zeros(0)
    system = System([group], design, no_design)
    on_threads(lambda at: system.load(at, mehrotra.start(blocks[at], design)), range(len(blocks)))
    fixed = np.array([block.constant + block.design_cost @ design for block in blocks])
    least_sizes = np.array([design_cost / block.cost_scale + 1 for block in blocks])
    barrier = max(blocks[0].form.barrier_weights.sum(), 1)
    courses = [mehrotra.Course() for _ in blocks]
    best: dict[int, Point] = {}
    found: dict[int, Priced | None] = {}

    steps = np.zeros((2, len(blocks)))
    for _ in range(mehrotra.MOST_ITERATIONS):
        stopping.check()
        now = system.advance(steps, no_design)
        residuals = now.infeasibility_cost + now.unpaid_cost
        sizes = np.abs(now.primal_cost + fixed) + least_sizes
        gaps = np.maximum(np.abs(now.primal_cost - now.dual_cost), now.complementarity)
        gaps = (gaps + residuals) / sizes
        errors = gaps + now.errors
        for at in np.flatnonzero(system.is_active).tolist():
            if courses[at].improves(gaps[at], errors[at]):
                if errors[at] < ACCEPTED_GAP:
                    best[at] = system.point(at)
            elif now.dual_cost[at] - now.primal_cost[at] > _DIVERGING * sizes[at]:
                found[at] = feasibility_cut(blocks[at], design, system.point(at).dual)
            is_over = courses[at].is_over or found.get(at) or not errors[at] < np.inf
            system.is_active[at] = not is_over
        if not system.is_active.any():
            break
        change = mehrotra.predicted_change(system.direction(no_design))
        system.aim(mehrotra.centring(now.complementarity, change, residuals, sizes) / barrier)
        boldness = np.array([course.boldness for course in courses])
        steps = mehrotra.step_lengths(system.direction(no_design), boldness) * system.is_active

    def answer(at: int) -> Priced | None:
        if found.get(at) or at not in best:
            return found.get(at)
        primal, _, duals = best[at]
        bound = dual_bound(blocks[at], duals)
        return bound and optimality_cut(blocks[at], design, design_cost, primal, duals, bound)

    return on_threads(answer, range(len(blocks)))
