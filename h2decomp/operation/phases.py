"""Simulates a plant in each phase of its life, and joins the results."""

from collections.abc import Callable
from typing import Any

import numpy as np

from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.operation.built_plant import BuiltPlant
from h2decomp.operation.results import Operation, RuleOutcome, Running
from h2decomp.planning.phases.accounts import WholeLife, blend, merge_notes
from h2decomp.planning.phases.problem import scenario_name
from h2decomp.planning.phases.testing import PhaseTest, in_turn
from h2decomp.planning.phases.vintages import Vintages
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.results.plans import Evaluation
from h2decomp.study.schema import Study


def operate_phases(
    study: Study,
    tests: list[PhaseTest],
    run: Callable[[PhaseTest], Operation],
    variants: StudyVariants,
    ranks: Ranks,
) -> Operation:
    """`run` simulates one phase, and keeps its notes in its result."""
    phases, notes = [test.phase for test in tests], variants.notes
    if not tests[0].plan.items:
        _check_fixed_sizes(tests, variants, ranks)
    each = in_turn(tests, run)
    merge_notes(phases, [Notes(False, one.notes, one.warnings) for one in each], notes)
    life, pairs = WholeLife(phases, each), list(zip(phases, each, strict=True))
    own_fields = Operation.model_fields.keys() - Evaluation.model_fields.keys()
    running = life.by_years @ np.array([list(dict(one.running).values()) for one in each])
    fields: dict[str, Any] = {
        **dict(life.evaluation(notes)),
        **{name: life.mean(name, life.by_kg) for name in own_fields if name.endswith("_per_kg")},
        "rules": _rules(each, life),
        "running": Running(**dict(zip(Running.model_fields, running, strict=True))),
        "short_windows": [
            window.model_copy(update={"scenario": scenario_name(phase.name, window.scenario)})
            for phase, one in pairs
            for window in one.short_windows
        ],
        "uses": [
            use.model_copy(update={"name": scenario_name(phase.name, use.name)})
            for phase, one in pairs
            for use in one.uses
        ],
        "phase_equipment": [one.equipment for one in each],
        "phase_contract_costs": [one.contract_costs for one in each],
        "study": study,
        "phase_studies": {at: one.study for at, one in enumerate(each)},
        "training_studies": {
            at: training for at, one in enumerate(each) if (training := one.training_studies.get(0))
        },
    }
    return Operation(**dict(each[0]) | fields)


def _check_fixed_sizes(tests: list[PhaseTest], variants: StudyVariants, ranks: Ranks) -> None:
    """Refuse a study's own sizes if no plan could have them, before any year is simulated.

    `in_turn` sees less, and only after each run. The scenarios stay in the cache of `variants`.
    """
    quiet = variants.for_phase(tests[0].phase.name)
    built = (BuiltPlant.of(test.plan, test.overrides, quiet, ranks) for test in tests)
    Vintages([test.phase for test in tests], [one.planned for one in built])


def _rules(each: list[Operation], life: WholeLife) -> list[RuleOutcome]:
    """The rules that were compared in every phase."""
    costs = [{rule.name: rule.extra_cost_per_kg for rule in one.rules} for one in each]
    return [
        RuleOutcome(name=name, extra_cost_per_kg=blend((one[name] for one in costs), life.by_kg))
        for name in costs[0]
        if all(name in one for one in costs)
    ]
