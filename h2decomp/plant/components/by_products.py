"""Heat and oxygen from the electrolyser. What is not sold is given off for nothing."""

import operator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.hourly import Hourly


@dataclass(frozen=True)
class _Product:
    item: str
    sold: str
    """The name of the hourly series of its sales."""
    source: str
    yield_per_mwh: float
    """The amount that each MWh of the series `source` gives."""
    price: float
    limit_key: str
    limit: Hourly | None

    def most(self, scenario: Scenario) -> Floats:
        assert self.limit is not None
        return scenario.hourly(self.limit_key, self.limit)


class ByProducts(Component):
    @cached_property
    def _products(self) -> list[_Product]:
        products, kg_per_mwh = [], self.study.offtake.kg_per_mwh
        if heat := self.study.heat:
            source = "electrolysis_mw", heat.recovered_share
            terms = heat.price_per_mwh, "heat.limit_mw"
            products.append(_Product("heat_sales", "heat_sold_mw", *source, *terms, heat.limit_mw))
        if oxygen := self.study.oxygen:
            source = "hydrogen_mw", oxygen.kg_per_kg * kg_per_mwh
            limit = "oxygen.limit_kg_per_hour", oxygen.limit_kg_per_hour
            price = oxygen.price_per_tonne / 1000
            products.append(_Product("oxygen_sales", "oxygen_sold_kg", *source, price, *limit))
        return products

    def is_present(self) -> bool:
        return bool(self._products)

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        for one in (one for one in self._products if one.limit):
            sold = builder.variable(block, one.sold, upper=one.most)
            made = (one.yield_per_mwh * mw for mw in builder.series[one.source])
            builder.constrain(block, f"{one.sold}_made", map(operator.le, sold, made))

    def charges(self, scenario: Scenario) -> list[Charge]:
        """Without a limit all is sold, so the income is a price on the electrolyser's own flow."""
        return [
            Charge(one.item, one.sold, -one.price)
            if one.limit
            else Charge(one.item, one.source, -one.price * one.yield_per_mwh)
            for one in self._products
        ]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        return {
            one.sold: np.minimum(
                one.yield_per_mwh * dispatch[one.source],
                one.most(scenario) if one.limit else np.inf,
            )
            for one in self._products
        }

    def kernel_obstacle(self) -> str | None:
        limited = next((one.limit_key for one in self._products if one.limit), None)
        return limited and f"the kernel does not model {limited}"

    def fits_merit_order(self) -> bool:
        return True
