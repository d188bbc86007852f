"""The day-ahead market, which takes or gives whatever the contracts leave."""

import operator
from typing import Any, ClassVar

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study

UNCOVERED = "uncovered_mw"
"""One amount for the scenario, which the dispatch shows spread over its hours."""


def splits_trades(study: Study) -> bool:
    """Whether purchases and sales have terms of their own, and so need a variable each."""
    market = study.market
    has_terms = market.purchase_fee_per_mwh or market.sale_fee_per_mwh
    return bool(has_terms or market.sale_limit_mw is not None or study.grid.charges_purchases)


def most_sold_mw(study: Study) -> float | None:
    return study.market.sale_limit_mw if study.market.resale else 0.0


class Market(Component):
    cost_labels: ClassVar = {"day_ahead": "Day-ahead, net of sales"}

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        if splits_trades(self.study):
            bought = builder.variable(block, "bought_mw")
            sold = builder.variable(block, "sold_mw", upper=most_sold_mw(self.study))
            builder.series["day_ahead_mw"] = list(map(operator.sub, bought, sold))
        else:
            builder.variable(block, "day_ahead_mw", lower=None if self.study.market.resale else 0.0)
        builder.supply(Node.MARKET, net := builder.series["day_ahead_mw"])
        if self.study.market.firm_energy_penalty_per_mwh:
            [uncovered] = builder.variable(block, UNCOVERED, is_hourly=False)
            builder.constrain_sums(block, "firm_energy", [uncovered >= builder.total(net)])

    def charges(self, scenario: Scenario) -> list[Charge]:
        settings = self.study.market
        further = (
            Charge("firm_energy", UNCOVERED, settings.firm_energy_penalty_per_mwh),
            Charge("market_fees", "bought_mw", settings.purchase_fee_per_mwh),
            Charge("market_fees", "sold_mw", settings.sale_fee_per_mwh),
        )
        energy = Charge("day_ahead", "day_ahead_mw", scenario.price_per_mwh)
        return [energy, *(charge for charge in further if charge.price)]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        series = {"price_per_mwh": scenario.price_per_mwh}
        if splits_trades(self.study):
            net = dispatch["bought_mw"] - dispatch["sold_mw"]
            series |= {"day_ahead_mw": net, "bought_mw": net.clip(0), "sold_mw": (-net).clip(0)}
        if self.study.market.firm_energy_penalty_per_mwh:
            mean_mw = (dispatch | series)["day_ahead_mw"].mean()
            series[UNCOVERED] = np.full(scenario.hours, max(mean_mw, 0))
        return series

    def kernel_obstacle(self) -> str | None:
        return None

    def fits_merit_order(self) -> bool:
        return not (self.study.market.firm_energy_penalty_per_mwh or splits_trades(self.study))
