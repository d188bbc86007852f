"""Estimates a plan's true optimality gap by replications (Mak, Morton and Wood, 1999)."""

from collections.abc import Callable

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Solution


def replicate(
    problem: TwoStageProblem,
    design: Floats,
    replications: int,
    solve: Callable[[TwoStageProblem], Solution],
) -> tuple[Floats, Floats]:
    """Split the scenarios into batches. Return the design's cost, and a lower bound, on each.

    If the scenarios are independent draws that the design was not optimised on, the expectation of
    each difference is at least the true gap. It is infinite if the design is infeasible, or if the
    batch's solve ends without a bound.
    """
    costs, chances, risk = problem.cuts_at(design).costs, problem.probabilities, problem.risk
    totals, bounds = np.full(replications, np.inf), np.full(replications, -np.inf)
    if not np.isfinite(costs).all():
        return totals, bounds
    # Shuffled, because stacked folders are in the order of their kind.
    # Phases with the same scenarios are split alike, which keeps the batches independent.
    splits = [
        np.array_split(phase.start + np.random.default_rng(0).permutation(len(phase)), replications)
        for phase in problem.phases
    ]
    for at, parts in enumerate(zip(*splits, strict=True)):
        members = np.sort(np.concatenate(parts))
        # A batch's own value at risk would flatter the design, so the others' stands in.
        others = np.setdiff1d(np.arange(len(costs)), members)
        by_phase = risk.among(others).values_at_risk(costs[others], risk.rescaled(others, chances))
        at_risk = by_phase[risk.phase_of(members)]
        tail = at_risk + np.maximum(costs[members] - at_risk, 0) / (1 - risk.alpha)
        blend = (1 - risk.tail_weight) * costs[members] + risk.tail_weight * tail
        totals[at] = problem.first_stage.cost @ design + risk.rescaled(members, chances) @ blend
        bound = solve(problem.part(members.tolist(), problem.ranks)).log[-1].bound
        bounds[at] = -np.inf if bound is None else bound
    return totals, bounds
