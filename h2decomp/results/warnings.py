"""Warnings about the things that make a plan's figures less reliable."""

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.notes import Notes
from h2decomp.plant.component import Decision
from h2decomp.plant.contracts import contracts_of
from h2decomp.plant.plant import Plant
from h2decomp.results.sales import Sales
from h2decomp.results.statistics import LEAST_IN_TAIL, years_in_tail
from h2decomp.study.schema import Study

_ON_BOUND_SHARE = 0.99
_NOTABLE_UNSERVED_SHARE = 0.01


def warn_of_dispatch(by_scenario: list[dict[str, float]], notes: Notes) -> None:
    """Show each component's dispatch warnings, with their greatest amount in any scenario."""
    for warning in dict.fromkeys(warning for found in by_scenario for warning in found):
        if most := max(found.get(warning, 0) for found in by_scenario):
            notes.warn(warning.format(most))


def warn_of_shortfall(study: Study, mean: Sales, notes: Notes) -> None:
    """Warn of unserved demand, unless a price with no penalty makes it a commercial choice."""
    first = np.subtract(
        (mean.demand_mwh, mean.unserved_mwh), np.sum([(0, 0), *mean.buyers.values()], 0)
    )
    for one in contracts_of(study):
        demand_mwh, unserved_mwh = first if one.name is None else mean.buyers[one.name]
        penalty = study.offtake.shortfall_penalty if one.name is None else one.penalty_per_mwh
        is_choice = one.price_per_mwh is not None and not penalty
        if (share := unserved_mwh / (demand_mwh or 1)) > _NOTABLE_UNSERVED_SHARE and not is_choice:
            whose = f" of {one.table}" * bool(study.buyer)
            in_tests = " (in tests, testing.shortfall_penalty)" * (one.name is None)
            notes.warn(
                f"{100 * share:.1f} % of the demand{whose} is not served, and costs a penalty of "
                f"{penalty / one.kg_per_mwh:,.4g} a kg. Check the sizes, the green share, and "
                f"{one.table}.shortfall_penalty{in_tests}."
            )


def warn_of_thin_tail(plant: Plant, costs: Floats, is_out_of_sample: bool, notes: Notes) -> None:
    alpha = plant.risk.alpha
    count = years_in_tail(alpha, costs, plant.scenarios.probabilities)
    if plant.is_operated:
        return
    if count < min(LEAST_IN_TAIL, len(costs)) and (is_out_of_sample or plant.risk.tail_weight):
        effect = (
            "its CVaR has no interval"
            if is_out_of_sample
            else "the plan is fitted to few bad years"
        )
        notes.warn(
            f"The costliest {100 * (1 - alpha):.3g} % holds only {count} of these {len(costs)} "
            f"scenarios, so {effect}. Use {LEAST_IN_TAIL / (1 - alpha):,.0f} or more."
        )


def warn_of_default_bounds(decisions: list[Decision], design: Floats, notes: Notes) -> list[str]:
    bounded = [
        decision
        for decision, value in zip(decisions, design, strict=True)
        if decision.size.max is None and value >= _ON_BOUND_SHARE * decision.upper
    ]
    for one in bounded:
        notes.warn(
            f"{one.label} sits on its default bound of {one.upper:,.6g} {one.unit}: the optimum "
            f"may be unbounded. Set {one.study_key}.max to the most that is really available."
        )
    return [decision.key for decision in bounded]
