"""The supply contract: a demand or a volume, its price, and the cost of shortfall and excess."""

from typing import Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Decision, Design, Dispatch
from h2decomp.scenarios.scenario import Scenario

SALES = "hydrogen_sales"
"""The item that is income from the contract, and so no part of the LCOH."""


class Offtake(Component):
    def decisions(self) -> list[Decision]:
        if not (volume := self.study.offtake.volume_mw):
            return []
        assert volume.max is not None
        return [
            Decision(
                key="volume_mw",
                label="Contracted hydrogen",
                unit="MW",
                item=SALES,
                yearly_cost=0.0,
                size=volume,
                study_key="offtake.volume_mw",
                typical=volume.max / 2,
                need=volume.max,
                start=volume.max,
                is_hydrogen=True,
            )
        ]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        if self.study.offtake.volume_mw:
            demand = [builder.design["volume_mw"]] * len(builder.hours)
            unserved = builder.capped(block, "unserved_mw", demand)
        else:
            demand = builder.given(lambda one: one.demand_mw)
            unserved = builder.variable(block, "unserved_mw", upper=lambda one: one.demand_mw)
        builder.series["demand_mw"] = demand
        builder.use(Node.HYDROGEN, demand)
        builder.supply(Node.HYDROGEN, unserved)
        if self.study.offtake.excess_per_mwh is not None:
            builder.use(Node.HYDROGEN, builder.variable(block, "excess_mw"))

    def charges(self, scenario: Scenario) -> list[Charge]:
        settings = self.study.offtake
        price, excess = settings.price_per_mwh, settings.excess_per_mwh
        charges = [Charge("shortfall", "unserved_mw", settings.penalty_per_mwh)]
        if price is not None:
            charges += [Charge(SALES, "demand_mw", -price), Charge(SALES, "unserved_mw", price)]
        if excess:
            is_sold = price is not None and excess > 0
            charges.append(Charge(SALES if is_sold else "excess_hydrogen", "excess_mw", -excess))
        return charges

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        settings, series = self.study.offtake, {"demand_mw": scenario.demand_mw}
        if settings.volume_mw:
            series["demand_mw"] = np.full(scenario.hours, design["volume_mw"])
        if settings.excess_per_mwh == settings.penalty_per_mwh + (settings.price_per_mwh or 0) > 0:
            # At these prices a shortfall and an excess in the same hour cancel, so net them.
            both = np.minimum(dispatch["excess_mw"], dispatch["unserved_mw"])
            series |= {name: dispatch[name] - both for name in ("excess_mw", "unserved_mw")}
        return series

    def kernel_obstacle(self) -> str | None:
        return None

    def fits_merit_order(self) -> bool:
        settings = self.study.offtake
        has_prices = settings.price_per_mwh is not None or settings.excess_per_mwh is not None
        return not (settings.volume_mw or has_prices)
