"""NPV, IRR, payback, LCOH, the target price and debt capacity, from a project's cash flows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.finance.cash_flows import Project
from h2decomp.finance.debt import NEGLIGIBLE_SHARE, Loan
from h2decomp.finance.timeline import present_value, year_before
from h2decomp.results.statistics import quantiles

_PRICE_LIMITS_PER_KG = (1e2, 1e5, 1e12)
# Beyond these a root is an artefact of the polynomial.
_LOWEST_RATE, _HIGHEST_RATE = -0.9, 100.0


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


def lcoh(project: Project, price_per_kg: float, is_real: bool = False) -> Floats:
    """Discounted costs over discounted kg. For a real LCOH, each kg counts with inflation."""
    rate, index = project.terms.discount_rate, project.timeline.index() if is_real else 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        kg = present_value(project.sold_kg * index, rate)
        return present_value(project.costs(price_per_kg), rate) / kg


def by_lifetime(project: Project, price_per_kg: float, loan: Loan) -> dict[str, Floats]:
    lines, rate = project.lines(price_per_kg, loan), project.terms.discount_rate
    equity, cash = lines["equity_cash_flow"], lines["cash_for_debt_service"]
    own_cost = present_value(project.costs(price_per_kg) - loan.drawn, rate)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "npv": present_value(equity, rate),
            "project_npv": present_value(lines["project_cash_flow"], rate),
            "equity_irr": np.array(list(map(irr_for_ranking, equity))),
            "project_irr": np.array(list(map(irr_for_ranking, lines["project_cash_flow"]))),
            "payback_years": np.array(list(map(payback_years, lines["project_cash_flow"]))),
            "lcoh": lcoh(project, price_per_kg),
            "real_lcoh": lcoh(project, price_per_kg, is_real=True),
            "lcoh_without_grant": lcoh(project.with_terms(grant_share=0.0), price_per_kg),
            "equity_cost_per_undiscounted_kg": own_cost / project.sold_kg.sum(axis=1),
            "min_dscr": loan.dscr(cash).min(axis=1),
            "llcr": loan.llcr(cash)[:, project.timeline.start + 1],
        }


def breach_chance(project: Project, min_dscr: Floats) -> float:
    """The share of the lifetimes with a DSCR below the covenant. Sculpting may just meet it."""
    return float((min_dscr < project.terms.dscr_covenant * (1 - NEGLIGIBLE_SHARE)).mean())


def shortfall_chance(project: Project, price_per_kg: float, loan: Loan) -> float:
    """The share of the lifetimes in which a year's cash and the reserve cannot serve the debt."""
    lines = project.lines(price_per_kg, loan)
    at_hand = lines["cash_for_debt_service"] + year_before(lines["reserve_balance"])
    return float((loan.dscr(at_hand) < 1 - NEGLIGIBLE_SHARE).any(axis=1).mean())


def exceedance_value(values: Floats, share: float) -> float:
    """The value that this share of the lifetimes meets or exceeds, such as the P90 for 0.9."""
    return -quantiles(-values, np.full(len(values), 1 / len(values)), [share])[0]


def price_for_irr(
    project: Project, base_case: Project, target: float, share: float
) -> float | None:
    """The lowest hydrogen price at which this share of the lifetimes earns the target IRR.

    Phases that set their own price keep it. Sculpted debt is sized again at each price.
    """

    def surplus(price_per_kg: float) -> float:
        flows = project.lines(price_per_kg, base_case.loan(price_per_kg))["equity_cash_flow"]
        return exceedance_value(present_value(flows, target), share)

    if not np.isnan(project.lifetimes.own_price_per_kg).any():
        return None
    if surplus(0.0) >= 0:
        return 0.0
    return next(filter(None, (_root(surplus, 0.0, most) for most in _PRICE_LIMITS_PER_KG)), None)


def debt_capacity(project: Project, price_per_kg: float, loan: Loan, share: float) -> float:
    """The largest debt, up to the funding need, that meets the covenant in this share of cases.

    It is drawn and repaid in the same proportions as `loan`.
    """

    def headroom(debt: float) -> float:
        scaled = replace(loan, debt=debt)
        covers = scaled.dscr(project.lines(price_per_kg, scaled)["cash_for_debt_service"])
        return exceedance_value(covers.min(axis=1), share) - project.terms.dscr_covenant

    if not project.to_fund or headroom(project.to_fund) >= 0:
        return project.to_fund
    return _root(headroom, 1e-9 * project.to_fund, project.to_fund) or 0.0


def _root(function: Callable[[float], float], low: float, high: float) -> float | None:
    from scipy.optimize import brentq

    return float(brentq(function, low, high)) if function(low) * function(high) <= 0 else None
