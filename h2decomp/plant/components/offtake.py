"""The supply contracts: each buyer's demand and price, and the cost of shortfall and excess."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from h2decomp.plant.builder import LazySeries, ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Decision, Design, Dispatch
from h2decomp.plant.contracts import Contract, contracts_of
from h2decomp.plant.periods import period_of_each_hour, spans_of
from h2decomp.scenarios.scenario import Scenario

SALES = "hydrogen_sales"
"""The item that is income from the contracts, and so no part of the LCOH."""
SHIFTED = "shifted_mw"
"""What a contract with a longer period takes in an hour beyond that hour's demand."""


class Offtake(Component):
    @cached_property
    def contracts(self) -> list[Contract]:
        return contracts_of(self.study)

    def decisions(self) -> list[Decision]:
        return [
            Decision(
                key=one.volume_key,
                label="Contracted hydrogen" + (f", {one.name}" if one.name else ""),
                unit="MW",
                item=SALES,
                yearly_cost=0.0,
                size=volume,
                study_key=f"{one.table}.volume_mw",
                typical=volume.max / 2,
                need=volume.max,
                start=volume.max,
                is_hydrogen=True,
                is_yearly=True,
            )
            for one in self.contracts
            if (volume := one.terms.volume_mw) and volume.max
        ]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        for contract in self.contracts:
            self._deliver(contract, block, builder)
        for name in ("demand_mw", "unserved_mw") if self.study.buyer else ():
            each = (builder.series[one.prefix + name] for one in self.contracts)
            builder.series[name] = LazySeries(map(builder.total, zip(*each, strict=True)))
        if self.study.offtake.excess_per_mwh is not None:
            builder.use(Node.HYDROGEN, builder.variable(block, "excess_mw"))

    def charges(self, scenario: Scenario) -> list[Charge]:
        charges = []
        for one in self.contracts:
            demand, unserved = f"{one.prefix}demand_mw", f"{one.prefix}unserved_mw"
            charges.append(Charge("shortfall", unserved, one.penalty_per_mwh))
            if (price := one.price_per_mwh) is not None:
                charges += [Charge(SALES, demand, -price), Charge(SALES, unserved, price)]
        if excess := self.study.offtake.excess_per_mwh:
            is_sold = self.study.offtake.price_per_mwh is not None and excess > 0
            charges.append(Charge(SALES if is_sold else "excess_hydrogen", "excess_mw", -excess))
        return charges

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        contracts, first = self.contracts, self.contracts[0]
        series = {f"{one.prefix}demand_mw": one.demand_mw(scenario, design) for one in contracts}
        if self.study.offtake.excess_per_mwh == first.shortfall_cost_per_mwh > 0:
            # At these prices a shortfall and an excess in the same hour cancel, so net them.
            names = "excess_mw", f"{first.prefix}unserved_mw"
            both = np.minimum(*(dispatch[name] for name in names))
            series |= {name: dispatch[name] - both for name in names}
        if self._is_plain:
            return series
        flows, none = dispatch | series, np.zeros(scenario.hours)
        demand, unserved, shifted = (
            sum((flows.get(one.prefix + name, none) for one in contracts), none)
            for name in ("demand_mw", "unserved_mw", SHIFTED)
        )
        totals = {"demand_mw": demand, "unserved_mw": unserved}
        return series | totals | {"delivered_mw": demand + shifted - unserved}

    def kernel_obstacle(self) -> str | None:
        if self.study.buyer:
            return "the kernel has one buyer"
        return None if self._is_plain else "a demand that is owed over a period ties hours together"

    def fits_merit_order(self) -> bool:
        settings = self.study.offtake
        return not settings.volume_mw and settings.excess_per_mwh is None

    @property
    def _is_plain(self) -> bool:
        return not (self.study.buyer or self.study.offtake.is_flexible)

    def _deliver(self, contract: Contract, block: Any, builder: ModelBuilder) -> None:
        terms, name = contract.terms, f"{contract.prefix}unserved_mw"
        if terms.volume_mw:
            demand = [builder.design[contract.volume_key]] * len(builder.hours)
        else:
            demand = builder.given(contract.demand_mw)
        builder.series[f"{contract.prefix}demand_mw"] = demand
        owed = _moved_within_periods(contract, demand, block, builder)
        if terms.volume_mw or terms.is_flexible:
            unserved = builder.capped(block, name, owed)
        else:
            unserved = builder.variable(block, name, upper=contract.demand_mw)
        builder.use(Node.HYDROGEN, owed)
        builder.supply(Node.HYDROGEN, unserved)


def _moved_within_periods(
    contract: Contract, demand: list[Any], block: Any, builder: ModelBuilder
) -> list[Any]:
    """What is owed in each hour, once the plant has spread each period's demand over its hours."""
    if not contract.terms.is_flexible:
        return demand
    name, (low, high) = contract.prefix + SHIFTED, contract.terms.band
    shifted: Sequence[Any] = builder.variable(block, name, lower=None)
    hourly = list(zip(shifted, demand, strict=True))
    builder.constrain(block, f"{name}_low", (more >= (low - 1) * mw for more, mw in hourly))
    if high < math.inf:
        builder.constrain(block, f"{name}_high", (more <= (high - 1) * mw for more, mw in hourly))
    periods = builder.structure(partial(period_of_each_hour, period=contract.terms.period))
    # Not `constrain_sums`: in operation the volume falls due only when its period ends.
    sums = (builder.total(shifted[span]) == 0 for span in spans_of(periods))
    builder.constrain(block, f"{name}_sum", sums)
    return [mw + more for more, mw in hourly]
