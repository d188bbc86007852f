"""What a user must be warned of before trusting a plan's figures."""

from enum import Enum

import numpy as np

from h2decomp.analysis.statistics import LEAST_IN_TAIL, years_in_tail
from h2decomp.arrays import Floats
from h2decomp.notes import Notes
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant

_ON_BOUND_SHARE = 0.99
_NOTABLE_SHARE_OF_DEMAND = 1e-6
_NOTABLE_UNSERVED_SHARE = 0.01


class Oddity(Enum):
    """What a linear dispatch can do and a real plant would not. Each takes its greatest amount."""

    BURNING = (
        "The store charges and discharges at once in up to {:,.0f} hours of a scenario, to lose "
        "hydrogen that is paid to be made. A real store may not allow that."
    )
    NEGATIVE_SUBSIDY = (
        "The store loses up to {:,.1f} MWh more in a scenario than is made green. Losses count "
        "against the subsidy, so it is below zero there, and the cost is overstated by that much."
    )


def oddities_of(plant: Plant, dispatch: Dispatch) -> dict[Oddity, float]:
    found: dict[Oddity, float] = {}
    notable_mw = _NOTABLE_SHARE_OF_DEMAND * plant.needs.mean_demand_mw
    if plant.study.storage.has_losses:
        both_mw = np.minimum(dispatch["charge_mw"], dispatch["discharge_mw"])
        found[Oddity.BURNING] = int((both_mw > notable_mw).sum())
    if plant.green.lost_subsidy:
        excess_mwh = float((dispatch["lost_mw"] - dispatch["green_mw"]).sum())
        found[Oddity.NEGATIVE_SUBSIDY] = max(round(excess_mwh, 1), 0.0)
    return found


def warn_of_oddities(by_scenario: list[dict[Oddity, float]], notes: Notes) -> None:
    for oddity in Oddity:
        if most := max(found.get(oddity, 0) for found in by_scenario):
            notes.warn(oddity.value.format(most))


def warn_of_shortfall(unserved_share: float, notes: Notes) -> None:
    if unserved_share > _NOTABLE_UNSERVED_SHARE:
        notes.warn(
            f"{100 * unserved_share:.1f} % of the demand is not served, and counts in the LCOH at "
            "the shortfall penalty. Check that penalty, the sizes and the green share."
        )


def warn_of_thin_tail(plant: Plant, costs: Floats, is_unseen: bool, notes: Notes) -> None:
    alpha = plant.risk.alpha
    count = years_in_tail(alpha, costs, plant.scenarios.probabilities)
    if count < min(LEAST_IN_TAIL, len(costs)) and (is_unseen or plant.risk.tail_weight):
        effect = "its CVaR has no interval" if is_unseen else "the plan is fitted to few bad years"
        notes.warn(
            f"The costliest {100 * (1 - alpha):.3g} % holds only {count} of these {len(costs)} "
            f"scenarios, so {effect}. Use {LEAST_IN_TAIL / (1 - alpha):,.0f} or more."
        )


def warn_of_default_bounds(plant: Plant, design: Floats, notes: Notes) -> list[str]:
    bounded = [
        decision
        for decision, value in zip(plant.decisions, design, strict=True)
        if decision.size.max is None and value >= _ON_BOUND_SHARE * decision.upper
    ]
    for one in bounded:
        notes.warn(
            f"{one.label} sits on its default bound of {one.upper:,.6g} {one.unit}: more may "
            f"pay without limit. Set {one.study_key}.max to what can really be had."
        )
    return [decision.key for decision in bounded]
