"""Runs all passes over a scenario in one compiled call. Separate calls take a sixth longer."""

from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.compiled import compiled_and_cached
from h2decomp.plant.kernel import offers, stock, sums
from h2decomp.plant.kernel.offers import Hours, Rules

Scratch = tuple[Floats, Floats, Floats, Ints]
Sums = tuple[float, float, float, float, float, float, Floats, bool]


def new_scratch(hours: int, has_losses: bool) -> Scratch:
    segments = offers.SEGMENTS_WITH_LOSSES if has_losses else offers.OFFERS
    # The sorted list starts in the middle, and may grow toward either end.
    room = 2 * segments * hours + 2
    hourly, changes = np.empty((6, hours)), np.empty((2 * segments, hours))
    return hourly, changes, np.empty((2, room)), np.empty(room, dtype=np.int64)


@compiled_and_cached
def run_passes(
    rule_values: Any,
    tank_values: Any,
    scenario: tuple[Floats, Floats, Any],
    sized: tuple[Floats, Floats, Floats, Floats],
    periods: tuple[Ints, Floats, Floats],
    scratch: Scratch,
    slope: Floats,
    flows: Floats,
    traced: bool,
) -> Sums:
    """Solve one scenario, and add the cut's gradient in power limits and futures to `slope`.

    Return the cost; the cut's constant; the MWh of violated constraints; the MWh by which the
    green share is missed; the gradients in the store's size, its power and the parks; and
    whether `flows` was filled.
    """
    rules, tank = Rules(*rule_values), stock.Tank(*tank_values)
    price, demand_mw, capacity_factors = scenario
    parks_mwp, tariff, futures_mw, cap_mw = sized
    rows, segments, listed, origins = scratch
    ppa_mw, hourly, least_mwh = rows[0], rows[1], rows[2]
    trace = stock.Trace(listed[0], listed[1], origins, rows[3], rows[4], rows[5])
    sums.add_up_parks(parks_mwp, capacity_factors, ppa_mw)
    hours = Hours(price, tariff, demand_mw, futures_mw, ppa_mw, cap_mw)

    count, first = len(segments) // 2, offers.first_offer(rules)
    slopes, widths = segments[:count], segments[count:]
    changes = stock.Changes(least_mwh, slopes[first:], widths[first:])
    # The terms overwrite the segments after their last use, to stay in the processor's cache.
    terms = segments[2:]
    while True:
        offers.list_changes(rules, hours, least_mwh, slopes, widths, hourly)
        if count > offers.OFFERS:
            offers.apply_losses(rules, hours, slopes, widths)
        cost, last_value, breach_mwh = stock.forward(tank, changes, trace, traced)
        cost += sums.add_up(hourly)
        per_tank = stock.backward(tank, trace, last_value, hourly)
        offers.lagrangian(rules, hours, hourly, terms)
        # Futures go unused only where one more MWh of them costs the whole penalty.
        nearly_all = 0.999 * rules.breach_penalty
        if traced or rules.resale or not sums.reaches(terms[offers.PER_FUTURES], nearly_all):
            break
        traced = True

    period_of_hour, binding, delivery = periods
    sums.value_periods(terms[offers.PER_CAP], period_of_hour, binding, slope)
    sums.value_periods(terms[offers.PER_FUTURES], period_of_hour, delivery, slope)
    per_park = sums.value_parks(terms[offers.PER_PPA], capacity_factors)
    constant = sums.add_up(terms[offers.CONSTANT])
    per_flow = sums.add_up(terms[offers.PER_FLOW])
    unused_mwh = lacking_mwh = 0.0
    if traced:
        stock.follow(tank, changes, trace, hourly, flows[offers.STOCK])
        unused_mwh, lacking_mwh = offers.dispatch(rules, hours, hourly, flows)
    breach_mwh += unused_mwh
    return cost, constant, breach_mwh, lacking_mwh, per_tank, per_flow, per_park, traced
