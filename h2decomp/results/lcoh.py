"""The levelised cost of hydrogen (LCOH): its quantiles, breakdown and confidence intervals."""

import numpy as np

from h2decomp.plant.components.offtake import SALES
from h2decomp.results.plans import Lcoh, ScenarioOutcome
from h2decomp.results.sales import LEAST_KG, Sales
from h2decomp.results.statistics import cvar_interval, mean_interval, quantiles
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.schema import Study

_SPREAD_PERCENTS = (10, 25, 50, 75, 90)
_BREAK_EVEN_PERCENTS = (50, 90, 95)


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
    kg = Sales.of(study, outcomes).lcoh_basis_kg[:, None]
    per_kg, alpha = np.array(costs) / kg, study.risk.alpha
    chances = np.array([one.probability for one in outcomes])
    lcoh = np.array([one.lcoh for one in outcomes])
    worst = int(lcoh.argmax())
    return Lcoh(
        mean=float(chances @ lcoh),
        worst=float(lcoh[worst]),
        best=float(lcoh.min()),
        worst_scenario=outcomes[worst].name,
        breakdown=dict(zip(items, (chances @ per_kg).tolist(), strict=True)),
        worst_breakdown=dict(zip(items, per_kg[worst].tolist(), strict=True)),
        cvar=RiskMeasure(alpha).cvar(lcoh, chances),
        quantiles=spread_of(outcomes),
        mean_interval=mean_interval(lcoh, chances) if is_out_of_sample else None,
        cvar_interval=cvar_interval(alpha, lcoh, chances) if is_out_of_sample else None,
    )


def spread_of(outcomes: list[ScenarioOutcome]) -> dict[str, float]:
    """The quantiles of the scenarios' LCOH."""
    lcoh, chances = np.array([(one.lcoh, one.probability) for one in outcomes]).T
    spread = quantiles(lcoh, chances, (percent / 100 for percent in _SPREAD_PERCENTS))
    return {f"p{percent}": value for percent, value in zip(_SPREAD_PERCENTS, spread, strict=True)}


def break_even_prices(
    outcomes: list[ScenarioOutcome], design_cost: float, study: Study
) -> dict[str, float | None]:
    """Return quantiles of the hydrogen price that covers all costs, at the given dispatch.

    It is the price of `[offtake]`: buyers with a price of their own keep it.
    A year without deliveries has no such price, and a quantile that falls on one is None.
    """
    terms, sales = study.offtake, Sales.of(study, outcomes)
    net_kg = sales.priced_kg - sales.penalised_kg
    losses = design_cost + np.array([one.operating_cost for one in outcomes])
    price = (terms.price_per_mwh or 0) / terms.kg_per_mwh
    prices = np.where(net_kg > LEAST_KG, price + losses / net_kg.clip(LEAST_KG), np.inf)
    chances = np.array([one.probability for one in outcomes])
    found = quantiles(prices, chances, (percent / 100 for percent in _BREAK_EVEN_PERCENTS))
    return {
        f"p{percent}": price if np.isfinite(price) else None
        for percent, price in zip(_BREAK_EVEN_PERCENTS, found, strict=True)
    }
