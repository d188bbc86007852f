"""Between decisions and hours: parks by their capacity factors, the rest by period."""

from typing import Any

import numpy as np

from h2decomp.arrays import Floats, Ints
from h2decomp.plant.kernel.compiled import compiled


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


@compiled()
def add_up_periods(period_of_hour: Ints, count: int, first: Floats, second: Floats) -> Floats:
    """Two hourly series, summed by period."""
    totals = np.zeros((2, count))
    for hour in range(len(period_of_hour)):
        period = np.uint64(period_of_hour[hour])
        totals[0, period] += first[hour]
        totals[1, period] += second[hour]
    return totals
