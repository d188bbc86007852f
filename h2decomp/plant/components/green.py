"""Green hydrogen is made with PPA power of the same hour. It may earn a subsidy, or be required."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.ledger import Ledger
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class Green(Component):
    study: Study

    def operate(self, block: Any, ledger: Ledger, scenario: Scenario) -> None:
        settings, efficiency = self.study.green, self.study.electrolyser.efficiency
        if not (settings.subsidy or settings.min_share):
            return
        green = ledger.variable(block, "green_mw")
        made, matched = ledger.series["hydrogen_mw"], ledger.series["ppa_used_mw"]
        ledger.require(block, "within_output", (green[h] <= made[h] for h in ledger.hours))
        ledger.require(
            block, "matched", (green[h] <= efficiency * matched[h] for h in ledger.hours)
        )
        if settings.min_share:
            ledger.require(block, "least_share", [sum(green) >= settings.min_share * sum(made)])

    def charges(self, scenario: Scenario) -> list[Charge]:
        subsidy = self.study.green.subsidy
        return [Charge("subsidy", "green_mw", -subsidy)] if subsidy else []

    def report(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        matched = self.study.electrolyser.efficiency * dispatch["ppa_used_mw"]
        return {"green_mw": np.minimum(matched, dispatch["hydrogen_mw"])}
