"""Estimates a plan's true optimality gap by replications (Mak, Morton and Wood, 1999)."""

from collections.abc import Callable

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Solution


def replicated_gaps(
    problem: TwoStageProblem,
    design: Floats,
    replications: int,
    solve: Callable[[TwoStageProblem], Solution],
) -> Floats:
    """Split the scenarios into batches, and return the design's optimality gap on each.

    If the scenarios are independent draws that the design was not optimised on, the expectation of
    each gap is at least the true gap. A gap is infinite if the design is infeasible, or if the
    batch's solve ends without a bound.
    """
    costs, chances, risk = problem.cuts_at(design).costs, problem.probabilities, problem.risk
    if not np.isfinite(costs).all():
        return np.full(replications, np.inf)
    # Shuffled, because stacked folders are in the order of their kind.
    order, gaps = np.random.default_rng(0).permutation(len(costs)), []
    for members in np.array_split(order, replications):
        # A batch's own value at risk would flatter the design, so the others' stands in.
        others = np.setdiff1d(order, members)
        at_risk = risk.value_at_risk(costs[others], chances[others] / chances[others].sum())
        tail = at_risk + np.maximum(costs[members] - at_risk, 0) / (1 - risk.alpha)
        blend = (1 - risk.tail_weight) * costs[members] + risk.tail_weight * tail
        cost = problem.first_stage.cost @ design + np.average(blend, weights=chances[members])
        bound = solve(problem.part(sorted(members.tolist()), problem.ranks)).log[-1].bound
        gaps.append(np.inf if bound is None else cost - bound)
    return np.array(gaps)
