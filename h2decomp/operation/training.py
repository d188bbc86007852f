"""Chooses the planning years on which the terminal values of each scenario are trained."""

from collections.abc import Callable
from functools import partial

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.common.ranks import Ranks
from h2decomp.operation.forecasts import needs_probing
from h2decomp.operation.terminal_values import TerminalValueRules
from h2decomp.planning.plan import Plan
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.contracts import contracts_of
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study

_TRAINING_YEARS = 10
_PROBED_YEARS = 4  # fewer, because each takes a few seconds


def trained_rules(
    plan: Plan,
    planned: Plant,
    sizes: dict[str, float],
    with_baselines: bool,
    compares_rules: bool,
    bench: StudyVariants,
) -> Callable[[int], TerminalValueRules]:
    """The rules of each scenario, which leave it out of their training if there are other years."""
    settings, training = planned.study.operation, {}
    has_store = sizes["storage_mwh"] and sizes["storage_mw"]
    has_stock = settings.demand != "quota" and bool(has_store or sizes.get("battery_mwh"))
    is_used = has_stock and (settings.stock_rule != "none" or compares_rules)
    is_used |= any(one.terms.is_flexible for one in contracts_of(planned.study))
    if is_used or (has_stock and with_baselines):
        count = _PROBED_YEARS if needs_probing(planned, sizes) else _TRAINING_YEARS
        training = _training(plan, planned, count, is_used, bench)
    shared = TerminalValueRules(planned, sizes, list(training.values()))

    def rules_for(number: int) -> TerminalValueRules:
        own = planned.scenarios.fingerprints[number]
        if own not in training:
            return shared
        others = [year for key, year in training.items() if key != own]
        return shared.with_training(others or [planned.scenarios.held[number]], is_told=not others)

    return rules_for


def _training(
    plan: Plan, plant: Plant, count: int, is_used: bool, bench: StudyVariants
) -> dict[str, Scenario]:
    """The planning scenarios from which terminal values are estimated, by fingerprint.

    `is_used` is false if they serve only to split the loss.
    """
    study = with_overrides(
        plant.study, {"scenarios": plan.study.scenarios.model_dump(exclude_none=True)}
    )
    try:
        training = plant.ranks.job(partial(_sample, study, count, bench))
    except InputError as error:
        bench.notes.warn(
            f"Stored hydrogen has no terminal value, because the planning years cannot be "
            f"read: {error.problems[0]}"
        )
        return {}
    if is_used and len(training) == 1 and training.keys() & set(plant.scenarios.fingerprints):
        bench.notes.warn(
            "The only planning year is also simulated, so the terminal values of that year come "
            "from its own future. A real operator would do worse. Give other years with "
            "--scenarios, or plan on several."
        )
    elif not study.scenarios.paths and plant.study.scenarios.paths:
        bench.notes.note(
            "Terminal values come from synthetic years, since the study names no others."
        )
    return training


def _sample(study: Study, count: int, bench: StudyVariants, ranks: Ranks) -> dict[str, Scenario]:
    """A systematic sample of the planning scenarios, by fingerprint and held on every rank."""
    years = bench.years(study, ranks)
    points = (np.arange(count) + 0.5) / count
    chosen = set(np.cumsum(years.probabilities).searchsorted(points).tolist())
    mine = [(years.fingerprints[at], one) for at, one in years.held.items() if at in chosen]
    return dict(ranks.concatenate(mine))
