"""How large a difference between two plans must be before it is more than the solver's gap."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from heapq import nlargest

from h2decomp.experiments.results import Survey
from h2decomp.results.plans import Performance


@dataclass(frozen=True)
class Gap:
    """What a plan's cost may lie above the optimum. It is infinite if there is no bound."""

    a_year: float
    per_kg: float


def gap_of(plan: Performance, lower_bound: float | None, asked: float) -> Gap:
    """The gap that was asked for, or the one that was reached if that is wider."""
    if lower_bound is None:
        return Gap(math.inf, math.inf)
    a_year = max(plan.objective - lower_bound, asked * abs(plan.objective))
    return Gap(a_year, a_year * lcoh_per_money(plan))


def gaps_of(experiment: Survey) -> dict[str, Gap]:
    """The gap of each point that has a plan."""
    asked = experiment.study.solver.gap
    return {
        one.name: gap_of(one.planning, one.lower_bound, one.settings.get("solver.gap", asked))
        for one in experiment.points
        if one.planning
    }


def between(gaps: Mapping[str, Gap], names: Iterable[str]) -> Gap:
    """What the gaps allow between any two of these plans: the sum of the two widest."""
    chosen = [gaps[name] for name in names]
    return Gap(
        sum(nlargest(2, (one.a_year for one in chosen))),
        sum(nlargest(2, (one.per_kg for one in chosen))),
    )


def lcoh_per_money(plan: Performance) -> float:
    """What one unit of money a year adds to the LCOH."""
    if not plan.lcoh.exists:
        return 0.0
    cost, per_kg = plan.design_cost + plan.mean_operating_cost, plan.lcoh.mean
    if plan.profit:  # the yearly cost is then net of sales, which the LCOH is not
        for item in (one for one in plan.plan if one.key == "electrolyser_mw"):
            if item.yearly_capital_cost:
                cost, per_kg = item.yearly_capital_cost, plan.lcoh.breakdown["electrolyser"]
    return abs(per_kg / cost) if cost else 0.0
