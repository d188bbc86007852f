"""What the buyers take and pay, in kilograms and in money."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.results.plans import ScenarioOutcome
from h2decomp.study.schema import Study

LEAST_KG = 1e-4


@dataclass(frozen=True)
class Sales:
    """A year's hydrogen sales. Amounts may be numbers or arrays, and include all buyers."""

    study: Study
    demand_mwh: Any
    unserved_mwh: Any
    excess_mwh: Any
    buyers: dict[str, tuple[Any, Any]]
    """The demand and the shortfall of each buyer beside that of `[offtake]`."""

    @classmethod
    def of(
        cls,
        study: Study,
        outcomes: Sequence[ScenarioOutcome],
        arrange: Callable[[list[float]], Any] = np.array,
    ) -> "Sales":
        def each(records: Sequence[object], *names: str) -> tuple[Any, ...]:
            return tuple(
                arrange([getattr(one, f"{name}_mwh") for one in records]) for name in names
            )

        buyers = {
            name: each([one.buyers[name] for one in outcomes], "demand", "unserved")
            for name in study.buyer
        }
        demand, unserved, excess = each(outcomes, "demand", "unserved", "excess")
        return cls(study, demand, unserved, excess, buyers)

    @property
    def sold_kg(self) -> Any:
        terms = self.study.offtake
        is_sold = (terms.excess_per_mwh or 0) > 0 or bool(terms.excess_price_share)
        return terms.kg_per_mwh * (self.demand_mwh - self.unserved_mwh + is_sold * self.excess_mwh)

    @property
    def priced_kg(self) -> Any:
        """The mass that earns the price of `[offtake]`, with the excess times its price share."""
        terms = self.study.offtake
        mwh = (
            self.demand_mwh - self.unserved_mwh + (terms.excess_price_share or 0) * self.excess_mwh
        )
        elsewhere_mwh = sum(demand - unserved for _, demand, unserved in self._with_own_price)
        return terms.kg_per_mwh * (mwh - elsewhere_mwh)

    @property
    def penalised_kg(self) -> Any:
        """The mass on which that price is charged as a shortfall penalty."""
        terms, others_mwh = self.study.offtake, sum(mwh for _, mwh in self.buyers.values())
        return terms.kg_per_mwh * terms.shortfall_price_factor * (self.unserved_mwh - others_mwh)

    @property
    def other_income(self) -> Any:
        """From the buyers, and the excess, that have a price of their own."""
        from_excess = max(self.study.offtake.excess_price_per_mwh or 0, 0) * self.excess_mwh
        sales = (price * (demand - unserved) for price, demand, unserved in self._with_own_price)
        return sum(sales, from_excess)

    @property
    def fixed_penalties(self) -> Any:
        usual = self.study.offtake.shortfall_penalty
        penalties = usual * self.unserved_mwh
        for name, (_, unserved_mwh) in self.buyers.items():
            if (own := self.study.buyer[name].shortfall_penalty) is not None:
                penalties = penalties + (own - usual) * unserved_mwh
        return penalties

    @property
    def lcoh_basis_kg(self) -> Any:
        """The denominator of the LCOH: each buyer's demand or, if it has a price, the mass sold."""
        terms, kg = self.study.offtake, self.sold_kg
        if terms.price_per_mwh is None:
            unsold_mwh = sum(unserved for _, _, unserved in self._with_own_price)
            kg = (self.demand_mwh - unsold_mwh) * terms.kg_per_mwh
        return np.where(kg > LEAST_KG, kg, np.nan)

    @property
    def _with_own_price(self) -> list[tuple[float, Any, Any]]:
        prices = {name: one.price_per_mwh for name, one in self.study.buyer.items()}
        return [(price, *self.buyers[name]) for name, price in prices.items() if price is not None]
