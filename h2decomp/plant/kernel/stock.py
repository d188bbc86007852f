"""The dynamic program over the stock of one store, for any convex hourly costs.

The minimum cost of reaching each stock level is convex and piecewise linear, so it is held as a
list of segments sorted by slope. Stock is rescaled by the self-discharge since the first hour, so
that the list need not be updated for that loss.
"""

from typing import NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.compiled import compiled


class Tank(NamedTuple):
    size_mwh: float
    initial_share: float
    final_share: float
    share_kept: float
    """The share of the stock that is left after one hour of self-discharge."""
    missing_penalty: float
    """The penalty per MWh by which the final stock falls short."""
    end_value: float
    """The value of each MWh by which the final stock exceeds the initial stock."""
    sliver_mwh: float
    """Less than this, cut off the list at a stock limit, is rounding error and sets no price."""


class Changes(NamedTuple):
    """Each hour's possible change of stock: at least `least_mwh`, plus segments at a cost."""

    least_mwh: Floats
    slopes: Floats
    """The marginal costs, by segment and hour. An hour's segments may be in any order."""
    widths_mwh: Floats


class Trace(NamedTuple):
    """The sorted list of segments, and what the forward pass records for each hour."""

    slopes: Floats
    widths: Floats
    origins: Ints
    least_value: Floats
    """The slope at which the lower limit on stock cut the list."""
    greatest_value: Floats
    taken: Floats
    """The MWh that are used of each hour's segments."""


@compiled()
def trace_for(changes: Changes) -> Trace:
    room, rows = 2 * changes.slopes.size + 2, np.empty((3, len(changes.least_mwh)))
    origins = np.empty(room, dtype=np.int64)
    return Trace(np.empty(room), np.empty(room), origins, rows[0], rows[1], rows[2])


@compiled()
def with_free_start(tank: Tank, changes: Changes) -> Changes:
    """Put an hour in front, in which an empty tank can be filled at the price `end_value`."""
    count, hours = changes.slopes.shape
    least_mwh, segments = np.zeros(hours + 1), np.zeros((2, max(count, 1), hours + 1))
    for hour in range(hours):
        least_mwh[hour + 1] = changes.least_mwh[hour]
        for at in range(count):
            segments[0, at, hour + 1] = changes.slopes[at, hour]
            segments[1, at, hour + 1] = changes.widths_mwh[at, hour]
    # Wider than the tank, so that the tank's size is the limit, and gets the shadow price.
    segments[1, 0, 0] = 2 * tank.size_mwh + 1e6 * tank.sliver_mwh + 1e-300
    segments[0, 0, 0] = tank.end_value
    return Changes(least_mwh, segments[0], segments[1])


@compiled()
def forward(
    tank: Tank, changes: Changes, trace: Trace, traced: bool, floors_mwh: Floats | None = None
) -> tuple[float, float, float]:
    """Return the minimum cost, the shadow price of the final stock, and that stock's shortfall.

    `trace.taken` is valid only if `traced`. Otherwise equal slopes are merged, which is faster.
    Each hour's stock comes as near to its floor as it can.
    """
    least_mwh, new_slopes, new_widths = changes
    slopes, widths, origins, least_value, greatest_value, taken = trace
    one = np.uint64(1)  # unsigned indices skip the test for wrapping round
    head = tail = np.uint64(len(slopes) // 2)
    lowest = highest = tank.initial_share * tank.size_mwh
    cost, kept, per_kept = 0.0, 1.0, 1.0
    if traced:
        taken[:] = 0.0
    for hour in range(len(least_mwh)):
        if tank.share_kept < 1:
            kept *= tank.share_kept
            per_kept = 1 / kept
        lowest += least_mwh[hour] * per_kept
        highest += least_mwh[hour] * per_kept
        for segment in range(len(new_widths)):
            if new_widths[segment, hour] <= 0:
                continue
            slope, width = new_slopes[segment, hour] * kept, new_widths[segment, hour] * per_kept
            highest += width
            if not traced and head < tail and slope == slopes[tail - one]:
                widths[tail - one] += width
                continue
            if not traced and head < tail and slope == slopes[head]:
                widths[head] += width
                continue
            # Make room by shifting the nearer end.
            if head < tail and slope < slopes[(head + tail) >> one]:
                head = at = head - one
                while slopes[at + one] < slope:
                    slopes[at], widths[at] = slopes[at + one], widths[at + one]
                    if traced:
                        origins[at] = origins[at + one]
                    at += one
            else:
                at, tail = tail, tail + one
                while at > head and slopes[at - one] > slope:
                    slopes[at], widths[at] = slopes[at - one], widths[at - one]
                    if traced:
                        origins[at] = origins[at - one]
                    at -= one
            slopes[at], widths[at] = slope, width
            if traced:
                origins[at] = hour

        sliver, value = tank.sliver_mwh * per_kept, -np.inf
        floor = 0.0 if floors_mwh is None else floors_mwh[hour] * per_kept
        while lowest < floor and head < tail:
            width = min(widths[head], floor - lowest)
            cost += slopes[head] * width
            if traced:
                taken[origins[head]] += width
            value = slopes[head] if width > sliver else value
            lowest += width
            widths[head] -= width
            if widths[head] > 0:
                break
            head += one
        least_value[hour], lowest = value, max(lowest, 0.0)

        excess, value = highest - tank.size_mwh * per_kept, np.inf
        highest = min(highest, tank.size_mwh * per_kept)
        while excess > 0 and head < tail:
            width = min(widths[tail - one], excess)
            value = slopes[tail - one] if width > sliver else value
            excess -= width
            widths[tail - one] -= width
            if widths[tail - one] > 0:
                break
            tail -= one
        greatest_value[hour] = value

    missing, last_value = tank.final_share * tank.size_mwh * per_kept - lowest, 0.0
    cost -= tank.end_value * (lowest * kept - tank.initial_share * tank.size_mwh)
    for left in range(head, tail):
        slope, width = slopes[left] - tank.end_value * kept, widths[left]
        if slope > 0:
            width = min(width, missing)
            if width <= 0 or slope * per_kept >= tank.missing_penalty:
                break
            last_value = slope * per_kept if width * kept > tank.sliver_mwh else last_value
        cost += slope * width
        if traced:
            taken[origins[left]] += width
        missing -= width
    if missing * kept > tank.sliver_mwh:
        return cost + tank.missing_penalty * missing * kept, tank.missing_penalty, missing * kept
    return cost, last_value, 0.0


@compiled()
def backward(tank: Tank, trace: Trace, last_value: float, stock_value: Floats) -> float:
    """Fill in each hour's shadow price of stock. Return the cost's derivative in the tank size."""
    least_value, greatest_value = trace.least_value, trace.greatest_value
    kept = tank.share_kept ** float(len(stock_value))
    running, per_kept = (last_value + tank.end_value) * kept, 1 / kept
    per_size = tank.final_share * last_value + tank.initial_share * tank.end_value
    for hour in range(len(stock_value) - 1, -1, -1):
        later = running
        running = min(max(later, least_value[hour]), greatest_value[hour])
        per_size -= max(later - running, 0.0) * per_kept
        stock_value[hour] = running * per_kept
        per_kept *= tank.share_kept
    return float(per_size - running * tank.initial_share)


@compiled()
def follow(
    tank: Tank, changes: Changes, trace: Trace, change_mwh: Floats, stock_mwh: Floats
) -> None:
    """Fill in each hour's change of stock and its level, after a traced forward pass."""
    stock, kept = tank.initial_share * tank.size_mwh, 1.0
    for hour in range(len(stock_mwh)):
        kept *= tank.share_kept
        change_mwh[hour] = changes.least_mwh[hour] + trace.taken[hour] * kept
        stock = stock * tank.share_kept + change_mwh[hour]
        stock_mwh[hour] = min(max(stock, 0.0), tank.size_mwh)
