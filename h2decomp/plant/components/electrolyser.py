"""The electrolyser turns power into hydrogen at one efficiency."""

from dataclasses import dataclass
from typing import Any

from h2decomp.plant.component import Component, Decision, Design, Dispatch, yearly_share
from h2decomp.plant.ledger import Ledger, Node
from h2decomp.plant.needs import Needs
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class Electrolyser(Component):
    study: Study
    needs: Needs

    def decisions(self) -> list[Decision]:
        settings = self.study.electrolyser
        share = yearly_share(settings, self.study.finance.discount_rate)
        return [
            Decision(
                key="electrolyser_mw",
                label="Electrolyser",
                unit="MW",
                item="electrolyser",
                yearly_cost=settings.capex_per_mw * share,
                size=settings.size_mw,
                study_key="electrolyser.size_mw",
                typical=self.needs.mean_power_mw / 2,
                need=self.needs.peak_power_mw,
                start=self.needs.start_power_mw,
            )
        ]

    def operate(self, block: Any, ledger: Ledger, scenario: Scenario) -> None:
        power = ledger.variable(block, "electrolysis_mw")
        size = ledger.design["electrolyser_mw"]
        ledger.require(block, "within_size", (drawn <= size for drawn in power))
        ledger.series["hydrogen_mw"] = [self.study.electrolyser.efficiency * mw for mw in power]
        ledger.use(Node.SITE, power)
        ledger.supply(Node.HYDROGEN, ledger.series["hydrogen_mw"])

    def report(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        return {"hydrogen_mw": self.study.electrolyser.efficiency * dispatch["electrolysis_mw"]}
