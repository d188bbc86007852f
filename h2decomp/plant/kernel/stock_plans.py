"""Schedules the store over any range of hours, and computes the cost of following a schedule.

The costs leave out the part that does not depend on how the store is used.
"""

from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled_and_cached
from h2decomp.plant.kernel import stock
from h2decomp.plant.kernel.stock import Changes, Tank


@compiled_and_cached
def plan(tank: Tank, changes: Changes, floors_mwh: Floats) -> tuple[float, Floats, Floats]:
    """Return the minimum cost with these floors on stock, and the hourly changes and stocks."""
    trace, rows = stock.trace_for(changes), np.empty((2, len(floors_mwh)))
    cost = stock.forward(tank, changes, trace, True, floors_mwh)[0]
    stock.follow(tank, changes, trace, rows[0], rows[1])
    return cost, rows[0], rows[1]


@compiled_and_cached
def carry_out(tank: Tank, changes: Changes, planned_mwh: Floats) -> tuple[float, float]:
    """Follow a schedule as far as is feasible. Return its cost and the final stock."""
    level = first = tank.initial_share * tank.size_mwh
    cost = 0.0
    for hour in range(len(planned_mwh)):
        level *= tank.share_kept
        wanted = min(max(planned_mwh[hour], -level), tank.size_mwh - level)
        change = changes.least_mwh[hour]
        for segment in range(len(changes.slopes)):
            taken = min(max(wanted - change, 0.0), changes.widths_mwh[segment, hour])
            cost, change = cost + changes.slopes[segment, hour] * taken, change + taken
        level += change
    missing = max(tank.final_share * tank.size_mwh - level, 0.0)
    return cost + tank.missing_penalty * missing - tank.end_value * (level - first), level


def joined(pieces: list[tuple[Changes, Any]]) -> Changes:
    """Concatenate the chosen hours of several `Changes` into one."""
    least = [changes.least_mwh[hours] for changes, hours in pieces]
    count = max(len(changes.slopes) for changes, _ in pieces)
    slopes, widths = np.zeros((2, count, sum(map(len, least))))
    first = 0
    for (changes, hours), own in zip(pieces, least, strict=True):
        place = slice(len(changes.slopes)), slice(first, first := first + len(own))
        slopes[place], widths[place] = changes.slopes[:, hours], changes.widths_mwh[:, hours]
    return Changes(np.concatenate(least), slopes, widths)
