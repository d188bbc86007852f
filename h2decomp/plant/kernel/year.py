"""One run of the passes: a scenario's cost and cut, with every hard rule priced, not enforced."""

from dataclasses import dataclass

import numpy as np

from h2decomp.arrays import Floats, Ints
from h2decomp.plant.kernel import passes
from h2decomp.plant.kernel.passes import Hours, Rules, Work
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import Timeline

FLOW_NAMES = {
    passes.ELECTROLYSIS: "electrolysis_mw",
    passes.PPA_USED: "ppa_used_mw",
    passes.DAY_AHEAD: "day_ahead_mw",
    passes.CHARGE: "charge_mw",
    passes.DISCHARGE: "discharge_mw",
    passes.STOCK: "stock_mwh",
    passes.UNSERVED: "unserved_mw",
}


@dataclass(frozen=True)
class Priced:
    """Sums over the horizon, without what PPAs cost whatever the dispatch."""

    cost: float
    constant: float
    slope: Floats
    breach_mwh: float
    """Futures left unused, plus last stock not reached."""
    green_lacking_mwh: float
    flows: Floats | None


@dataclass(frozen=True)
class _Periods:
    """The hours of a calendar, grouped by tariff slot and by the futures that they get."""

    of_hour: Ints
    delivery: Floats
    """MW for each unit of each decision: periods by decisions."""
    caps: Ints
    """The decisions that limit the power drawn: periods by limits."""
    tariff: Floats


class Passes:
    """Runs the compiled passes for the scenarios of one plant."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._column = {key: at for at, key in enumerate(plant.keys)}
        self.tank, self.flow = self._column["storage_mwh"], self._column["storage_mw"]
        self._parks = self._columns(plant.ppas.keys)
        self._periods: dict[Timeline | None, _Periods] = {}
        hours = plant.scenarios.hours
        # The list starts in the middle, and may grow toward either end.
        segments = 2 * passes.MOST_SEGMENTS_AN_HOUR * hours + 2
        self._work = Work(
            np.empty(segments),
            np.empty(segments),
            np.empty(segments, dtype=np.int64),
            *np.empty((4, hours)),
        )
        self._ppa_mw = np.empty(hours)

    def run(self, scenario: Scenario, design: Floats, rules: Rules, with_flows: bool) -> Priced:
        periods, work = self._periods_of(scenario), self._work
        limits = design[periods.caps]
        passes.add_up_parks(design[self._parks], scenario.capacity_factors, self._ppa_mw)
        hours = Hours(
            scenario.price_per_mwh,
            scenario.demand_mw,
            self._ppa_mw,
            periods.of_hour,
            periods.delivery @ design,
            limits.min(axis=1),
            periods.tariff * rules.price_weight,
        )
        cost, last_value, missing_mwh = passes.forward(rules, hours, work)
        constant, per_tank, per_flow, per_cap, per_futures, may_breach = passes.backward(
            rules, hours, work, last_value
        )
        slope = per_futures @ periods.delivery
        slope[self.tank], slope[self.flow] = per_tank, per_flow
        slope[self._parks] = passes.value_parks(work.ppa_value, scenario.capacity_factors)
        np.add.at(slope, periods.caps[np.arange(len(limits)), limits.argmin(axis=1)], per_cap)
        flows, unused_mwh, lacking_mwh = None, 0.0, 0.0
        if with_flows or may_breach or rules.min_share:
            flows = np.empty((len(FLOW_NAMES), scenario.hours))
            unused_mwh, lacking_mwh = passes.dispatch(rules, hours, work, flows)
        return Priced(cost, constant, slope, unused_mwh + missing_mwh, lacking_mwh, flows)

    def _columns(self, keys: list[str]) -> Ints:
        return np.array([self._column[key] for key in keys], dtype=np.int64)

    def _periods_of(self, scenario: Scenario) -> _Periods:
        if scenario.timeline not in self._periods:
            self._periods[scenario.timeline] = self._group_hours(scenario)
        return self._periods[scenario.timeline]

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
        if not has_tariff:
            return _Periods(of_hour, delivery, caps, np.zeros(len(examples)))
        caps = np.column_stack([caps, subscriptions[slots[examples]]])
        return _Periods(of_hour, delivery, caps, grid.energy_charges_per_mwh[slots[examples]])
