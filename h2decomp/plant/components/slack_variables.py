"""Slack variables that keep each window of rolling-horizon operation feasible, and its quota."""

from typing import Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.contracts import highest_shortfall_cost
from h2decomp.plant.green.emissions import OVER_CAP, OVER_LIMIT
from h2decomp.plant.user_components.soft_constraints import BREACH
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.storage import Store

BREACHES = {
    "vented_mw": "hydrogen had to be vented",
    "futures_unused_mw": "futures or baseload could be neither used nor sold",
    "must_run_lacking_mw": "the must-run load could not be kept",
    "power_lacking_mw": "power for standby, ramping down or the must-run load could not be had",
    "green_lacking_mwh": "hydrogen was not green that had to be",
    BREACH: "slack was needed to keep the constraints of the study's own components",
}
"""The slacks that are used only as a last resort. Their use is reported, but is not a cost."""
PENALTY_WEIGHTS = dict.fromkeys(BREACHES, 1.0) | {OVER_LIMIT: 0.01, OVER_CAP: 0.01}
"""Slacks on emissions are in kg. They are no breach, because the dispatch is tested afterwards."""
# Even on the dirtiest grid, a plant misses an emission limit before it drops its must-run load.
PENALTY_WEIGHTS["must_run_lacking_mw"] = 50.0


class SlackVariables(Component):
    def is_present(self) -> bool:
        return self.built is not None

    @property
    def missing_price_per_mwh(self) -> float:
        """Stock that is missing at the end of the year costs as much as undelivered hydrogen."""
        return highest_shortfall_cost(self.study)

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        settings = self.study.operation
        builder.use(Node.HYDROGEN, builder.variable(block, "vented_mw"))
        builder.supply(Node.SITE, builder.variable(block, "power_lacking_mw"))
        if self.study.market.limits_sales:
            builder.use(Node.MARKET, builder.variable(block, "futures_unused_mw"))
        if settings.demand == "quota":
            ahead, span = builder.variable(block, "ahead_of_quota_mw", None), settings.window_hours
            builder.use(Node.HYDROGEN, ahead)
            quotas = (sum(ahead[first : first + span]) == 0 for first in builder.hours[::span])
            builder.constrain_sums(block, "quota", quotas)

    def charges(self, scenario: Scenario) -> list[Charge]:
        price, efficiency = self.missing_price_per_mwh, self.study.electrolyser.efficiency
        return [
            Charge(
                "last_stock_missing", f"{prefix}missing_mwh", price * (efficiency if prefix else 1)
            )
            for prefix in self._stores
        ]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        series = {}
        for prefix, (key, store) in self._stores.items():
            missing = series[f"{prefix}missing_mwh"] = np.zeros(scenario.hours)
            wanted_mwh = store.least_final_share * design[key]
            missing[-1] = max(wanted_mwh - dispatch[f"{prefix}stock_mwh"][-1], 0.0)
        return series

    @property
    def _stores(self) -> dict[str, tuple[str, Store]]:
        stores: dict[str, tuple[str, Store]] = {}
        if self.study.operation.demand == "hourly":
            stores[""] = "storage_mwh", self.study.storage
        return stores | (
            {"battery_": ("battery_mwh", battery)} if (battery := self.study.battery) else {}
        )
