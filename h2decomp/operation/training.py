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
from h2decomp.plant.component import Design
from h2decomp.plant.contracts import contracts_of
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study

_TRAINING_YEARS = 10
_PROBED_YEARS = 4  # fewer, because each takes a few seconds

TrainingYears = dict[str, Scenario]
"""Planning scenarios, by fingerprint."""


def trained_rules(
    planned: Plant, sizes: Design, training: TrainingYears
) -> Callable[[int], TerminalValueRules]:
    """The rules of each scenario, which leave it out of their training if there are other years."""
    shared = TerminalValueRules(planned, sizes, list(training.values()))

    def rules_for(number: int) -> TerminalValueRules:
        own = planned.scenarios.fingerprints[number]
        if own not in training:
            return shared
        others = [year for key, year in training.items() if key != own]
        years = others or [planned.scenarios.held[number]]
        return shared.with_training(years, knows_year=not others)

    return rules_for


def training_for(
    plan: Plan,
    planned: Plant,
    sizes: Design,
    with_baselines: bool,
    compare_rules: bool,
    variants: StudyVariants,
) -> tuple[Study | None, TrainingYears]:
    """The years that train the terminal values, and a study that names them, if any are needed."""
    settings, notes = planned.study.operation, variants.notes
    has_store = sizes["storage_mwh"] and sizes["storage_mw"]
    has_stock = settings.demand != "quota" and bool(has_store or sizes.get("battery_mwh"))
    steers_dispatch = has_stock and (settings.stock_rule != "none" or compare_rules)
    steers_dispatch |= any(one.terms.is_flexible for one in contracts_of(planned.study))
    # The baselines need the years too, to tell the rule's loss from that of limited foresight.
    if not (steers_dispatch or (has_stock and with_baselines)):
        return None, {}
    study = with_overrides(
        planned.study, {"scenarios": plan.study.scenarios.model_dump(exclude_none=True)}
    )
    try:
        years = planned.ranks.job(partial(sampled_years, study, planned, sizes, variants))
    except InputError as error:
        notes.warn(
            "Stored hydrogen has no terminal value, because the planning years cannot be "
            f"read: {error.problems[0]}"
        )
        return None, {}
    if steers_dispatch and len(years) == 1 and years.keys() & set(planned.scenarios.fingerprints):
        notes.warn(
            "The only planning year is also simulated, so the terminal values of that year come "
            "from its own future. A real operator would do worse. Give other years with "
            "--scenarios, or plan on several."
        )
    elif not study.scenarios.paths and planned.study.scenarios.paths:
        notes.note("Terminal values come from synthetic years, since the study names no others.")
    return study, years


def sampled_years(
    study: Study, planned: Plant, sizes: Design, variants: StudyVariants, ranks: Ranks
) -> TrainingYears:
    """A systematic sample of the scenarios of `study`, which every rank holds."""
    years = variants.years(study, ranks)
    count = _PROBED_YEARS if needs_probing(planned, sizes) else _TRAINING_YEARS
    points = (np.arange(count) + 0.5) / count
    chosen = set(np.cumsum(years.probabilities).searchsorted(points).tolist())
    mine = [(years.fingerprints[at], one) for at, one in years.held.items() if at in chosen]
    return dict(ranks.concatenate(mine))
