"""Base and peak futures: a yearly volume, delivered evenly over the product's hours."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import refuse
from h2decomp.common.ranks import Ranks
from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Component, Decision, Design, Dispatch
from h2decomp.plant.needs import of_every_scenario
from h2decomp.scenarios.scenario import Scenario, ScenarioSet
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline
from h2decomp.study.components.futures import Product
from h2decomp.study.fields import Size
from h2decomp.study.schema import Study

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant

_PEAK_HOURS = range(8, 20)


class Futures(Component):
    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        self.prices_per_mwh = futures_prices(plant.study, plant.scenarios, plant.ranks)
        """The price of each product that can be bought."""

    @property
    def keys(self) -> list[str]:
        return [f"futures_{product}_mwh" for product in self.prices_per_mwh]

    def delivery(self, scenario: Scenario) -> Floats:
        return _delivery(self.study, tuple(self.prices_per_mwh), scenario)

    def decisions(self) -> list[Decision]:
        decisions = []
        for key, (product, price) in zip(self.keys, self.prices_per_mwh.items(), strict=True):
            load, period = product.split("_")
            hours_share = (1 if load == "base" else 0.5) * (1 if period == "y" else 0.25)
            covers_need_mwh = self.needs.yearly_power_mwh * hours_share
            decisions.append(
                Decision(
                    key=key,
                    label=f"Futures {product}",
                    unit="MWh",
                    item="futures",
                    yearly_cost=price,
                    size=self.study.futures.size_mwh.get(product, Size()),
                    study_key=f"futures.size_mwh.{product}",
                    typical=covers_need_mwh / 2,
                    need=covers_need_mwh,
                    hedged_mwh=1.0,
                    hedge_price_per_mwh=price,
                    is_yearly=True,
                )
            )
        return decisions

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        builder.supply(Node.MARKET, builder.weighted(self.keys, self.delivery))

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        volumes = np.array([design[key] for key in self.keys])
        bought = np.flatnonzero(volumes)
        return {"futures_mw": volumes[bought] @ self.delivery(scenario)[bought]}

    def infeasibility_advice(self) -> list[str]:
        advice = (
            "without resale, or beyond market.sale_limit_mw, all futures must be used (lower "
            "futures.size_mwh, allow a larger electrolyser or store, or allow resale)"
        )
        return [advice] if self.keys and self.study.market.limits_sales else []

    def kernel_obstacle(self) -> str | None:
        return None

    def fits_merit_order(self) -> bool:
        return True


def futures_prices(study: Study, scenarios: ScenarioSet, ranks: Ranks) -> dict[Product, float]:
    """Each product's quoted price, or else the expected day-ahead price of its hours.

    A product that has no hours in some scenario cannot be bought, and is left out.
    """
    products = tuple(study.futures.products)

    def mean_prices(scenario: Scenario) -> list[float]:
        delivery = _delivery(study, products, scenario)
        means = delivery @ scenario.price_per_mwh * scenario.repeats_a_year
        for at in np.flatnonzero(means == 0):
            means[at] = 0.0 if delivery[at].any() else np.nan
        return list(means)

    expected = scenarios.probabilities @ of_every_scenario(mean_prices, scenarios, ranks)
    prices = {
        product: study.futures.price_per_mwh.get(product, float(mean))
        for product, mean in zip(products, expected, strict=True)
        if np.isfinite(mean)
    }
    refuse(
        f"futures.size_mwh.{product}: must be bought, but the scenarios hold none of its hours. "
        "Use scenarios that cover it, or remove the product."
        for product, size in study.futures.size_mwh.items()
        if size.min > 0 and product not in prices
    )
    return prices


def _delivery(study: Study, products: tuple[Product, ...], scenario: Scenario) -> Floats:
    """MW delivered for each yearly MWh: products by hours."""
    traded = study.futures.calendar == "traded"
    return _delivery_on(products, scenario.hours, scenario.timeline if traded else None)


@lru_cache(maxsize=64)
def _delivery_on(products: tuple[Product, ...], hours: int, timeline: Timeline | None) -> Floats:
    if timeline:
        months, weekdays, hours_of_day = timeline.month_weekday_hour()
        quarters, is_peak = (months - 1) // 3, np.isin(hours_of_day, _PEAK_HOURS) & (weekdays <= 5)
    else:
        rows = np.arange(hours)
        # A leap year's extra day stays in the last quarter.
        of_year = np.minimum(rows, HOURS_A_YEAR - 1) if hours == HOURS_A_YEAR + 24 else rows
        quarters = of_year % HOURS_A_YEAR // (HOURS_A_YEAR // 4)
        is_peak = np.isin(rows % 24, _PEAK_HOURS)
    delivery = np.zeros((len(products), hours))
    for row, product in zip(delivery, products, strict=True):
        load, period = product.split("_")
        delivers = is_peak if load == "peak" else np.ones(hours, dtype=bool)
        if period != "y":
            delivers = delivers & (quarters == int(period[1]) - 1)
        if delivers.any():
            row[delivers] = hours / HOURS_A_YEAR / delivers.sum()
    return delivery
