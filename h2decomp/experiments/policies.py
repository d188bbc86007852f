"""The built-in policies of `compare`: those of Palmer et al. (2024), and two on green rules."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.notes import Notes
from h2decomp.experiments.runner import Variant
from h2decomp.plant.plant import Plant
from h2decomp.study.files import overrides_of, with_overrides
from h2decomp.study.schema import Policy, Study

NEUTRAL = "risk_neutral_no_resale"
_PAPERS_BETA = 0.9
_PAPERS_SUBSIDY_PER_KG = 3.0
_SCENARIOS_SEEN = {
    "all": "",
    "average_demand": "every year has the average demand",
    "average_year": "plans on one average year",
    "first_phase": "builds as if the first phase never ended, and adapts later",
}


@dataclass(frozen=True)
class Suite:
    policies: dict[str, Policy] = field(default_factory=dict)
    metrics: dict[str, list[str]] = field(default_factory=dict)
    """For each metric, the names of the baseline and of the policy that is compared with it."""


def planning_policies(study: Study, has_uncertain_demand: bool, notes: Notes) -> Suite:
    averse = {"risk.beta": study.risk.beta or _PAPERS_BETA}
    with_resale, without = {"market.resale": True}, {"market.resale": False}
    policies = {
        "average_scenario": Policy(set=without, sees="average_year"),
        "pessimistic_expert": Policy(
            set=with_resale, sees="average_year", cover=_expert_shares(study)
        ),
        NEUTRAL: Policy(set={"risk.beta": 0} | without),
        "risk_neutral": Policy(set={"risk.beta": 0} | with_resale),
        "risk_averse_no_resale": Policy(set=averse | without),
        "risk_averse": Policy(set=averse | with_resale),
    }
    if not study.ppa:
        notes.note("There is no PPA for a pessimistic expert to buy, so that policy is left out.")
        del policies["pessimistic_expert"]
    if has_uncertain_demand:
        policies["risk_averse_one_demand"] = Policy(set=averse | with_resale, sees="average_demand")
    else:
        notes.note("The planning years hardly differ in demand, so there is no VS-Dem.")
    metrics = {
        "VSS, risk-neutral": ["average_scenario", NEUTRAL],
        "VSS, risk-averse": ["pessimistic_expert", "risk_averse"],
        "VRAS, deterministic": ["average_scenario", "pessimistic_expert"],
        "VRAS, stochastic": [NEUTRAL, "risk_averse"],
        "VAES": ["risk_averse_no_resale", "risk_averse"],
        "VS-Dem": ["risk_averse_one_demand", "risk_averse"],
    }
    return Suite(policies, metrics)


def contexts(study: Study) -> Suite:
    """The contexts A, B and C of Palmer et al. (2024), with the study's subsidy or else theirs."""
    subsidy = study.green.subsidy or _PAPERS_SUBSIDY_PER_KG * study.offtake.kg_per_mwh
    policies = {
        f"context_{name}": Policy(set={"green.subsidy": paid, "green.min_share": share})
        for name, paid, share in (("a", 0, 0), ("b", subsidy, 0), ("c", subsidy, 1))
    }
    metrics = {
        "Worth of the subsidy": ["context_a", "context_b"],
        "Cost of being all green": ["context_c", "context_b"],
    }
    return Suite(policies, metrics)


def matching_rules(study: Study) -> Suite:
    """Hourly, monthly and yearly matching.

    Matching is free unless green hydrogen is subsidised or required, so a study that does neither
    is made to require it.
    """
    required = {} if study.green.is_valued else {"green.min_share": 1}
    policies = {
        period: Policy(set={"green.matching": period} | required)
        for period in ("hourly", "monthly", "yearly")
    }
    metrics = {
        "Cost of hourly over monthly matching": ["hourly", "monthly"],
        "Cost of monthly over yearly matching": ["monthly", "yearly"],
    }
    return Suite(policies, metrics)


def names_in_any_suite(study: Study) -> set[str]:
    suites = (planning_policies(study, True, Notes(False)), contexts(study), matching_rules(study))
    return {name for suite in suites for name in suite.policies}


def variant_of(name: str, policy: Policy, study: Study) -> Variant:
    settings = overrides_of(policy, study)
    try:
        parks = with_overrides(study, settings).ppa
    except InputError as error:
        place = f"policy.{name}.set."
        raise InputError(*(place + one.removeprefix("--set ") for one in error.problems)) from None
    refuse(
        f"policy.{name}.cover: there is no PPA {park!r}. Use {some_of(parks, 12) or 'none'}."
        for park in policy.cover
        if park not in parks
    )
    words = [_SCENARIOS_SEEN[policy.sees], *(f"{key} = {value}" for key, value in settings.items())]
    words += [f"{100 * share:g} % of its power from {park}" for park, share in policy.cover.items()]
    if policy.scenarios:
        settings |= {"scenarios.paths": policy.scenarios, "scenarios.weights": []}
        words.append("its own planning years")
    rule = partial(_fixed_hedges, policy.cover) if policy.cover else None
    return Variant(name, settings, policy.sees, rule, "; ".join(filter(None, words)))


def _expert_shares(study: Study) -> dict[str, float]:
    """The pessimistic expert buys equal shares from the cheapest park of each technology."""
    prices = {name: one.price_per_mwh for name, one in study.ppa.items()}
    # A contract without a fixed price counts as the dearest.
    by_price = sorted(prices, key=lambda name: -math.inf if (p := prices[name]) is None else -p)
    cheapest = {study.ppa[name].technology: name for name in by_price}
    return {name: 1 / len(cheapest) for name in sorted(cheapest.values())}


def _fixed_hedges(shares: dict[str, float], plant: Plant, notes: Notes) -> dict[str, Any]:
    """The PPA sizes that cover the given shares of the power need, with the fewest futures."""
    sizes = {one.study_key: one.size.min for one in plant.decisions if one.item == "futures"}
    for name, park in zip(plant.study.ppa, plant.ppas.decisions(), strict=True):
        share = shares.get(name, 0.0)
        wanted = share * plant.needs.yearly_power_mwh / park.hedged_mwh if park.hedged_mwh else 0.0
        sizes[park.study_key] = size = min(max(wanted, park.size.min), park.upper)
        if size != wanted:
            notes.warn(f"{park.label} is held to its bound: the rule asks for {wanted:,.4g} MWp.")
    return sizes
