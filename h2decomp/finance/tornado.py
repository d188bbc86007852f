"""How the equity's NPV and IRR move when one input at a time is lower or higher."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from h2decomp.finance.cash_flows import Project
from h2decomp.finance.results import Sensitivity
from h2decomp.finance.returns import irr_roots
from h2decomp.finance.timeline import present_value

Scaling = Callable[[Project, float], Project]
"""Returns the project with one input multiplied by a factor."""


def tornado(project: Project, price_per_kg: float) -> list[Sensitivity]:
    """The inputs that move the base case, those that move its NPV most first."""
    fixed = replace(project.lifetimes, own_price_per_kg=project.prices_per_kg(price_per_kg))
    project, share, bars = replace(project, lifetimes=fixed), project.terms.sensitivity_share, []
    for name, scaled in _INPUTS.items():
        low, high = (_returns(scaled(project, factor)) for factor in (1 - share, 1 + share))
        if not np.isclose(low[0], high[0], rtol=1e-9, atol=1e-9 * project.capital):
            bars.append(
                Sensitivity(
                    input=name, npv_low=low[0], npv_high=high[0], irr_low=low[1], irr_high=high[1]
                )
            )
    return sorted(bars, key=lambda bar: -abs(bar.npv_high - bar.npv_low))


def _returns(project: Project) -> tuple[float, float | None]:
    """Every year has its own price here, so the study's does not count."""
    flows = project.lines(0.0, project.loan(0.0))["equity_cash_flow"][0]
    rates = irr_roots(flows)
    npv = float(present_value(flows, project.terms.discount_rate))
    return npv, rates[0] if len(rates) == 1 else None


def _yearly(names: tuple[str, ...], items: tuple[str, ...]) -> Scaling:
    """Scales these fields of the lifetimes, and these items of their costs."""

    def scaled(project: Project, factor: float) -> Project:
        years = project.lifetimes
        costs = {i: cost * factor if i in items else cost for i, cost in years.costs.items()}
        changes = {name: getattr(years, name) * factor for name in names}
        return replace(project, lifetimes=replace(years, costs=costs, **changes))

    return scaled


def _of_assets(name: str, project: Project, factor: float) -> Project:
    assets = [replace(one, **{name: getattr(one, name) * factor}) for one in project.assets]
    return replace(project, assets=assets)


def _of_terms(key: str, project: Project, factor: float) -> Project:
    return project.with_terms(**{key: getattr(project.terms, key) * factor})


_INPUTS: dict[str, Scaling] = {
    "hydrogen_price": _yearly(("own_price_per_kg", "other_income"), ()),
    "market_power": _yearly(("power_value",), ("day_ahead", "futures")),
    "ppas": _yearly((), ("ppas",)),
    "network_fees": _yearly((), ("network_tariff", "grid_connection")),
    "subsidy": _yearly((), ("subsidy",)),
    "stack_cost": _yearly(("stack_cost_per_mw",), ()),
    "capital_cost": partial(_of_assets, "cost"),
    "fixed_om": partial(_of_assets, "fixed_om_share"),
    **{key: partial(_of_terms, key) for key in ("interest_rate", "inflation", "tax_rate")},
}
