"""What a user must be warned of before trusting a plan's figures."""

from enum import Enum

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.notes import Notes
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components.electrolyser import curve_lines
from h2decomp.plant.plant import Plant
from h2decomp.results.statistics import LEAST_IN_TAIL, years_in_tail
from h2decomp.study.schema import Study

_ON_BOUND_SHARE = 0.99
_NOTABLE_SHARE_OF_DEMAND = 1e-6
_NOTABLE_UNSERVED_SHARE = 0.01


class Oddity(Enum):
    """What a linear dispatch can do and a real plant would not. Each takes its greatest amount."""

    BURNING = (
        "The store charges and discharges at once in up to {:,.0f} hours of a scenario, to waste "
        "power that is free or paid for using. A real store may not allow that."
    )
    BATTERY_BURNING = (
        "The battery charges and discharges at once in up to {:,.0f} hours of a scenario, to waste "
        "power that is free or paid for using. A real battery cannot."
    )
    OFF_CURVE = (
        "The electrolyser makes less than its part-load curve gives in up to {:,.0f} hours of a "
        "scenario, to waste power that is free or paid for using. A real one cannot."
    )
    NEGATIVE_SUBSIDY = (
        "Up to {:,.1f} MWh more is lost or vented in a scenario than is made green. Losses count "
        "against the subsidy, so it is below zero there, and the cost is overstated by that much."
    )


def oddities_of(plant: Plant, design: Floats, dispatch: Dispatch) -> dict[Oddity, float]:
    found: dict[Oddity, float] = {}
    study, notable_mw = plant.study, _NOTABLE_SHARE_OF_DEMAND * plant.needs.mean_demand_mw

    def hours_of_both(prefix: str) -> int:
        both_mw = np.minimum(dispatch[f"{prefix}charge_mw"], dispatch[f"{prefix}discharge_mw"])
        return int((both_mw > notable_mw).sum())

    if study.storage.has_losses or (study.compressor and study.compressor.power_per_mwh):
        found[Oddity.BURNING] = hours_of_both("")
    if study.battery and study.battery.has_losses:
        found[Oddity.BATTERY_BURNING] = hours_of_both("battery_")
    if len(lines := curve_lines(study.electrolyser)) > 1:
        size_mw = plant.by_key(design)["electrolyser_mw"]
        best_mw = np.min([a * size_mw + b * dispatch["electrolysis_mw"] for a, b in lines], axis=0)
        made_mw = sum(
            there * dispatch[name] for name, (_, there) in plant.electrolyser.segments.items()
        )
        found[Oddity.OFF_CURVE] = int((best_mw - made_mw > notable_mw).sum())
    if plant.green.lost_subsidy or plant.green.vented_subsidy:
        lost_mw = dispatch.get("lost_mw", 0.0) - dispatch["green_mw"]
        lost_mw += dispatch["excess_mw"] if plant.green.vented_subsidy else 0.0
        found[Oddity.NEGATIVE_SUBSIDY] = max(round(float(lost_mw.sum()), 1), 0.0)
    return found


def warn_of_oddities(by_scenario: list[dict[Oddity, float]], notes: Notes) -> None:
    for oddity in Oddity:
        if most := max(found.get(oddity, 0) for found in by_scenario):
            notes.warn(oddity.value.format(most))


def warn_of_shortfall(study: Study, unserved_share: float, notes: Notes) -> None:
    """With a price and no penalty of its own, falling short is a commercial choice."""
    terms = study.offtake
    is_choice = terms.price_per_mwh is not None and not terms.shortfall_penalty
    if unserved_share > _NOTABLE_UNSERVED_SHARE and not is_choice:
        notes.warn(
            f"{100 * unserved_share:.1f} % of the demand is not served, and costs a penalty of "
            f"{terms.shortfall_penalty / terms.kg_per_mwh:,.4g} a kg. Check the sizes, the green "
            "share, and the shortfall_penalty of offtake (planning) or testing (all else)."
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


def warn_of_new_kilogram(before: Study, after: Study, notes: Notes) -> None:
    """A study forgets on reading which keys were in kilograms."""
    old, new = before.offtake.kg_per_mwh, after.offtake.kg_per_mwh
    if new != old:
        notes.warn(
            f"offtake.kg_per_mwh changed after the study was read at {old:g}. Every key keeps its "
            "value in MWh, so any that was written in kg has shifted. To keep those, change "
            "kg_per_mwh in the study file and start from there."
        )
