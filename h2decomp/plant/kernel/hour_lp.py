"""Solves each hour as a tiny LP, by dual simplex from the optimal basis of the hour before.

The last row defines the change of stock, and the last column is that change. Every column has two
finite bounds, so any basis can be made dual feasible by moving its nonbasic columns to the right
bound.
"""

from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled, compiled_and_cached
from h2decomp.plant.kernel import stock

MOST_SEGMENTS = 32
# Rows of the work array, by column of the LP; the last two by row.
_COST, _LOWER, _UPPER, _VALUE, _REDUCED, _SIDE, _RIGHT, _BASIC = range(8)
_TOLERANCE = 1e-13
# This multiple of the hour's scale stands for an infinite bound. No flow can reach it.
_FAR = 1e3
_MOST_PIVOTS, _BLAND_AFTER = 500, 40
_FAILED = -1


@compiled(inline="always")
def _load(hours: Any, hour: int, work: Floats) -> float:
    """Load one hour's data, with the change of stock fixed at zero, and return its magnitude."""
    cost, upper, right, is_free = hours
    scale = 1e-100
    for row in range(len(right)):
        work[_RIGHT, row] = right[row, hour]
        scale += abs(right[row, hour])
    for column in range(len(cost)):
        scale += upper[column, hour] if upper[column, hour] < np.inf else 0.0
    for column in range(len(cost)):
        work[_COST, column] = cost[column, hour]
        work[_UPPER, column] = min(upper[column, hour], _FAR * scale)
        work[_LOWER, column] = -_FAR * scale if is_free[column] else 0.0
    return float(scale)


@compiled(inline="always")
def _price(bases: Any, basis: int, work: Floats) -> None:
    """Compute the reduced costs, and put each nonbasic column at its cheaper bound."""
    columns, _, tableaux, _ = bases
    for column in range(tableaux.shape[2]):
        reduced = work[_COST, column]
        size = abs(reduced)
        for row in range(columns.shape[1]):
            term = work[_COST, columns[basis, row]] * tableaux[basis, row, column]
            reduced, size = reduced - term, size + abs(term)
        is_high = reduced < -_TOLERANCE * size
        work[_REDUCED, column], work[_SIDE, column] = reduced, -1.0 if is_high else 1.0
        work[_VALUE, column] = work[_UPPER, column] if is_high else work[_LOWER, column]
    for row in range(columns.shape[1]):
        column = columns[basis, row]
        work[_REDUCED, column] = work[_SIDE, column] = work[_VALUE, column] = 0.0


@compiled(inline="always")
def _solve_basics(bases: Any, basis: int, work: Floats) -> None:
    _, inverses, tableaux, _ = bases
    for row in range(tableaux.shape[1]):
        value = 0.0
        for other in range(tableaux.shape[1]):
            value += inverses[basis, row, other] * work[_RIGHT, other]
        for column in range(tableaux.shape[2]):
            value -= tableaux[basis, row, column] * work[_VALUE, column]
        work[_BASIC, row] = value


@compiled(inline="always")
def _pivot(bases: Any, basis: int, work: Floats, row: int, is_low: bool) -> int:
    """Make a dual simplex pivot in this row. Return the new basis, or `_FAILED` if none exists."""
    columns, _, tableaux, neighbours = bases
    entering, least, sign = _FAILED, np.inf, -1.0 if is_low else 1.0
    for column in range(tableaux.shape[2]):
        help_given = sign * work[_SIDE, column] * tableaux[basis, row, column]
        if help_given > 0 and work[_UPPER, column] > work[_LOWER, column]:
            ratio = abs(work[_REDUCED, column]) / help_given
            if ratio < least:
                entering, least = column, ratio
    if entering == _FAILED:
        return _FAILED
    step, leaving = work[_REDUCED, entering] / tableaux[basis, row, entering], columns[basis, row]
    for column in range(tableaux.shape[2]):
        work[_REDUCED, column] -= step * tableaux[basis, row, column]
    work[_REDUCED, entering] = work[_SIDE, entering] = work[_VALUE, entering] = 0.0
    work[_SIDE, leaving] = -sign
    work[_VALUE, leaving] = work[_LOWER, leaving] if is_low else work[_UPPER, leaving]
    return int(neighbours[basis, row, entering])


@compiled(fastmath={"reassoc", "contract"})
def _optimise(bases: Any, basis: int, work: Floats, scale: float) -> int:
    columns = bases[0]
    _price(bases, basis, work)
    for pivots in range(_MOST_PIVOTS):
        _solve_basics(bases, basis, work)
        chosen, worst, is_low = _FAILED, _TOLERANCE * scale, False
        for row in range(columns.shape[1]):
            below = work[_LOWER, columns[basis, row]] - work[_BASIC, row]
            breach = max(below, work[_BASIC, row] - work[_UPPER, columns[basis, row]])
            if breach > worst and (chosen == _FAILED or pivots < _BLAND_AFTER):
                chosen, worst, is_low = row, breach, below > 0
        following = _FAILED if chosen == _FAILED else _pivot(bases, basis, work, chosen, is_low)
        if following == _FAILED:
            # A change of stock at the very end of its range may miss by rounding.
            return basis if worst < 1e5 * _TOLERANCE * scale else _FAILED
        basis = following
    return _FAILED


@compiled(inline="always")
def _dual(bases: Any, basis: int, work: Floats, row: int) -> float:
    columns, inverses, _, _ = bases
    price = 0.0
    for place in range(columns.shape[1]):
        price += work[_COST, columns[basis, place]] * inverses[basis, place, row]
    return price


@compiled(inline="always")
def _flows(bases: Any, basis: int, work: Floats, flows: Floats, hour: int) -> float:
    """Record the value of every column, and return the hour's cost."""
    columns, cost = bases[0], 0.0
    for column in range(work.shape[1]):
        flows[column, hour] = work[_VALUE, column]
    for row in range(columns.shape[1]):
        column = columns[basis, row]
        flows[column, hour] = min(
            max(work[_BASIC, row], work[_LOWER, column]), work[_UPPER, column]
        )
    for column in range(work.shape[1] - 1):
        cost += work[_COST, column] * flows[column, hour]
    return cost


@compiled(fastmath={"reassoc", "contract"})
def _sweep(
    bases: Any, basis: int, work: Floats, scale: float, way: float, found: Floats, count: int
) -> int:
    """Vary the change of stock in one direction up to its limit, and record the cost segments."""
    columns, inverses, _, _ = bases
    last, first = columns.shape[1] - 1, count
    for _ in range(_MOST_PIVOTS):
        chosen, step, is_low = _FAILED, np.inf, False
        for row in range(last + 1):
            rate = way * inverses[basis, row, last]
            if rate != 0:
                room = work[_LOWER if rate < 0 else _UPPER, columns[basis, row]] - work[_BASIC, row]
                if max(room / rate, 0.0) < step:
                    chosen, step, is_low = row, max(room / rate, 0.0), rate < 0
        if step > _TOLERANCE * scale:
            slope = _dual(bases, basis, work, last)
            if count == first or slope != found[0, count - 1]:
                if count == MOST_SEGMENTS:
                    return _FAILED
                found[0, count], found[1, count] = slope, 0.0
                count += 1
            found[1, count - 1] += step
            work[_RIGHT, last] += way * step
        basis = _pivot(bases, basis, work, chosen, is_low)
        if basis == _FAILED:
            return count
        _solve_basics(bases, basis, work)
    return _FAILED


@compiled()
def _list_changes(
    bases: Any, hours: Any, changes: stock.Changes, work: Floats, flows: Floats
) -> tuple[float, int]:
    """List each hour's cost as a piecewise linear function of its change of stock.

    Return the total cost of the lowest changes, and the largest number of segments in an hour.
    """
    least_mwh, slopes, widths = changes
    found, saved = np.empty((2, MOST_SEGMENTS)), work.copy()
    basis, cost, most = 0, 0.0, 0
    for hour in range(len(least_mwh)):
        scale = _load(hours, hour, work)
        basis = _optimise(bases, basis, work, scale)
        if basis == _FAILED:
            return 0.0, _FAILED
        cost += _flows(bases, basis, work, flows, hour)
        for row in range(work.shape[0]):
            for column in range(work.shape[1]):
                saved[row, column] = work[row, column]
        down = _sweep(bases, basis, work, scale, -1.0, found, 0)
        count = _sweep(bases, basis, saved, scale, 1.0, found, max(down, 0))
        if min(down, count) == _FAILED:
            return 0.0, _FAILED
        if count > most:
            widths[most:count, :hour] = 0.0
            most = count
        least_mwh[hour] = 0.0
        for at in range(most):
            slopes[at, hour], widths[at, hour] = found[0, at], found[1, at] if at < count else 0.0
        for at in range(down):
            least_mwh[hour] -= found[1, at]
            cost -= found[0, at] * found[1, at]
    return cost, most


@compiled()
def _at_stock_values(
    bases: Any, hours: Any, stock_value: Floats, work: Floats, answers: Any
) -> tuple[float, bool]:
    """Compute each hour's duals, given the shadow prices of stock.

    The cost and the flows are those of the optimal dispatch only if the store cannot be used.
    """
    flows, reduced, duals = answers
    basis, cost, change = 0, 0.0, work.shape[1] - 1
    for hour in range(len(stock_value)):
        scale = _load(hours, hour, work)
        work[_COST, change] = -stock_value[hour]
        work[_LOWER, change], work[_UPPER, change] = -_FAR * scale, _FAR * scale
        basis = _optimise(bases, basis, work, scale)
        if basis == _FAILED:
            return 0.0, False
        cost += _flows(bases, basis, work, flows, hour)
        for column in range(change):
            reduced[column, hour] = min(work[_REDUCED, column], 0.0)
        for row in range(len(duals)):
            duals[row, hour] = _dual(bases, basis, work, row)
    return cost, True


@compiled()
def _at_changes(bases: Any, hours: Any, change_mwh: Floats, work: Floats, flows: Floats) -> bool:
    basis = 0
    for hour in range(len(change_mwh)):
        scale = _load(hours, hour, work)
        work[_RIGHT, bases[0].shape[1] - 1] = change_mwh[hour]
        basis = _optimise(bases, basis, work, scale)
        if basis == _FAILED:
            return False
        _flows(bases, basis, work, flows, hour)
    return True


@compiled_and_cached
def run_hours(
    bases: Any,
    hours: Any,
    tank_values: Any,
    scratch: Any,
    answers: Any,
    moves: bool,
    traced: bool,
    starts_free: bool,
) -> tuple[float, float, float, float, bool]:
    """Solve all the hours of a scenario.

    Return the cost, the shortfall of the final stock, the cost's derivative in the tank's size,
    the first stock if it `starts_free`, and whether every hour was solved. `answers` receives
    the flows (if `traced`, with the stock last), the duals of the upper bounds, and the duals
    of the rows. `moves` says whether the store can be charged or discharged at all.
    """
    tank, flows = stock.Tank(*tank_values), answers[0]
    rows, segments, listed, origins = scratch
    least_mwh, hourly, work = rows[0], rows[1], np.zeros((_BASIC + 1, len(hours[0])))
    trace = stock.Trace(listed[0], listed[1], origins, rows[2], rows[3], rows[4])
    cost, count = 0.0, 0
    least_mwh[:] = 0.0
    if moves:
        room = stock.Changes(least_mwh, segments[0], segments[1])
        cost, count = _list_changes(bases, hours, room, work, flows)
    if count == _FAILED:
        return 0.0, 0.0, 0.0, 0.0, False
    changes = stock.Changes(least_mwh, segments[0, :count], segments[1, :count])
    stocks, lead = flows[len(flows) - 1], int(starts_free)
    if starts_free:
        changes = stock.with_free_start(tank, changes)
        trace, longer = stock.trace_for(changes), np.empty((2, len(hourly) + 1))
        hourly, stocks = longer[0], longer[1]
    of_stock, last_value, missing_mwh = stock.forward(tank, changes, trace, traced)
    per_tank = stock.backward(tank, trace, last_value, hourly)
    if_idle, is_solved = _at_stock_values(bases, hours, hourly[lead:], work, answers)
    if traced:
        stock.follow(tank, changes, trace, hourly, stocks)
        for hour in range(flows.shape[1] * lead):
            flows[len(flows) - 1, hour] = stocks[hour + 1]
        is_solved &= not moves or _at_changes(bases, hours, hourly[lead:], work, flows)
    cost = of_stock + (cost if moves else if_idle)
    return cost, missing_mwh, per_tank, stocks[0] * lead, is_solved
