"""The levelised cost of hydrogen (LCOH): its quantiles, breakdown and confidence intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.plant.components.offtake import SALES
from h2decomp.results.plans import Lcoh, ScenarioOutcome
from h2decomp.results.statistics import cvar_interval, mean_interval, quantiles
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.components.offtake import Offtake
from h2decomp.study.schema import Study

_SPREAD_PERCENTS = (10, 25, 50, 75, 90)
_BREAK_EVEN_PERCENTS = (50, 90, 95)
_LEAST_KG = 1e-4


@dataclass(frozen=True)
class Sales:
    """A year's hydrogen sales under the offtake contract. Fields may be numbers or arrays."""

    terms: Offtake
    demand_mwh: Any
    unserved_mwh: Any
    excess_mwh: Any

    @property
    def sold_kg(self) -> Any:
        return self._delivered_kg(
            (self.terms.excess_per_mwh or 0) > 0 or bool(self.terms.excess_price_share)
        )

    @property
    def priced_kg(self) -> Any:
        """The mass that earns the price: the deliveries, and the excess times its price share."""
        return self._delivered_kg(self.terms.excess_price_share or 0)

    @property
    def penalised_kg(self) -> Any:
        """The mass on which the price is charged as a shortfall penalty."""
        return self.terms.kg_per_mwh * self.terms.shortfall_price_factor * self.unserved_mwh

    def _delivered_kg(self, excess_share: float) -> Any:
        return self.terms.kg_per_mwh * (
            self.demand_mwh - self.unserved_mwh + excess_share * self.excess_mwh
        )


def basis_kg(study: Study, demand_mwh: float, unserved_mwh: float, excess_mwh: float) -> float:
    """The denominator of the LCOH: the demand or, if hydrogen has a price, the mass sold."""
    terms, kg = study.offtake, demand_mwh * study.offtake.kg_per_mwh
    if terms.price_per_mwh is not None:
        kg = Sales(terms, demand_mwh, unserved_mwh, excess_mwh).sold_kg
    return kg if kg > _LEAST_KG else np.nan


def lcoh_of(
    outcomes: list[ScenarioOutcome],
    design_costs: dict[str, float],
    study: Study,
    is_out_of_sample: bool,
) -> Lcoh:
    """Summarise the scenarios' LCOH. Confidence intervals are given only out of sample."""
    if empty := [one.name for one in outcomes if np.isnan(one.lcoh)]:
        ends = dict.fromkeys(("mean", "worst", "best"), np.nan)
        return Lcoh(**ends, worst_scenario=empty[0], breakdown={}, worst_breakdown={})
    items = [item for item in {**design_costs, **outcomes[0].costs} if item != SALES]
    costs = [[design_costs.get(i, 0.0) + one.costs.get(i, 0.0) for i in items] for one in outcomes]
    kg = np.array([[basis_kg(study, o.demand_mwh, o.unserved_mwh, o.excess_mwh)] for o in outcomes])
    per_kg, alpha = np.array(costs) / kg, study.risk.alpha
    chances = np.array([one.probability for one in outcomes])
    lcoh = np.array([one.lcoh for one in outcomes])
    worst = int(lcoh.argmax())
    spread = quantiles(lcoh, chances, (percent / 100 for percent in _SPREAD_PERCENTS))
    return Lcoh(
        mean=float(chances @ lcoh),
        worst=float(lcoh[worst]),
        best=float(lcoh.min()),
        worst_scenario=outcomes[worst].name,
        breakdown=dict(zip(items, (chances @ per_kg).tolist(), strict=True)),
        worst_breakdown=dict(zip(items, per_kg[worst].tolist(), strict=True)),
        cvar=RiskMeasure(alpha).cvar(lcoh, chances),
        quantiles={f"p{p}": value for p, value in zip(_SPREAD_PERCENTS, spread, strict=True)},
        mean_interval=mean_interval(lcoh, chances) if is_out_of_sample else None,
        cvar_interval=cvar_interval(alpha, lcoh, chances) if is_out_of_sample else None,
    )


def break_even_prices(
    outcomes: list[ScenarioOutcome], design_cost: float, terms: Offtake
) -> dict[str, float | None]:
    """Return quantiles of the hydrogen price that covers all costs, at the given dispatch.

    A year without deliveries has no such price, and a quantile that falls on one is None.
    """
    volumes_mwh = np.transpose([(o.demand_mwh, o.unserved_mwh, o.excess_mwh) for o in outcomes])
    sales = Sales(terms, *volumes_mwh)
    net_kg = sales.priced_kg - sales.penalised_kg
    losses = design_cost + np.array([one.operating_cost for one in outcomes])
    price = (terms.price_per_mwh or 0) / terms.kg_per_mwh
    prices = np.where(net_kg > _LEAST_KG, price + losses / net_kg.clip(_LEAST_KG), np.inf)
    chances = np.array([one.probability for one in outcomes])
    found = quantiles(prices, chances, (percent / 100 for percent in _BREAK_EVEN_PERCENTS))
    return {
        f"p{percent}": price if np.isfinite(price) else None
        for percent, price in zip(_BREAK_EVEN_PERCENTS, found, strict=True)
    }
