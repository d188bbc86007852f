"""The fast path, for a plant that buys all its power and has a single merit order in each hour."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.plant.kernel import offers
from h2decomp.plant.kernel.offers import Rules
from h2decomp.plant.kernel.passes import new_scratch, run_passes
from h2decomp.plant.kernel.pricing import Priced, Pricing, tank_of
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import Timeline

FLOW_NAMES = {
    offers.ELECTROLYSIS: "electrolysis_mw",
    offers.PPA_USED: "ppa_used_mw",
    offers.DAY_AHEAD: "day_ahead_mw",
    offers.CHARGE: "charge_mw",
    offers.DISCHARGE: "discharge_mw",
    offers.STOCK: "stock_mwh",
    offers.UNSERVED: "unserved_mw",
}


@dataclass(frozen=True)
class _Periods:
    """A calendar's hours, grouped into periods with the same tariff slot and futures products."""

    of_hour: Ints
    delivery: Floats
    """The MW delivered for each unit of a decision, by period and decision."""
    caps: Ints
    """For each period, the indices of the decisions that limit the power drawn."""


@dataclass(frozen=True)
class _Prices:
    """The charges per MWh that the scenarios of one calendar share."""

    drawn: Floats
    """For each hour, all that is paid on the power drawn, apart from the power itself."""
    unserved: float
    demand: float


@dataclass(frozen=True)
class _Sized:
    """The hourly limits and deliveries of a design. Scenarios with one calendar share them."""

    design: Floats
    periods: _Periods
    prices: _Prices
    futures_mw: Floats
    cap_mw: Floats
    binding: Floats
    """By period and decision: 1 if that decision is the binding limit on power, and else 0."""


class MeritOrderPasses:
    """Runs the compiled passes for the scenarios of one plant, in shared scratch arrays."""

    flow_names, entry_point = FLOW_NAMES, "run_passes"

    def __init__(self, plant: Plant) -> None:
        self._plant, self._storage = plant, plant.study.storage
        self.seeks_green_share = plant.study.green.min_share > 0
        self._column = {key: at for at, key in enumerate(plant.keys)}
        self._tank, self._flow = self._column["storage_mwh"], self._column["storage_mw"]
        self._parks = self._columns(plant.ppas.keys)
        self._calendars: dict[Timeline | None, tuple[_Periods, _Prices]] = {}
        self._sized: _Sized | None = None
        self._needs_dates, self._lost_subsidy = plant.study.needs_dates, plant.green.lost_subsidy
        self._scratch = new_scratch(plant.scenarios.hours, self._storage.has_losses)
        self._flows = np.empty((len(FLOW_NAMES), plant.scenarios.hours))

    def run(self, scenario: Scenario, design: Floats, pricing: Pricing, with_flows: bool) -> Priced:
        sized, storage = self._size(scenario, design), self._storage
        study, weight = self._plant.study, pricing.price_weight
        tank_mwh, flow_mw = float(design[self._tank]), float(design[self._flow])
        periods, prices, end_value = sized.periods, sized.prices, self._lost_subsidy * weight
        tank = tank_of(storage, tank_mwh, flow_mw, pricing.breach_penalty, end_value)
        rules = Rules(
            efficiency=study.electrolyser.efficiency,
            charge_efficiency=storage.charge_efficiency,
            discharge_efficiency=storage.discharge_efficiency,
            resale=study.market.resale,
            subsidy=study.green.subsidy * weight,
            min_share=study.green.min_share,
            shortfall_penalty=prices.unserved * weight,
            price_weight=weight,
            breach_penalty=pricing.breach_penalty,
            green_price=pricing.rule_price,
            flow_mw=flow_mw,
        )
        slope = np.zeros(len(design))
        # Plain tuples, which Numba takes in much faster than named ones.
        cost, constant, breach_mwh, lacking_mwh, per_tank, per_flow, per_park, traced = run_passes(
            tuple(rules),
            tuple(tank),
            (scenario.price_per_mwh, scenario.demand_mw, scenario.capacity_factors),
            (design[self._parks], prices.drawn, sized.futures_mw, sized.cap_mw),
            (periods.of_hour, sized.binding, periods.delivery),
            self._scratch,
            slope,
            self._flows,
            with_flows or rules.min_share > 0,
        )
        slope[self._tank], slope[self._flow], slope[self._parks] = per_tank, per_flow, per_park
        flows = None
        if traced:
            flows, self._flows = self._flows, np.empty_like(self._flows)
        fixed = prices.demand and prices.demand * weight * float(scenario.demand_mw.sum())
        return Priced(cost + fixed, constant + fixed, slope, breach_mwh, lacking_mwh, flows)

    def _size(self, scenario: Scenario, design: Floats) -> _Sized:
        calendar = scenario.timeline if self._needs_dates else None
        if calendar not in self._calendars:
            self._calendars[calendar] = self._group_hours(scenario), self._prices(scenario)
        (periods, prices), sized = self._calendars[calendar], self._sized
        if sized and sized.periods is periods and sized.design.tobytes() == design.tobytes():
            return sized
        every = np.arange(len(periods.caps))
        binding = np.zeros_like(periods.delivery)
        binding[every, periods.caps[every, design[periods.caps].argmin(axis=1)]] = 1.0
        futures_mw, cap_mw = (
            (per_unit @ design).take(periods.of_hour) for per_unit in (periods.delivery, binding)
        )
        self._sized = _Sized(design.copy(), periods, prices, futures_mw, cap_mw, binding)
        return self._sized

    def _columns(self, keys: list[str]) -> Ints:
        return np.array([self._column[key] for key in keys], dtype=np.int64)

    def _group_hours(self, scenario: Scenario) -> _Periods:
        grid, futures = self._plant.grid, self._plant.futures
        subscriptions = self._columns(grid.subscription_keys)
        has_tariff = len(subscriptions) > 0
        slots = grid.slot_of_each_hour(scenario) if has_tariff else np.zeros(scenario.hours, int)
        hourly = futures.delivery(scenario)
        signatures = slots * 2 ** len(hourly) + 2 ** np.arange(len(hourly)) @ (hourly > 0)
        _, examples, of_hour = np.unique(signatures, return_index=True, return_inverse=True)
        delivery = np.zeros((len(examples), len(self._column)))
        delivery[:, self._columns(futures.keys)] = hourly[:, examples].T
        caps = np.tile(self._columns(["electrolyser_mw", "grid_mw"]), (len(examples), 1))
        if has_tariff:
            caps = np.column_stack([caps, subscriptions[slots[examples]]])
        return _Periods(of_hour, delivery, caps)

    def _prices(self, scenario: Scenario) -> _Prices:
        price: dict[str, Any] = defaultdict(float)
        for charge in self._plant.charges(scenario):
            price[charge.quantity] += charge.price
        # What is lost is what is made or not served, less the demand and the gain in stock.
        lost = self._lost_subsidy
        for_hydrogen = (price["hydrogen_mw"] + lost) * self._plant.needs.efficiency
        drawn = for_hydrogen + price["electrolysis_mw"] + price["grid_draw_mw"]
        return _Prices(
            np.full(scenario.hours, drawn), price["unserved_mw"] + lost, price["demand_mw"] - lost
        )
