"""The supply contract: an hourly demand, and a penalty for what is not delivered."""

from dataclasses import dataclass
from typing import Any

from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.ledger import Ledger, Node
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class Offtake(Component):
    study: Study

    def operate(self, block: Any, ledger: Ledger, scenario: Scenario) -> None:
        ledger.use(Node.HYDROGEN, scenario.demand_mw.tolist())
        ledger.supply(
            Node.HYDROGEN, ledger.variable(block, "unserved_mw", upper=scenario.demand_mw)
        )

    def charges(self, scenario: Scenario) -> list[Charge]:
        return [Charge("shortfall", "unserved_mw", self.study.offtake.shortfall_penalty)]

    def report(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        return {"demand_mw": scenario.demand_mw}
