"""The hydrogen store, sized in energy and in power."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.plant.component import Component, Decision, Design, Dispatch, yearly_share
from h2decomp.plant.ledger import Ledger, Node
from h2decomp.plant.needs import Needs
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study

_TYPICAL_HOURS = 12
_MOST_HOURS_NEEDED = 219  # so that the default bound is a quarter of a year's demand


@dataclass(frozen=True)
class Storage(Component):
    study: Study
    needs: Needs

    def decisions(self) -> list[Decision]:
        settings, demand_mw = self.study.storage, self.needs.mean_demand_mw
        share = yearly_share(settings, self.study.finance.discount_rate)
        return [
            Decision(
                key="storage_mwh",
                label="Storage energy",
                unit="MWh",
                item="storage",
                yearly_cost=settings.capex_per_mwh * share,
                size=settings.size_mwh,
                study_key="storage.size_mwh",
                typical=_TYPICAL_HOURS * demand_mw,
                need=_MOST_HOURS_NEEDED * demand_mw,
                start=2 * _TYPICAL_HOURS * demand_mw,
            ),
            Decision(
                key="storage_mw",
                label="Storage power",
                unit="MW",
                item="storage",
                yearly_cost=settings.capex_per_mw * share,
                size=settings.size_mw,
                study_key="storage.size_mw",
                typical=demand_mw,
                need=self.needs.peak_demand_mw,
                start=self.needs.peak_demand_mw,
            ),
        ]

    def operate(self, block: Any, ledger: Ledger, scenario: Scenario) -> None:
        settings = self.study.storage
        tank, power = ledger.design["storage_mwh"], ledger.design["storage_mw"]
        charge = ledger.variable(block, "charge_mw")
        discharge = ledger.variable(block, "discharge_mw")
        stock = ledger.variable(block, "stock_mwh")
        before = [settings.initial_share * tank, *stock]
        ledger.require(
            block,
            "stock_balance",
            (
                stock[hour]
                == (1 - settings.self_discharge_per_hour) * before[hour]
                + settings.charge_efficiency * charge[hour]
                - discharge[hour] / settings.discharge_efficiency
                for hour in ledger.hours
            ),
        )
        ledger.require(block, "within_power", (flow <= power for flow in (*charge, *discharge)))
        ledger.require(block, "within_tank", (level <= tank for level in stock))
        ledger.require(block, "last_stock", [stock[-1] >= settings.least_final_share * tank])
        ledger.use(Node.HYDROGEN, charge)
        ledger.supply(Node.HYDROGEN, discharge)
        if settings.loses_hydrogen:
            ledger.series["lost_mw"] = list(map(self._lost_mw, charge, discharge, before))

    def report(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        settings = self.study.storage
        if not settings.loses_hydrogen:
            return {}
        first_mwh = settings.initial_share * design["storage_mwh"]
        before = np.append(first_mwh, dispatch["stock_mwh"][:-1])
        return {"lost_mw": self._lost_mw(dispatch["charge_mw"], dispatch["discharge_mw"], before)}

    def _lost_mw(self, charge_mw: Any, discharge_mw: Any, stock_before_mwh: Any) -> Any:
        settings = self.study.storage
        return (
            (1 - settings.charge_efficiency) * charge_mw
            + (1 / settings.discharge_efficiency - 1) * discharge_mw
            + settings.self_discharge_per_hour * stock_before_mwh
        )
