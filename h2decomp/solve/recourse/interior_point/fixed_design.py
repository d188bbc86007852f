"""Pricing up to four scenarios at a fixed design. Each lane takes its own steps."""

from collections.abc import Sequence

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.recourse.interior_point import mehrotra
from h2decomp.solve.recourse.interior_point.certificate import (
    ACCEPTED_GAP,
    Priced,
    feasibility_cut,
    optimality_cut,
)
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.newton import Numbers
from h2decomp.solve.recourse.interior_point.pack import Pack, in_lanes, table
from h2decomp.solve.recourse.interior_point.standard_form import Block

# A dual objective this many times the primal one points to a ray.
_DIVERGING = 1e3


@np.errstate(all="ignore")  # a lane that breaks down must not disturb the others
def price(blocks: Sequence[Block], design: Floats, design_cost: float) -> list[Priced | None]:
    """Return each scenario's cut and solution, or `None` where the method stalls.

    `design_cost` is part of the whole cost, of which the accepted gap is a share.
    """
    form, weights = blocks[0].form, mehrotra.barrier_weights(blocks[0].form)
    numbers = Numbers(
        cost=in_lanes([block.cost for block in blocks]),
        entries=in_lanes([block.matrix.data for block in blocks]),
        right=in_lanes([block.right_at(design) for block in blocks]),
        links=table(0),
        row_weight=weights[form.bound_count :],
    )
    pack = Pack(form, numbers)
    mehrotra.start(pack, blocks, design, weights)
    fixed = [block.constant + block.design_cost @ design for block in blocks]
    lanes = [mehrotra.Convergence() for _ in blocks]
    best: list[tuple[Floats, Floats] | None] = [None] * len(blocks)
    found: list[Priced | None] = [None] * len(blocks)

    primal_step = dual_step = np.zeros(LANES)
    for _ in range(mehrotra.MOST_ITERATIONS):
        now = pack.advance(primal_step, dual_step)
        gaps = np.maximum(np.abs(now.primal_cost - now.dual_cost), now.complementarity)
        for at, (lane, block) in enumerate(zip(lanes, blocks, strict=True)):
            if lane.is_over:
                continue
            size = abs(now.primal_cost[at] + fixed[at]) + design_cost / block.cost_scale + 1
            error = (gaps[at] + now.infeasibility_cost[at]) / size + now.errors(at)
            if lane.improves(error, now.dual_error[at]) and error < ACCEPTED_GAP:
                best[at] = pack.point.primal[:, at].copy(), pack.point.dual[:, at].copy()
            elif now.dual_cost[at] - now.primal_cost[at] > _DIVERGING * size:
                found[at] = feasibility_cut(block, design, pack.point.dual[:, at])
                lane.is_over |= found[at] is not None
        is_going = np.resize([not lane.is_over for lane in lanes], LANES)
        if not is_going.any():
            break
        is_going[len(lanes) :] = False
        pack.factorise()
        change = mehrotra.predicted_change(pack.predict())
        pack.aim(mehrotra.centring(now.complementarity, change) / max(weights.sum(), 1))
        primal_step, dual_step = is_going * mehrotra.step_length(np.array(pack.correct()[:2]))

    return [
        proof or (point and optimality_cut(block, design, design_cost, *point))
        for block, point, proof in zip(blocks, best, found, strict=True)
    ]
