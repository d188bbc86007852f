"""The compiled passes over a scenario's hours. docs/methods.md explains the algorithm.

They share one file because Numba's cache notices changes only in a function's own file.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from h2decomp.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])
Four = tuple[float, float, float, float]

# A trim thinner than this share of the plant's flows is rounding, and sets no price.
_SLIVER = 1e-12
MOST_SEGMENTS_AN_HOUR = 6


def _compiled(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # no folder can be written, so compile in every run
            compiled = numba.njit(error_model="numpy", **options)(function)
        return cast(Function, compiled)

    return decorate


class Rules(NamedTuple):
    """The numbers that hold for every hour. Prices are per MWh."""

    efficiency: float
    charge_efficiency: float
    discharge_efficiency: float
    share_kept: float
    initial_share: float
    final_share: float
    resale: bool
    subsidy: float
    min_share: float
    shortfall_penalty: float
    price_weight: float
    """0 switches power prices off, to ask only whether a design can be run."""
    breach_penalty: float
    """For futures that are not used, and for a last stock that is not reached."""
    green_price: float
    """The multiplier of the least green share."""
    tank_mwh: float
    flow_mw: float


class Hours(NamedTuple):
    """A scenario at one design. Hours that share a tariff slot and futures form a period."""

    price: Floats
    demand_mw: Floats
    ppa_mw: Floats
    period: Ints
    futures_mw: Floats
    cap_mw: Floats
    tariff: Floats


class Work(NamedTuple):
    """Scratch arrays, shared by all the scenarios of a rank."""

    slopes: Floats
    widths: Floats
    origins: Ints
    least_value: Floats
    """For each hour, the slope at which the list was trimmed from below."""
    greatest_value: Floats
    taken: Floats
    """How much of each hour's segments is used."""
    ppa_value: Floats


@_compiled(fastmath=True)
def add_up_parks(sizes_mwp: Floats, capacity_factors: Any, total_mw: Floats) -> None:
    total_mw[:] = 0.0
    for park in range(len(sizes_mwp)):
        size = sizes_mwp[park]
        if size != 0:
            for hour in range(len(total_mw)):
                total_mw[hour] += size * capacity_factors[park, hour]


@_compiled(fastmath=True)
def value_parks(hourly_value: Floats, capacity_factors: Any) -> Floats:
    values = np.empty(len(capacity_factors))
    for park in range(len(values)):
        total = 0.0
        for hour in range(len(hourly_value)):
            total += hourly_value[hour] * capacity_factors[park, hour]
        values[park] = total
    return values


@_compiled(inline="always")
def _power_prices(rules: Rules, price: float, tariff: float) -> tuple[float, float, float]:
    """What using one MWh of futures, PPA or day-ahead power costs."""
    drawn = tariff + rules.green_price * rules.min_share * rules.efficiency
    forgone = max(price, 0.0) if rules.resale else 0.0
    earned = (rules.subsidy + rules.green_price) * rules.efficiency
    return drawn - rules.breach_penalty, drawn + (forgone - earned), drawn + price


@_compiled(inline="always")
def _offers(
    rules: Rules, price: float, tariff: float, futures: float, ppa: float, cap: float, demand: float
) -> tuple[Four, Four, Four]:
    """An hour's hydrogen from futures, PPAs, the day-ahead market and shortfall.

    Gives each offer's price, and where it starts and ends in the merit order.
    """
    of_futures, of_ppa, of_grid = _power_prices(rules, price, tariff)
    efficiency, penalty, per_hydrogen = rules.efficiency, rules.shortfall_penalty, 1 / rules.efficiency
    first_mw = 0.0 if rules.resale else min(futures, cap)
    second_mw = min(first_mw + ppa, cap) if of_ppa < of_grid else first_mw
    first, second, third = efficiency * first_mw, efficiency * second_mw, efficiency * cap
    one = of_futures * per_hydrogen
    two = min(of_ppa, of_grid) * per_hydrogen
    three = of_grid * per_hydrogen
    # Shortfall goes ahead of the offers that cost more than its penalty.
    late_one = demand if one > penalty else 0.0
    late_two = demand if two > penalty else 0.0
    late_three = demand if three > penalty else 0.0
    short = 0.0 if one > penalty else first if two > penalty else second if three > penalty else third
    return (
        (one, two, three, penalty),
        (late_one, first + late_two, second + late_three, short),
        (first + late_one, second + late_two, third + late_three, short + demand),
    )


@_compiled(inline="always")
def _stock_change(rules: Rules, net_mw: float, burning: bool) -> float:
    """For a net inflow: with one of charge and discharge off, or with both as high as can be."""
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    if burning:
        return rules.flow_mw * (into - out_of) + net_mw * (out_of if net_mw > 0 else into)
    return net_mw * (into if net_mw > 0 else out_of)


@_compiled(inline="always")
def _insert(
    slopes: Floats, widths: Floats, origins: Ints, head: int, tail: int, slope: float, width: float, hour: int
) -> tuple[int, int]:
    """Keep the list sorted by shifting its nearer end. Unsigned indices skip a wrap-around test."""
    one = np.uint64(1)
    if head < tail and slope < slopes[np.uint64((head + tail) >> 1)]:
        head -= 1
        at = np.uint64(head)
        while slopes[at + one] <= slope:
            slopes[at], widths[at], origins[at] = slopes[at + one], widths[at + one], origins[at + one]
            at += one
    else:
        at = np.uint64(tail)
        while at > np.uint64(head) and slopes[at - one] > slope:
            slopes[at], widths[at], origins[at] = slopes[at - one], widths[at - one], origins[at - one]
            at -= one
        tail += 1
    slopes[at], widths[at], origins[at] = slope, width, hour
    return head, tail


@_compiled()
def forward(rules: Rules, hours: Hours, work: Work) -> tuple[float, float, float]:
    """The least cost, the price of the last stock, and how far short of it the plant ends.

    The list holds the cost of each stock level as segments. Stock is measured in units of what is
    left of the first hour's, so that self-discharge need not touch the list.
    """
    price, demand_mw, ppa_mw, period, futures_mw, cap_mw, tariff = hours
    slopes, widths, origins, least_value, greatest_value, taken, _ = work
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    has_losses = into != out_of
    sliver = _SLIVER * (rules.tank_mwh + rules.flow_mw)
    head = tail = len(slopes) // 2
    lowest = highest = rules.initial_share * rules.tank_mwh
    cost, kept, per_kept = 0.0, 1.0, 1.0
    for hour in range(len(price)):
        if rules.share_kept < 1:
            kept *= rules.share_kept
            per_kept = 1 / kept
        now, demand, ppa = np.uint64(period[hour]), demand_mw[hour], ppa_mw[hour]
        spot, futures = price[hour] * rules.price_weight, futures_mw[now]
        prices, starts, ends = _offers(rules, spot, tariff[now], futures, ppa, cap_mw[now], demand)
        fixed = -max(spot, 0.0) * ppa - spot * futures if rules.resale else rules.breach_penalty * futures
        least, most = max(demand - rules.flow_mw, 0.0), demand + rules.flow_mw
        paid_to_take, span = least, 0.0
        for offer in range(4):
            offered = prices[offer]
            fixed += offered * max(min(ends[offer], least) - starts[offer], 0.0)
            start, end = max(starts[offer], least), min(ends[offer], most)
            if end <= start:
                continue
            if not has_losses:
                width = (end - start) * per_kept
                head, tail = _insert(slopes, widths, origins, head, tail, offered * kept, width, hour)
                span += width
                continue
            # At a price below zero it pays to burn hydrogen by charging and discharging at once.
            burning = offered < 0
            paid_to_take += (end - start) * burning
            for side in range(2):
                mw = min(end, demand) - start if side == 0 else end - max(start, demand)
                if mw > 0:
                    rate = (into if (side == 0) == burning else out_of) * per_kept
                    head, tail = _insert(slopes, widths, origins, head, tail, offered / rate, mw * rate, hour)
                    span += mw * rate
        if has_losses:
            width = (rules.flow_mw - abs(paid_to_take - demand)) * (out_of - into) * per_kept
            if width > 0:
                head, tail = _insert(slopes, widths, origins, head, tail, 0.0, width, hour)
                span += width
        cost += fixed
        change = _stock_change(rules, least - demand, True) * per_kept
        lowest += change
        highest += change + span

        taken[hour], value = 0.0, -np.inf
        while lowest < 0 and head < tail:
            at = np.uint64(head)
            width = min(widths[at], -lowest)
            cost += slopes[at] * width
            taken[np.uint64(origins[at])] += width
            value = slopes[at] if width > sliver * per_kept else value
            lowest += width
            widths[at] -= width
            head += widths[at] <= 0
        least_value[hour], lowest = value, max(lowest, 0.0)

        excess, value = highest - rules.tank_mwh * per_kept, np.inf
        highest -= max(excess, 0.0)
        while excess > 0 and head < tail:
            at = np.uint64(tail - 1)
            width = min(widths[at], excess)
            value = slopes[at] if width > sliver * per_kept else value
            excess -= width
            widths[at] -= width
            tail -= widths[at] <= 0
        greatest_value[hour] = value

    missing, last_value = rules.final_share * rules.tank_mwh * per_kept - lowest, 0.0
    for segment in range(head, tail):
        slope, width = slopes[segment], widths[segment]
        if slope > 0:
            width = min(width, missing)
            if width <= 0 or slope * per_kept >= rules.breach_penalty:
                break
            last_value = slope * per_kept if width > sliver * per_kept else last_value
        cost += slope * width
        taken[origins[segment]] += width
        missing -= width
    missing = max(missing * kept, 0.0)
    if missing > sliver:
        return cost + rules.breach_penalty * missing, rules.breach_penalty, missing
    return cost, last_value, 0.0


@_compiled()
def backward(
    rules: Rules, hours: Hours, work: Work, last_value: float
) -> tuple[float, float, float, Floats, Floats, bool]:
    """The Lagrangian at the shadow prices of stock, which is affine in the design.

    Gives its constant; its slopes in tank, flow, and each period's cap and futures; and whether
    futures may have gone unused. Each hour's slope in PPA output is left in `work.ppa_value`.
    """
    price, demand_mw, ppa_mw, period, futures_mw, cap_mw, tariff = hours
    least_value, greatest_value, ppa_value = work.least_value, work.greatest_value, work.ppa_value
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    per_cap, per_futures = np.zeros(len(cap_mw)), np.zeros(len(cap_mw))
    constant, per_flow, per_tank = 0.0, 0.0, rules.final_share * last_value
    kept = rules.share_kept ** float(len(price))
    running, per_kept, may_breach = last_value * kept, 1 / kept, False
    for hour in range(len(price) - 1, -1, -1):
        later = running
        running = min(max(later, least_value[hour]), greatest_value[hour])
        per_tank -= max(later - running, 0.0) * per_kept
        stock_value = running * per_kept
        per_kept *= rules.share_kept

        now, demand, ppa = np.uint64(period[hour]), demand_mw[hour], ppa_mw[hour]
        spot, futures, cap = price[hour] * rules.price_weight, futures_mw[now], cap_mw[now]
        prices, starts, ends = _offers(rules, spot, tariff[now], futures, ppa, cap, demand)
        at_least, at_rest, at_most = -np.inf, np.inf, np.inf
        for offer in range(4):
            at_least = max(at_least, prices[offer] if starts[offer] < demand - rules.flow_mw else -np.inf)
            at_rest = min(at_rest, prices[offer] if ends[offer] > demand else np.inf)
            at_most = min(at_most, prices[offer] if ends[offer] > demand + rules.flow_mw else np.inf)
        charged, discharged = stock_value * into, stock_value * out_of
        hydrogen = min(max(at_rest, min(charged, discharged)), max(charged, discharged))
        hydrogen = min(max(hydrogen, at_least), at_most)
        constant += demand * min(hydrogen, rules.shortfall_penalty)
        per_flow -= max(charged - hydrogen, 0.0) + max(hydrogen - discharged, 0.0)

        # Behind the cap, power is worth no more than the offer that the cap cuts off.
        of_futures, of_ppa, of_grid = _power_prices(rules, spot, tariff[now])
        forced = 0.0 if rules.resale else futures
        cut_off = min(of_ppa, of_grid) if forced + ppa > cap else of_grid
        worth = hydrogen * rules.efficiency
        power = min(worth, of_futures if forced > cap else cut_off)
        per_cap[now] -= worth - power
        ppa_value[hour] = -max(power - of_ppa, 0.0) - (max(spot, 0.0) if rules.resale else 0.0)
        if rules.resale:
            per_futures[now] -= spot
        else:
            per_futures[now] += rules.breach_penalty - max(power - of_futures, 0.0)
            may_breach |= power - of_futures < 1e-6 * rules.breach_penalty
    per_tank -= running * rules.initial_share
    return constant, per_tank, per_flow, per_cap, per_futures, may_breach


ELECTROLYSIS, PPA_USED, DAY_AHEAD, CHARGE, DISCHARGE, STOCK, UNSERVED = range(7)


@_compiled()
def dispatch(rules: Rules, hours: Hours, work: Work, flows: Floats) -> tuple[float, float]:
    """Fill in the hourly flows. Gives the futures left unused, and the green hydrogen lacking."""
    price, demand_mw, ppa_mw, period, futures_mw, cap_mw, tariff = hours
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    stock, kept = rules.initial_share * rules.tank_mwh, 1.0
    unused, lacking = 0.0, 0.0
    for hour in range(len(price)):
        kept *= rules.share_kept
        now, demand, ppa = np.uint64(period[hour]), demand_mw[hour], ppa_mw[hour]
        spot, futures = price[hour] * rules.price_weight, futures_mw[now]
        prices, starts, ends = _offers(rules, spot, tariff[now], futures, ppa, cap_mw[now], demand)
        change = _stock_change(rules, -min(demand, rules.flow_mw), True) + work.taken[hour] * kept
        net, burnt = change, 0.0
        if into != out_of:
            net = -demand
            for offer in range(4):
                net += (ends[offer] - starts[offer]) * (prices[offer] < 0)
            spare = change - _stock_change(rules, 0.0, True)
            net = min(net, spare / (out_of if spare > 0 else into))
            net = max(net, change / (into if change > 0 else out_of))
            burnt = max(_stock_change(rules, net, False) - change, 0.0) / (out_of - into)
        supplied = demand + net
        unserved = min(max(supplied - starts[3], 0.0), demand)
        power = min(max(supplied - unserved, 0.0) / rules.efficiency, cap_mw[now])
        of_futures = futures if rules.resale else min(futures, power)
        _, of_ppa, of_grid = _power_prices(rules, spot, tariff[now])
        green = min(ppa, power if rules.resale else power - of_futures) * (of_ppa <= of_grid)
        ppa_used = ppa if rules.resale and spot >= 0 else green
        unused += futures - of_futures
        lacking += rules.efficiency * (rules.min_share * power - green)
        stock = stock * rules.share_kept + change
        flows[ELECTROLYSIS, hour], flows[PPA_USED, hour] = power, ppa_used
        flows[DAY_AHEAD, hour] = power - of_futures - ppa_used
        flows[CHARGE, hour], flows[DISCHARGE, hour] = max(net, 0.0) + burnt, max(-net, 0.0) + burnt
        flows[STOCK, hour], flows[UNSERVED, hour] = min(max(stock, 0.0), rules.tank_mwh), unserved
    return unused, lacking
