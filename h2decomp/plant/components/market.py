"""The day-ahead market, which takes or gives whatever the contracts leave."""

from dataclasses import dataclass
from typing import Any

from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.ledger import Ledger, Node
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class Market(Component):
    study: Study

    def operate(self, block: Any, ledger: Ledger, scenario: Scenario) -> None:
        least_mw = None if self.study.market.resale else 0.0
        ledger.supply(Node.MARKET, ledger.variable(block, "day_ahead_mw", lower=least_mw))

    def charges(self, scenario: Scenario) -> list[Charge]:
        return [Charge("day_ahead", "day_ahead_mw", scenario.price_per_mwh)]

    def report(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        return {"price_per_mwh": scenario.price_per_mwh}
