"""The days, weeks, months and years over which contracts and rules add up their hours."""

from itertools import pairwise

import numpy as np

from h2decomp.common.arrays import Ints
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_WEEK, HOURS_A_YEAR

_HOURS = {"hour": 1, "day": 24, "week": HOURS_A_WEEK, "year": HOURS_A_YEAR}


def period_of_each_hour(scenario: Scenario, period: str) -> Ints:
    """Periods count from 0. `period` is a noun or an adjective, such as `month` or `monthly`."""
    period, hours = period.removesuffix("ly"), np.arange(scenario.hours)
    if period == "month":
        assert scenario.timeline is not None
        months = scenario.timeline.month_weekday_hour()[0]
        return np.cumsum(np.diff(months, prepend=months[0]) != 0)
    is_one_year = period == "year" and scenario.hours <= HOURS_A_YEAR + 24
    return hours * 0 if is_one_year else hours // _HOURS[period]


def spans_of(periods: Ints) -> list[slice]:
    """The hours of each period."""
    starts = np.flatnonzero(np.diff(periods)) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(periods)])]
