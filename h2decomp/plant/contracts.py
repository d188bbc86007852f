"""The terms of each hydrogen buyer: first those of `[offtake]`, then each `[buyer.NAME]`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.offtake import Buyer, Delivery
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class Contract:
    name: str | None
    """The buyer's name, or None for that of `[offtake]`."""
    terms: Delivery
    prefix: str
    """The start of the names of its hourly series."""
    price_per_mwh: float | None
    penalty_per_mwh: float
    kg_per_mwh: float

    @property
    def table(self) -> str:
        return "offtake" if self.name is None else f"buyer.{self.name}"

    @property
    def volume_key(self) -> str:
        return "volume_mw" if self.name is None else f"volume_{self.name}_mw"

    @property
    def shortfall_cost_per_mwh(self) -> float:
        """The penalty and the lost sale."""
        return self.penalty_per_mwh + (self.price_per_mwh or 0)

    def demand_mw(self, scenario: Scenario, design: Mapping[str, float] | None = None) -> Floats:
        """Without a design, a volume counts at its maximum."""
        terms = self.terms
        if volume := terms.volume_mw:
            mw = volume.max if design is None else design[self.volume_key]
            return np.full(scenario.hours, mw, dtype=float)
        if not isinstance(terms, Buyer):
            return scenario.demand_mw
        if terms.demand_mw:
            return scenario.hourly(f"{self.table}.demand_mw", terms.demand_mw)
        assert terms.demand_kg_per_hour is not None
        kg = scenario.hourly(f"{self.table}.demand_kg_per_hour", terms.demand_kg_per_hour)
        return kg / self.kg_per_mwh


def contracts_of(study: Study) -> list[Contract]:
    first, kg = study.offtake, study.offtake.kg_per_mwh
    prefix = "offtake_" * bool(study.buyer)
    contracts = [Contract(None, first, prefix, first.price_per_mwh, first.penalty_per_mwh, kg)]
    for name, terms in study.buyer.items():
        price, penalty = terms.price_per_mwh, terms.shortfall_penalty
        price = first.price_per_mwh if price is None else price
        penalty = first.shortfall_penalty if penalty is None else penalty
        contracts.append(Contract(name, terms, f"buyer_{name}_", price, penalty, kg))
    return contracts


def total_demand_mw(
    contracts: list[Contract], scenario: Scenario, design: Mapping[str, float] | None = None
) -> Floats:
    first, *others = (one.demand_mw(scenario, design) for one in contracts)
    return sum(others, first)


def highest_shortfall_cost(study: Study) -> float:
    """The most that one MWh of missing hydrogen can cost."""
    return max(one.shortfall_cost_per_mwh for one in contracts_of(study))
