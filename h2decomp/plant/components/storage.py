"""A store, sized in energy and in power: the hydrogen tank, or a battery."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Capital, Component, Decision, Design, Dispatch, yearly_share
from h2decomp.plant.needs import Needs
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.equipment import Store
from h2decomp.study.schema import Study

_TYPICAL_HOURS = 12
_MOST_HOURS_NEEDED = 219  # so that the default bound is a quarter of a year's demand
_TYPICAL_BATTERY_HOURS, _MOST_BATTERY_HOURS_NEEDED = 2, 24


@dataclass(frozen=True)
class Storage(Component):
    study: Study
    needs: Needs
    settings: Store

    table = "storage"
    prefix = ""
    """Of its hourly series."""
    node = Node.HYDROGEN

    def decisions(self) -> list[Decision]:
        settings, demand_mw, table = self.settings, self.needs.mean_demand_mw, self.table
        share = yearly_share(settings, self.study.finance.discount_rate)
        energy = Decision(
            key=f"{table}_mwh",
            label=f"{table.capitalize()} energy",
            unit="MWh",
            item=table,
            yearly_cost=settings.capex_per_mwh * share,
            capital=Capital(settings.capex_per_mwh, settings),
            size=settings.size_mwh,
            study_key=f"{table}.size_mwh",
            typical=_TYPICAL_HOURS * demand_mw,
            need=_MOST_HOURS_NEEDED * demand_mw,
            start=2 * _TYPICAL_HOURS * demand_mw,
            is_hydrogen=self.node is Node.HYDROGEN,
        )
        power = replace(
            energy,
            key=f"{table}_mw",
            label=f"{table.capitalize()} power",
            unit="MW",
            yearly_cost=settings.capex_per_mw * share,
            capital=Capital(settings.capex_per_mw, settings),
            size=settings.size_mw,
            study_key=f"{table}.size_mw",
            typical=demand_mw,
            need=self.needs.peak_demand_mw,
            start=self.needs.peak_demand_mw,
        )
        return [energy, power]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        settings, prefix = self.settings, self.prefix
        tank, power = (builder.design[f"{self.table}_{unit}"] for unit in ("mwh", "mw"))
        has_quota = builder.is_operated and self.study.operation.demand == "quota"
        if is_bypassed := has_quota and self.node is Node.HYDROGEN:
            power = 0.0
        charge = builder.capped(block, f"{prefix}charge_mw", power)
        discharge = builder.capped(block, f"{prefix}discharge_mw", power)
        stock = builder.capped(block, f"{prefix}stock_mwh", tank)
        before = [settings.initial_share * tank, *stock]
        after = (stock_after(settings, before[h], charge[h], discharge[h]) for h in builder.hours)
        builder.constrain(
            block, "stock_balance", (z == a for z, a in zip(stock, after, strict=True))
        )
        if not is_bypassed:
            last_mwh = stock[-1] + builder.slack(block, f"{prefix}missing_mwh")
            builder.constrain(block, "last_stock", [last_mwh >= settings.least_final_share * tank])
        builder.use(self.node, charge)
        builder.supply(self.node, discharge)
        if settings.loses_energy:
            builder.series[f"{prefix}lost_mw"] = list(map(self._lost_mw, before, charge, discharge))

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        if not self.settings.loses_energy:
            return {}
        stock, charge, discharge = (
            dispatch[self.prefix + name] for name in ("stock_mwh", "charge_mw", "discharge_mw")
        )
        before = np.append(self.settings.initial_share * design[f"{self.table}_mwh"], stock[:-1])
        return {f"{self.prefix}lost_mw": self._lost_mw(before, charge, discharge)}

    def _lost_mw(self, before_mwh: Any, charge_mw: Any, discharge_mw: Any) -> Any:
        settings = self.settings
        return (
            (1 - settings.charge_efficiency) * charge_mw
            + (1 / settings.discharge_efficiency - 1) * discharge_mw
            + settings.self_discharge_per_hour * before_mwh
        )


class Battery(Storage):
    table, prefix, node = "battery", "battery_", Node.SITE

    def decisions(self) -> list[Decision]:
        (energy, power), mw = super().decisions(), self.needs.mean_power_mw
        typical_mwh, need_mwh = _TYPICAL_BATTERY_HOURS * mw, _MOST_BATTERY_HOURS_NEEDED * mw
        return [
            replace(energy, typical=typical_mwh, need=need_mwh, start=0.0),
            replace(power, typical=mw / 2, need=self.needs.peak_power_mw, start=0.0),
        ]


def stock_after(settings: Store, before_mwh: Any, charge_mw: Any, discharge_mw: Any) -> Any:
    return (
        (1 - settings.self_discharge_per_hour) * before_mwh
        + settings.charge_efficiency * charge_mw
        - discharge_mw / settings.discharge_efficiency
    )
