"""The grid connection, which carries all that the site buys or sells, and its tariffs."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import (
    Capital,
    Charge,
    Component,
    Decision,
    Design,
    Dispatch,
    yearly_share,
)
from h2decomp.plant.components.tariff_calendar import TariffCalendar
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.fields import Size
from h2decomp.study.hourly import Hourly

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant

EXPORT_ABOVE_IMPORT = "export_above_import_mw"
_LOADS = ("electrolysis_mw", "compression_mw", "standby_mw")
_LIMITED_FLOWS = {"import_limit_mw": "grid_draw_mw", "export_limit_mw": "export_flow_mw"}


class Grid(Component):
    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        self._calendar = TariffCalendar(self.study.grid)
        if self.study.grid.slot_number and self.study.grid.active_slots:
            plant.ranks.each(self.slot_of_each_hour, plant.scenarios.held.values())

    @property
    def subscription_keys(self) -> list[str]:
        return [f"subscribed_{name}_mw" for name in self.study.grid.active_slots]

    @property
    def energy_charges_per_mwh(self) -> Floats:
        return np.array([slot.energy_per_mwh for slot in self.study.grid.active_slots.values()])

    def slot_of_each_hour(self, scenario: Scenario) -> Ints:
        return self._calendar.slot_of_each_hour(scenario)

    def _is_in_slot(self, scenario: Scenario) -> Flags:
        """Slots by hours."""
        slots = np.arange(len(self.study.grid.active_slots))
        is_in_slot: Flags = slots[:, None] == self.slot_of_each_hour(scenario)
        return is_in_slot

    def decisions(self) -> list[Decision]:
        settings, slots = self.study.grid, self.study.grid.active_slots
        share = yearly_share(settings, self.study.finance.discount_rate)
        # The default bound must allow for the electrolyser and subscriptions that the study sets.
        chain = [self.study.electrolyser.size_mw, *settings.subscribed_mw.values()]
        need_mw = max(self.needs.peak_power_mw, *(size.min for size in chain))
        connection = Decision(
            key="grid_mw",
            label="Grid connection",
            unit="MW",
            item="grid_connection",
            yearly_cost=settings.capex_per_mw * share,
            capital=Capital(settings.capex_per_mw, settings),
            size=settings.size_mw,
            study_key="grid.size_mw",
            typical=self.needs.mean_power_mw / 2,
            need=need_mw,
            start=self.needs.start_power_mw,
        )
        # Each slot's rate is paid on the step above the slot before: b1 P1 + b2 (P2 - P1) + ...
        rates = [*(slot.power_per_mw_year for slot in slots.values()), 0.0]
        imports = connection.yearly_cost + settings.import_tariff_per_mw_year
        return [replace(connection, yearly_cost=imports), *self._export(connection)] + [
            replace(
                connection,
                key=key,
                label=f"Subscription, {name}",
                item="network_tariff",
                yearly_cost=rate - next_rate,
                capital=None,
                size=settings.subscribed_mw.get(name, Size()),
                study_key=f"grid.subscribed_mw.{name}",
                fallback_key=connection.key,
                is_yearly=True,
            )
            for key, name, (rate, next_rate) in zip(
                self.subscription_keys, slots, pairwise(rates), strict=True
            )
        ]

    def _export(self, connection: Decision) -> list[Decision]:
        study, settings = self.study, self.study.grid
        if not study.can_export:
            return []
        sources = [one.size_mw for one in (*study.generation.values(), study.battery) if one]
        export = replace(
            connection,
            key="export_mw",
            label="Export contract",
            yearly_cost=0.0,
            capital=None,
            size=settings.export_mw,
            study_key="grid.export_mw",
            need=max(self.needs.peak_power_mw, sum(size.min for size in sources)),
            start=0.0,
        )
        charged = replace(
            export,
            key=EXPORT_ABOVE_IMPORT,
            label="Export above import",
            yearly_cost=connection.yearly_cost + settings.export_tariff_per_mw_year,
            capital=connection.capital,
            size=Size(max=export.upper),
            derived_from=lambda design: max(design["export_mw"] - design["grid_mw"], 0.0),
        )
        return [export, charged]

    def design_constraints(self) -> list[dict[str, float]]:
        rules = [{later: 1.0, earlier: -1.0} for earlier, later in pairwise(self.subscription_keys)]
        if self.study.can_export:
            rules.append({EXPORT_ABOVE_IMPORT: 1.0, "grid_mw": 1.0, "export_mw": -1.0})
        if self.study.grid.import_within_electrolyser:
            rules.append({"electrolyser_mw": 1.0, "grid_mw": -1.0})
        return rules

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        drawn: Sequence[Any]
        if self.study.can_export:
            drawn = builder.variable(block, "grid_draw_mw")
            fed = builder.capped(block, "export_flow_mw", builder.design["export_mw"])
            builder.supply(Node.SITE, drawn)
            builder.use(Node.SITE, fed)
            builder.supply(Node.MARKET, fed)
        elif self.study.component:  # these are added later, and may draw power too
            builder.supply(Node.SITE, drawn := builder.variable(block, "grid_draw_mw"))
        else:
            drawn = builder.series["grid_draw_mw"] = builder.net_use(Node.SITE)
        for key, limit in self._limits.items():
            most = builder.given(partial(Scenario.hourly, key=f"grid.{key}", setting=limit))
            flow = builder.series[_LIMITED_FLOWS[key]]
            builder.constrain(block, f"within_{key}", map(operator.le, flow, most))
        builder.use(Node.MARKET, drawn)
        builder.constrain(
            block, "within_connection", (mw <= builder.design["grid_mw"] for mw in drawn)
        )
        if self.subscription_keys:
            subscribed = builder.weighted(self.subscription_keys, self._is_in_slot)
            builder.constrain(block, "within_subscription", map(operator.le, drawn, subscribed))

    def charges(self, scenario: Scenario) -> list[Charge]:
        if not self.subscription_keys:
            return []
        hourly = self.energy_charges_per_mwh[self.slot_of_each_hour(scenario)]
        return [
            Charge(
                "network_tariff",
                "bought_mw" if self.study.grid.charges_purchases else "grid_draw_mw",
                hourly,
            )
        ]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        if self.study.component and not self.study.can_export:
            return {}
        if not self.study.can_export:
            first, *others = (dispatch[name] for name in _LOADS if name in dispatch)
            loads_mw = sum(others, first)
            return {"grid_draw_mw": loads_mw - dispatch.get("power_lacking_mw", 0.0)}
        net_mw = dispatch["grid_draw_mw"] - dispatch["export_flow_mw"]
        return {"grid_draw_mw": net_mw.clip(0), "export_flow_mw": (-net_mw).clip(0)}

    def infeasibility_advice(self) -> list[str]:
        advice = []
        if self.study.grid.import_within_electrolyser:
            advice.append("grid.size_mw may not exceed electrolyser.size_mw")
        if self.subscription_keys and self.study.grid.subscribed_mw:
            advice.append("subscriptions may not fall from slot to slot (see grid.subscribed_mw)")
        return advice

    def kernel_obstacle(self) -> str | None:
        return next((f"the kernel does not model grid.{key}" for key in self._limits), None)

    def fits_merit_order(self) -> bool:
        return not self.study.grid.slot_number

    @property
    def _limits(self) -> dict[str, Hourly]:
        keys = ["import_limit_mw", *["export_limit_mw"] * self.study.can_export]
        return {key: limit for key in keys if (limit := getattr(self.study.grid, key))}
