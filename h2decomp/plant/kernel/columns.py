"""The LP of one hour of the plant, as rows and columns. The components supply its costs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.plant.builder import Node
from h2decomp.plant.components.market import most_sold_mw, splits_trades
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario

STOCK_ROW, _RENEWABLE_ROW, _MADE_ROW = "stock", "renewable", "made"
UNUSED_FUTURES = "unused futures"
Blend = dict[str, float]
"""A linear combination: its coefficients, by the name of a row or of a column."""


@dataclass(frozen=True)
class Amount:
    """An hourly series that is affine in the design."""

    decisions: list[int]
    weights: Any
    """The coefficients, by decision and hour. A single column applies to all hours."""
    constant: Floats | float = 0.0

    def at(self, design: Floats) -> Any:
        return design[self.decisions] @ self.weights + self.constant

    def worth(self, hourly_price: Floats, slope: Floats) -> float:
        """Value the series at these prices: add the gradient to `slope`, return the constant."""
        is_even = self.weights.shape[1] == 1
        slope[self.decisions] += self.weights @ (
            hourly_price.sum(keepdims=True) if is_even else hourly_price
        )
        return float(hourly_price @ self.constant) if np.ndim(self.constant) else 0.0


@dataclass(frozen=True)
class Sizes:
    """The bounds and right-hand sides of a scenario's hourly LPs, as functions of the design."""

    limits: dict[str, list[Amount]]
    """The upper bounds of each column. A column without any is unbounded."""
    right: dict[str, Amount]
    offsets: dict[str, Amount]
    """The part of a dispatch series that does not depend on the LP's columns."""


@dataclass
class HourModel:
    """The hourly LP. Columns with a space in their name are auxiliary; the rest are dispatch."""

    plant: Plant
    columns: dict[str, Blend] = field(default_factory=dict)
    series: dict[str, Blend] = field(default_factory=dict)
    """The dispatch series that are linear combinations of columns."""

    def __post_init__(self) -> None:
        study, columns = self.plant.study, self.columns
        storage, compressor = study.storage, study.compressor
        renewable = {_RENEWABLE_ROW: study.electrolyser.efficiency} if study.green.is_valued else {}
        made = {name: there for name, (_, there) in self.plant.electrolyser.segments.items()}
        if splits_trades(study):
            columns |= {"bought_mw": {Node.MARKET: 1}, "sold_mw": {Node.MARKET: -1}}
            self.series["day_ahead_mw"] = {"bought_mw": 1, "sold_mw": -1}
        else:
            columns["day_ahead_mw"] = {Node.MARKET: 1}
        columns["grid_draw_mw"] = {Node.MARKET: -1, Node.SITE: 1}
        if study.ppa:
            columns["ppa_used_mw"] = {Node.MARKET: 1, **renewable}
        if self.plant.futures.keys and study.market.limits_sales:
            columns[UNUSED_FUTURES] = {Node.MARKET: -1}
        if study.generation:
            columns["generation_used_mw"] = {Node.SITE: 1, **renewable}
            columns["export_flow_mw"] = {Node.MARKET: 1, Node.SITE: -1}
        for name, there in made.items():
            columns[name] = {Node.SITE: -1, Node.HYDROGEN: there}
        columns["unserved_mw"] = {Node.HYDROGEN: 1}
        if study.offtake.excess_per_mwh is not None:
            columns["excess_mw"] = {Node.HYDROGEN: -1}
        if study.green.is_valued:
            columns["electrolysis_mw"][_MADE_ROW] = study.electrolyser.efficiency
            columns["green_mw"] = {_RENEWABLE_ROW: -1, _MADE_ROW: -1}
            columns |= {"spare renewable": {_RENEWABLE_ROW: -1}, "not green": {_MADE_ROW: -1}}
        compression: Blend = {Node.SITE: -compressor.power_per_mwh} if compressor else {}
        columns["charge_mw"] = {
            Node.HYDROGEN: -1,
            **compression,
            STOCK_ROW: storage.charge_efficiency,
        }
        columns["discharge_mw"] = {Node.HYDROGEN: 1, STOCK_ROW: -1 / storage.discharge_efficiency}
        columns["stock change"] = {STOCK_ROW: -1}
        self.series |= {
            "hydrogen_mw": made,
            "electrolysis_mw": dict.fromkeys(made, 1.0),
            "curtailed_mw": {"generation_used_mw": -1},
            "demand_mw": {},
            # The tank's end value takes the gain in stock off this.
            "lost_mw": {"charge_mw": 1, "discharge_mw": -1},
        }

    @property
    def rows(self) -> list[str]:
        return list({row: None for column in self.columns.values() for row in column})

    def matrix(self) -> Floats:
        return np.array([[one.get(row, 0.0) for one in self.columns.values()] for row in self.rows])

    def sizes(self, scenario: Scenario) -> Sizes:
        plant, study = self.plant, self.plant.study

        def hourly(keys: list[str], weights: Any) -> Amount:
            return Amount([plant.keys.index(key) for key in keys], weights)

        def even(key: str, share: float = 1.0) -> Amount:
            return hourly([key], np.array([[share]]))

        nothing = Amount([], np.empty((0, 1)))
        demand = Amount([], nothing.weights, scenario.demand_mw)
        demand = even("volume_mw") if study.offtake.volume_mw else demand
        own = hourly(plant.generation.keys, plant.generation.capacity_factors(scenario))
        limits = {
            "grid_draw_mw": [even("grid_mw")],
            "ppa_used_mw": [hourly(plant.ppas.keys, plant.ppas.delivery(scenario))],
            "generation_used_mw": [own],
            "export_flow_mw": [even("export_mw")] if study.generation else [],
            "unserved_mw": [demand],
            "not green": [nothing] * (study.green.min_share == 1),
            "charge_mw": [even("storage_mw")],
            "discharge_mw": [even("storage_mw")],
            "stock change": [nothing],
        }
        available = np.atleast_2d(plant.electrolyser.availability(scenario))
        for name, (width, _) in plant.electrolyser.segments.items():
            limits[name] = [hourly(["electrolyser_mw"], width * available)]
        if (most_mw := most_sold_mw(study)) is not None:
            limits["sold_mw"] = [Amount([], nothing.weights, np.full(scenario.hours, most_mw))]
        if keys := plant.grid.subscription_keys:
            in_slot = np.arange(len(keys))[:, None] == plant.grid.slot_of_each_hour(scenario)
            limits["grid_draw_mw"].append(hourly(keys, in_slot))
        if compressor := study.compressor:
            limits["charge_mw"].append(even("compressor_mw"))
            limits["discharge_mw"] += [even("compressor_mw")] * compressor.limits_outflow
        futures = hourly(plant.futures.keys, -plant.futures.delivery(scenario))
        right: dict[str, Amount] = {Node.MARKET: futures, Node.HYDROGEN: demand}
        return Sizes(limits, right, {"demand_mw": demand, "curtailed_mw": own})
