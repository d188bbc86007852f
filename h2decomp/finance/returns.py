"""NPV, IRR, payback, LCOH, DSCR and debt sizing, from a project's cash flows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.finance.cash_flows import Project
from h2decomp.results.statistics import quantiles

_PRICE_LIMITS_PER_KG = (1e2, 1e5, 1e12)
# Beyond these a root is an artefact of the polynomial.
_LOWEST_RATE, _HIGHEST_RATE = -0.9, 100.0


def present_value(flows: Floats, rate: float) -> Floats:
    values: Floats = flows @ (1 + rate) ** -np.arange(flows.shape[-1])
    return values


def irr_roots(flows: Floats) -> list[float]:
    """Every rate at which the present value is zero, lowest first."""
    roots = np.roots(flows)
    rates = roots.real[np.abs(roots.imag) < 1e-9] - 1
    return sorted(rates[(rates > _LOWEST_RATE) & (rates < _HIGHEST_RATE)].tolist())


def irr_for_ranking(flows: Floats) -> float:
    """The highest IRR. If there is none, plus infinity for a net gain and minus for a loss."""
    return max(irr_roots(flows), default=np.inf if flows.sum() > 0 else -np.inf)


def payback_years(flows: Floats) -> float:
    """The time after which the cumulative cash flow is never negative again."""
    so_far = np.cumsum(flows)
    if not len(owing := np.flatnonzero(so_far < 0)):
        return 0.0
    last = int(owing[-1])
    return np.inf if last == len(flows) - 1 else last - float(so_far[last] / flows[last + 1])


def dscr(project: Project, lines: dict[str, Floats]) -> Floats:
    """The debt service coverage ratio in each year of the tenor. It is infinite without debt."""
    tenor = slice(1, project.tenor_years + 1)
    service = -(lines["interest"] + lines["principal"])[:, tenor]
    cash = lines["cash_for_debt_service"][:, tenor]
    return np.where(service > 0, cash / service.clip(1e-300), np.inf)


def by_lifetime(project: Project, price_per_kg: float, debt: float) -> dict[str, Floats]:
    lines, rate = project.lines(price_per_kg, debt), project.terms.discount_rate
    without_grant = replace(project, terms=project.terms.model_copy(update={"grant_share": 0.0}))
    cost, without_grant_cost = (
        present_value(one.costs(price_per_kg), rate) for one in (project, without_grant)
    )
    equity = lines["equity_cash_flow"]
    sold_kg = np.pad(project.lifetimes.sales.sold_kg, ((0, 0), (1, 0)))
    kg, after_start = present_value(sold_kg, rate), cost - project.to_fund
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "npv": present_value(equity, rate),
            "project_npv": present_value(lines["project_cash_flow"], rate),
            "equity_irr": np.array(list(map(irr_for_ranking, equity))),
            "project_irr": np.array(list(map(irr_for_ranking, lines["project_cash_flow"]))),
            "payback_years": np.array(list(map(payback_years, lines["project_cash_flow"]))),
            "lcoh": cost / kg,
            "real_lcoh": cost / present_value(sold_kg * project.inflation_index(), rate),
            "lcoh_without_grant": without_grant_cost / kg,
            "equity_cost_per_undiscounted_kg": (after_start - equity[:, 0]) / sold_kg.sum(axis=1),
            "min_dscr": dscr(project, lines).min(axis=1),
        }


def exceedance_value(values: Floats, share: float) -> float:
    """The value that this share of the lifetimes meets or exceeds, such as the P90 for 0.9."""
    return -quantiles(-values, np.full(len(values), 1 / len(values)), [share])[0]


def price_for_irr(project: Project, debt: float, target: float, share: float) -> float | None:
    """The lowest hydrogen price at which this share of the lifetimes earns the target IRR."""

    def surplus(price_per_kg: float) -> float:
        flows = project.lines(price_per_kg, debt)["equity_cash_flow"]
        return exceedance_value(present_value(flows, target), share)

    if surplus(0.0) >= 0:
        return 0.0
    return next(filter(None, (_root(surplus, 0.0, most) for most in _PRICE_LIMITS_PER_KG)), None)


def debt_capacity(project: Project, price_per_kg: float, share: float) -> float:
    """The largest debt, up to the funding need, that meets the covenant in this share of cases."""

    def headroom(debt: float) -> float:
        covers = dscr(project, project.lines(price_per_kg, debt)).min(axis=1)
        return exceedance_value(covers, share) - project.terms.dscr_covenant

    if not project.to_fund or headroom(project.to_fund) >= 0:
        return project.to_fund
    return _root(headroom, 1e-9 * project.to_fund, project.to_fund) or 0.0


def _root(function: Callable[[float], float], low: float, high: float) -> float | None:
    from scipy.optimize import brentq

    return float(brentq(function, low, high)) if function(low) * function(high) <= 0 else None
