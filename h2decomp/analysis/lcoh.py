"""The cost of a kilogram over a set of years: its spread, its parts, and how sure it is."""

import numpy as np

from h2decomp.analysis.results import Lcoh, ScenarioOutcome
from h2decomp.analysis.statistics import cvar_interval, mean_interval, quantiles
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.schema import Study

_SPREAD_PERCENTS = (10, 25, 50, 75, 90)
_BREAK_EVEN_PERCENTS = (50, 90, 95)


def lcoh_of(
    outcomes: list[ScenarioOutcome], design_costs: dict[str, float], study: Study, is_unseen: bool
) -> Lcoh:
    """Intervals hold only for years that the plan was not made for."""
    items = list({**design_costs, **outcomes[0].costs})
    costs = [[design_costs.get(i, 0.0) + one.costs.get(i, 0.0) for i in items] for one in outcomes]
    demand_kg = np.array([[one.demand_mwh * study.offtake.kg_per_mwh] for one in outcomes])
    per_kg, alpha = np.array(costs) / demand_kg, study.risk.alpha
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


def break_even_prices(outcomes: list[ScenarioOutcome]) -> dict[str, float | None]:
    """Only what is delivered is paid for. No price covers a year that delivers nothing."""
    served = np.array([1 - one.unserved_mwh / one.demand_mwh for one in outcomes])
    lcoh = np.array([one.lcoh for one in outcomes])
    prices = np.where(served > 1e-9, lcoh / served.clip(1e-9), np.inf)
    chances = np.array([one.probability for one in outcomes])
    found = quantiles(prices, chances, (percent / 100 for percent in _BREAK_EVEN_PERCENTS))
    return {
        f"p{percent}": price if np.isfinite(price) else None
        for percent, price in zip(_BREAK_EVEN_PERCENTS, found, strict=True)
    }
