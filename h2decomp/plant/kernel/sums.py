"""Sums that map decisions to hourly power, and hourly duals back to gradients in the design."""

from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.compiled import compiled

# Neighbouring hours add to separate totals, so that none waits for the one before.
_LANES = 4


@compiled(fastmath=True)
def add_up_parks(sizes_mwp: Floats, capacity_factors: Any, total_mw: Floats) -> None:
    total_mw[:] = 0.0
    for park in range(len(sizes_mwp)):
        size = sizes_mwp[park]
        if size != 0:
            for hour in range(len(total_mw)):
                total_mw[hour] += size * capacity_factors[park, hour]


@compiled(fastmath=True)
def value_parks(hourly_value: Floats, capacity_factors: Any) -> Floats:
    values = np.empty(len(capacity_factors))
    for park in range(len(values)):
        total = 0.0
        for hour in range(len(hourly_value)):
            total += hourly_value[hour] * capacity_factors[park, hour]
        values[park] = total
    return values


@compiled(fastmath=True)
def add_up(hourly: Floats) -> float:
    total = 0.0
    for hour in range(len(hourly)):
        total += hourly[hour]
    return total


@compiled()
def reaches(hourly: Floats, level: float) -> bool:
    """An array's own `max` would make Numba import SciPy's linear algebra in every run."""
    count = 0
    for hour in range(len(hourly)):
        count += hourly[hour] >= level
    return count > 0


@compiled(fastmath=True)
def value_periods(
    hourly_value: Floats, period_of_hour: Ints, per_unit: Floats, slope: Floats
) -> None:
    """Add to `slope` the value, at the hourly duals, of what each decision provides by period."""
    totals = np.zeros((len(per_unit), _LANES))
    for hour in range(len(period_of_hour)):
        totals[np.uint64(period_of_hour[hour]), hour & (_LANES - 1)] += hourly_value[hour]
    for period in range(len(per_unit)):
        total = add_up(totals[period])
        for decision in range(len(slope)):
            slope[decision] += total * per_unit[period, decision]
