"""The day-ahead market, which takes or gives whatever the contracts leave."""

from typing import Any, ClassVar

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.scenarios.scenario import Scenario

UNCOVERED = "uncovered_mw"
"""One amount for the scenario, which the dispatch shows spread over its hours."""


class Market(Component):
    cost_labels: ClassVar = {"day_ahead": "Day-ahead, net of sales"}

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        least_mw = None if self.study.market.resale else 0.0
        bought = builder.variable(block, "day_ahead_mw", lower=least_mw)
        builder.supply(Node.MARKET, bought)
        if self.study.grid.charges_purchases:
            charged = builder.variable(block, "bought_mw")
            builder.constrain(block, "purchases", (charged[h] >= bought[h] for h in builder.hours))
        if self.study.market.firm_energy_penalty_per_mwh:
            [uncovered] = builder.variable(block, UNCOVERED, is_hourly=False)
            builder.constrain_sums(block, "firm_energy", [uncovered >= sum(bought)])

    def charges(self, scenario: Scenario) -> list[Charge]:
        charges = [Charge("day_ahead", "day_ahead_mw", scenario.price_per_mwh)]
        penalty = self.study.market.firm_energy_penalty_per_mwh
        return charges + [Charge("firm_energy", UNCOVERED, penalty)] * bool(penalty)

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        series = {"price_per_mwh": scenario.price_per_mwh}
        if self.study.grid.charges_purchases:
            series["bought_mw"] = dispatch["day_ahead_mw"].clip(0)
        if self.study.market.firm_energy_penalty_per_mwh:
            series[UNCOVERED] = np.full(scenario.hours, max(dispatch["day_ahead_mw"].mean(), 0))
        return series

    def kernel_obstacle(self) -> str | None:
        return None

    def fits_merit_order(self) -> bool:
        return not self.study.market.firm_energy_penalty_per_mwh
