"""The hydrogen store, sized in energy and in power. The battery shares its equations."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from h2decomp.plant.builder import LazySeries, ModelBuilder, Node
from h2decomp.plant.component import Capital, Component, Decision, Design, Dispatch, yearly_share
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.storage import Store

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant

_TYPICAL_HOURS = 12
_MOST_HOURS_NEEDED = 219  # so that the default bound is a quarter of a year's demand
# The kernel measures stock in units that grow as it decays, which must stay within a double.
_LEAST_LOG_SHARE_KEPT = -400


class Storage(Component):
    table = "storage"
    prefix = ""
    """The start of the names of its hourly series."""
    node = Node.HYDROGEN
    cycling_warning = (
        "The store charges and discharges at once in up to {:,.0f} hours of a scenario, to waste "
        "power that is free or paid for using. A real store may not allow that."
    )

    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        self._hours = plant.scenarios.hours

    @property
    def settings(self) -> Store:
        return self.study.storage

    @property
    def cycling_wastes_power(self) -> bool:
        compressor = self.study.compressor
        return self.settings.has_losses or bool(compressor and compressor.power_per_mwh)

    @property
    def is_cyclic(self) -> bool:
        """An operated plant cannot choose its first stock."""
        return self.settings.cyclic and self.built is None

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
        before = [stock[-1] if self.is_cyclic else settings.initial_share * tank, *stock]
        after = (stock_after(settings, before[h], charge[h], discharge[h]) for h in builder.hours)
        builder.constrain(
            block, "stock_balance", (z == a for z, a in zip(stock, after, strict=True))
        )
        if not (is_bypassed or self.is_cyclic):
            last_mwh = stock[-1] + builder.slack(block, f"{prefix}missing_mwh")
            builder.constrain(block, "last_stock", [last_mwh >= settings.least_final_share * tank])
        builder.use(self.node, charge)
        builder.supply(self.node, discharge)
        if settings.loses_energy:
            lost = LazySeries(map(self._lost_mw, before, charge, discharge))
            builder.series[f"{prefix}lost_mw"] = lost

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        if not self.settings.loses_energy:
            return {}
        stock, charge, discharge = (
            dispatch[self.prefix + name] for name in ("stock_mwh", "charge_mw", "discharge_mw")
        )
        before = np.roll(stock, 1)
        if not self.is_cyclic:
            before[0] = self.settings.initial_share * design[f"{self.table}_mwh"]
        return {f"{self.prefix}lost_mw": self._lost_mw(before, charge, discharge)}

    def first_share(self, design: Design, dispatch: Dispatch) -> float:
        """The share of a cyclic store that is full at the start and the end of a dispatch."""
        size_mwh = design[f"{self.table}_mwh"]
        last_mwh = float(dispatch[f"{self.prefix}stock_mwh"][-1])
        return min(max(last_mwh / size_mwh, 0.0), 1.0) if size_mwh else 0.0

    def infeasibility_advice(self) -> list[str]:
        store, table = self.settings, self.table
        keeps_stock = not store.self_discharge_per_hour
        if self.is_cyclic or (keeps_stock and store.least_final_share <= store.initial_share):
            return []
        return [
            f"the last stock must be reached (lower {table}.final_share or "
            f"{table}.size_mwh, or allow more electrolyser, grid and {table} power)"
        ]

    def dispatch_warnings(self, design: Design, dispatch: Dispatch) -> dict[str, float]:
        if not self.cycling_wastes_power:
            return {}
        charge, discharge = (dispatch[self.prefix + name] for name in ("charge_mw", "discharge_mw"))
        hours = int((np.minimum(charge, discharge) > self.needs.negligible_mw).sum())
        return {self.cycling_warning: hours}

    def kernel_obstacle(self) -> str | None:
        if self._hours * np.log1p(-self.settings.self_discharge_per_hour) < _LEAST_LOG_SHARE_KEPT:
            return "storage.self_discharge_per_hour is too high for the kernel over this many hours"
        if self.is_cyclic and self.study.market.firm_energy_penalty_per_mwh:
            return "a cyclic store and a firm-energy balance are two yearly rules"
        return None

    def fits_merit_order(self) -> bool:
        return not self.is_cyclic

    def look_ahead_obstacle(self) -> str | None:
        """Self-discharge does not enter the hourly costs."""
        return None

    def _lost_mw(self, before_mwh: Any, charge_mw: Any, discharge_mw: Any) -> Any:
        settings = self.settings
        return (
            (1 - settings.charge_efficiency) * charge_mw
            + (1 / settings.discharge_efficiency - 1) * discharge_mw
            + settings.self_discharge_per_hour * before_mwh
        )


def stock_after(settings: Store, before_mwh: Any, charge_mw: Any, discharge_mw: Any) -> Any:
    return (
        (1 - settings.self_discharge_per_hour) * before_mwh
        + settings.charge_efficiency * charge_mw
        - discharge_mw / settings.discharge_efficiency
    )
