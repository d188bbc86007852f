"""The cost of a kilogram over a set of years: its spread, its parts, and how sure it is."""

import numpy as np

from h2decomp.analysis.results import Lcoh, ScenarioOutcome
from h2decomp.analysis.statistics import cvar_interval, mean_interval, quantiles
from h2decomp.plant.components.offtake import SALES
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.schema import Study

_SPREAD_PERCENTS = (10, 25, 50, 75, 90)
_BREAK_EVEN_PERCENTS = (50, 90, 95)
_LEAST_MWH = 1e-6


def basis_kg(study: Study, demand_mwh: float, unserved_mwh: float, excess_mwh: float) -> float:
    """What a year's cost is spread over: the demand or, if there is a price, what is sold."""
    offtake, mwh = study.offtake, demand_mwh
    if offtake.price_per_mwh is not None:
        mwh += excess_mwh * ((offtake.excess_per_mwh or 0) > 0) - unserved_mwh
    return mwh * offtake.kg_per_mwh if mwh > _LEAST_MWH else np.nan


def lcoh_of(
    outcomes: list[ScenarioOutcome], design_costs: dict[str, float], study: Study, is_unseen: bool
) -> Lcoh:
    """Intervals hold only for years that the plan was not made for."""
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
        mean_interval=mean_interval(lcoh, chances) if is_unseen else None,
        cvar_interval=cvar_interval(alpha, lcoh, chances) if is_unseen else None,
    )


def break_even_prices(outcomes: list[ScenarioOutcome], study: Study) -> dict[str, float | None]:
    """Only what is delivered is paid for. No price covers a year that delivers nothing."""
    served = np.array([1 - one.unserved_mwh / (one.demand_mwh or 1) for one in outcomes])
    served = served if study.offtake.price_per_mwh is None else np.ones(len(outcomes))
    lcoh = np.array([one.lcoh for one in outcomes])
    prices = np.where(served > 1e-9, lcoh / served.clip(1e-9), np.inf)
    chances = np.array([one.probability for one in outcomes])
    found = quantiles(prices, chances, (percent / 100 for percent in _BREAK_EVEN_PERCENTS))
    return {
        f"p{percent}": price if np.isfinite(price) else None
        for percent, price in zip(_BREAK_EVEN_PERCENTS, found, strict=True)
    }
