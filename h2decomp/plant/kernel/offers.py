"""Builds each hour's merit order of hydrogen, and derives stock changes, duals and flows from it.

No hour depends on another here, so the loops compile to vector instructions.
"""

from typing import NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled

Four = tuple[float, float, float, float]

OFFERS = 4
# With losses an offer splits where the store turns from discharge to charge, and hydrogen can be
# burnt for nothing.
SEGMENTS_WITH_LOSSES = 2 * OFFERS + 1


class Rules(NamedTuple):
    """The parameters that are the same in every hour. Prices are per MWh."""

    efficiency: float
    charge_efficiency: float
    discharge_efficiency: float
    resale: bool
    subsidy: float
    min_share: float
    shortfall_penalty: float
    price_weight: float
    """The weight of the power prices: 1, or 0 to test only whether a design is feasible."""
    breach_penalty: float
    """The penalty on futures power that is not used."""
    green_price: float
    """The Lagrange multiplier of the minimum green share."""
    flow_mw: float


class Hours(NamedTuple):
    """The hourly series of one scenario, at one design."""

    price: Floats
    tariff: Floats
    """The network tariff and all other charges per MWh drawn, such as wear. It may be negative."""
    demand_mw: Floats
    futures_mw: Floats
    ppa_mw: Floats
    cap_mw: Floats
    """The limit on power: the smallest of electrolyser, grid connection and subscribed power."""


@compiled(inline="always")
def _power_prices(rules: Rules, spot: float, tariff: float) -> tuple[float, float, float]:
    """Return the marginal costs of one MWh of futures, PPA and day-ahead power."""
    drawn = tariff * rules.price_weight + rules.green_price * rules.min_share * rules.efficiency
    forgone = max(spot, 0.0) if rules.resale else 0.0
    earned = (rules.subsidy + rules.green_price) * rules.efficiency
    return drawn - rules.breach_penalty, drawn + (forgone - earned), drawn + spot


@compiled(inline="always")
def _offers(
    rules: Rules, spot: float, tariff: float, demand: float, futures: float, ppa: float, cap: float
) -> tuple[Four, Four, Four]:
    """Return the hour's four offers of hydrogen: from futures, PPAs, the market and shortfall.

    Each offer has a price, and the quantities at which it starts and ends in the merit order.
    """
    of_futures, of_ppa, of_grid = _power_prices(rules, spot, tariff)
    efficiency, penalty = rules.efficiency, rules.shortfall_penalty
    first_mw = 0.0 if rules.resale else min(futures, cap)
    second_mw = min(first_mw + ppa, cap) if of_ppa < of_grid else first_mw
    first, second, third = efficiency * first_mw, efficiency * second_mw, efficiency * cap
    one = of_futures * (1 / efficiency)
    two = min(of_ppa, of_grid) * (1 / efficiency)
    three = of_grid * (1 / efficiency)
    # Shortfall goes ahead of the offers that cost more than its penalty. Futures cost below zero.
    late_two = demand if two > penalty else 0.0
    late_three = demand if three > penalty else 0.0
    short = first if two > penalty else second if three > penalty else third
    return (
        (one, two, three, penalty),
        (0.0, first + late_two, second + late_three, short),
        (first, second + late_two, third + late_three, short + demand),
    )


@compiled(inline="always")
def _stock_change(rules: Rules, net_mw: float, burning: bool) -> float:
    """Return the change of stock that a net inflow causes.

    If `burning`, the store charges and discharges at once, to lose as much as it can.
    """
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    if burning:
        return rules.flow_mw * (into - out_of) + net_mw * (out_of if net_mw > 0 else into)
    return net_mw * (into if net_mw > 0 else out_of)


@compiled(inline="always")
def _overlap(start: float, end: float, low: float, high: float) -> float:
    return max(min(end, high) - max(start, low), 0.0)


@compiled()
def first_offer(rules: Rules) -> int:
    """Return the index of the first offer that can be nonempty.

    Futures that can be resold make no offer of their own, and then neither does PPA power unless
    green hydrogen has a value.
    """
    if not rules.resale:
        return 0
    return 1 if rules.subsidy + rules.green_price > 0 else 2


@compiled()
def list_changes(
    rules: Rules, hours: Hours, least_mwh: Floats, slopes: Floats, widths: Floats, cost: Floats
) -> None:
    """List each hour's cost segments for a lossless store, and the cost of its lowest change."""
    price, tariff, demand_mw, futures_mw, ppa_mw, cap_mw = hours
    for hour in range(len(price)):
        spot, demand = price[hour] * rules.price_weight, demand_mw[hour]
        futures, ppa = futures_mw[hour], ppa_mw[hour]
        prices, starts, ends = _offers(
            rules, spot, tariff[hour], demand, futures, ppa, cap_mw[hour]
        )
        least, most = max(demand - rules.flow_mw, 0.0), demand + rules.flow_mw
        least_mwh[hour] = _stock_change(rules, least - demand, True)
        sold = max(spot, 0.0) * ppa + spot * futures
        cost[hour] = (
            (-sold if rules.resale else rules.breach_penalty * futures)
            + prices[0] * _overlap(starts[0], ends[0], 0.0, least)
            + prices[1] * _overlap(starts[1], ends[1], 0.0, least)
            + prices[2] * _overlap(starts[2], ends[2], 0.0, least)
            + prices[3] * _overlap(starts[3], ends[3], 0.0, least)
        )
        slopes[0, hour], widths[0, hour] = prices[0], _overlap(starts[0], ends[0], least, most)
        slopes[1, hour], widths[1, hour] = prices[1], _overlap(starts[1], ends[1], least, most)
        slopes[2, hour], widths[2, hour] = prices[2], _overlap(starts[2], ends[2], least, most)
        slopes[3, hour], widths[3, hour] = prices[3], _overlap(starts[3], ends[3], least, most)


@compiled()
def apply_losses(rules: Rules, hours: Hours, slopes: Floats, widths: Floats) -> None:
    """Convert the segments of `list_changes` from hydrogen supplied to stock gained."""
    price, tariff, demand_mw, futures_mw, ppa_mw, cap_mw = hours
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    for hour in range(len(price)):
        spot, demand = price[hour] * rules.price_weight, demand_mw[hour]
        _, starts, ends = _offers(
            rules, spot, tariff[hour], demand, futures_mw[hour], ppa_mw[hour], cap_mw[hour]
        )
        net_mw = -min(demand, rules.flow_mw)
        for offer in range(OFFERS):
            offered, mw = slopes[offer, hour], widths[offer, hour]
            charging_mw = _overlap(starts[offer], ends[offer], demand, demand + rules.flow_mw)
            # At a price below zero it pays to burn hydrogen by charging and discharging at once.
            below, above = (into, out_of) if offered < 0 else (out_of, into)
            net_mw += mw if offered < 0 else 0.0
            slopes[offer, hour], widths[offer, hour] = offered / below, (mw - charging_mw) * below
            slopes[OFFERS + offer, hour] = offered / above
            widths[OFFERS + offer, hour] = charging_mw * above
        slopes[2 * OFFERS, hour] = 0.0
        widths[2 * OFFERS, hour] = (rules.flow_mw - abs(net_mw)) * (out_of - into)


@compiled(inline="always")
def _price_below(prices: Four, starts: Four, mw: float) -> float:
    """Return the price of the dearest offer that a supply of `mw` uses."""
    return max(
        max(prices[0] if starts[0] < mw else -np.inf, prices[1] if starts[1] < mw else -np.inf),
        max(prices[2] if starts[2] < mw else -np.inf, prices[3] if starts[3] < mw else -np.inf),
    )


@compiled(inline="always")
def _price_above(prices: Four, ends: Four, mw: float) -> float:
    """Return the price of the cheapest offer that a supply of `mw` does not use up."""
    return min(
        min(prices[0] if ends[0] > mw else np.inf, prices[1] if ends[1] > mw else np.inf),
        min(prices[2] if ends[2] > mw else np.inf, prices[3] if ends[3] > mw else np.inf),
    )


CONSTANT, PER_FLOW, PER_CAP, PER_FUTURES, PER_PPA = range(5)


@compiled()
def lagrangian(rules: Rules, hours: Hours, stock_value: Floats, terms: Floats) -> None:
    """Compute each hour's terms of the cut, which is the Lagrangian at the prices of stock."""
    price, tariff, demand_mw, futures_mw, ppa_mw, cap_mw = hours
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    for hour in range(len(price)):
        spot, demand = price[hour] * rules.price_weight, demand_mw[hour]
        futures, ppa, cap = futures_mw[hour], ppa_mw[hour], cap_mw[hour]
        prices, starts, ends = _offers(rules, spot, tariff[hour], demand, futures, ppa, cap)
        of_futures, of_ppa, of_grid = _power_prices(rules, spot, tariff[hour])
        # Hydrogen is worth what stock is, unless the store is idle or at full power.
        charged, discharged = stock_value[hour] * into, stock_value[hour] * out_of
        hydrogen = _price_above(prices, ends, demand)
        hydrogen = min(max(hydrogen, min(charged, discharged)), max(charged, discharged))
        hydrogen = max(hydrogen, _price_below(prices, starts, demand - rules.flow_mw))
        hydrogen = min(hydrogen, _price_above(prices, ends, demand + rules.flow_mw))
        # Behind the cap, power is worth no more than the offer that the cap cuts off.
        forced = 0.0 if rules.resale else futures
        cut_off = min(of_ppa, of_grid) if forced + ppa > cap else of_grid
        worth = hydrogen * rules.efficiency
        power = min(worth, of_futures if forced > cap else cut_off)
        per_forced = rules.breach_penalty - max(power - of_futures, 0.0)

        terms[CONSTANT, hour] = demand * min(hydrogen, rules.shortfall_penalty)
        terms[PER_FLOW, hour] = -max(charged - hydrogen, 0.0) - max(hydrogen - discharged, 0.0)
        terms[PER_CAP, hour] = power - worth
        terms[PER_FUTURES, hour] = -spot if rules.resale else per_forced
        terms[PER_PPA, hour] = -max(power - of_ppa, 0.0) - (max(spot, 0.0) if rules.resale else 0.0)


ELECTROLYSIS, PPA_USED, DAY_AHEAD, CHARGE, DISCHARGE, UNSERVED, STOCK = range(7)


@compiled()
def dispatch(rules: Rules, hours: Hours, change_mwh: Floats, flows: Floats) -> tuple[float, float]:
    """Recover the hourly flows from the changes of stock.

    Return the MWh of unused futures, and the MWh by which the green share is missed.
    """
    price, tariff, demand_mw, futures_mw, ppa_mw, cap_mw = hours
    into, out_of = rules.charge_efficiency, 1 / rules.discharge_efficiency
    unused_mwh, lacking_mwh = 0.0, 0.0
    for hour in range(len(price)):
        spot, demand = price[hour] * rules.price_weight, demand_mw[hour]
        futures, ppa, cap = futures_mw[hour], ppa_mw[hour], cap_mw[hour]
        prices, starts, ends = _offers(rules, spot, tariff[hour], demand, futures, ppa, cap)
        net = change = change_mwh[hour]
        burnt = 0.0
        if into != out_of:
            net = -demand
            for offer in range(OFFERS):
                net += ends[offer] - starts[offer] if prices[offer] < 0 else 0.0
            spare = change - _stock_change(rules, 0.0, True)
            net = min(net, spare / (out_of if spare > 0 else into))
            net = max(net, change / (into if change > 0 else out_of))
            burnt = max(_stock_change(rules, net, False) - change, 0.0) / (out_of - into)
        unserved = min(max(demand + net - starts[3], 0.0), demand)
        power = min(max(demand + net - unserved, 0.0) / rules.efficiency, cap)
        from_futures = futures if rules.resale else min(futures, power)
        _, of_ppa, of_grid = _power_prices(rules, spot, tariff[hour])
        matched = min(ppa, power if rules.resale else power - from_futures)
        matched = matched if of_ppa <= of_grid else 0.0
        ppa_used = ppa if rules.resale and spot >= 0 else matched
        unused_mwh += futures - from_futures
        lacking_mwh += rules.efficiency * (rules.min_share * power - matched)
        flows[ELECTROLYSIS, hour], flows[UNSERVED, hour] = power, unserved
        flows[PPA_USED, hour], flows[DAY_AHEAD, hour] = ppa_used, power - from_futures - ppa_used
        flows[CHARGE, hour], flows[DISCHARGE, hour] = max(net, 0.0) + burnt, max(-net, 0.0) + burnt
    return unused_mwh, lacking_mwh
