"""Out-of-sample evaluation: testing a plan on scenarios that it was not optimised for."""

import os
from functools import partial

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.phases.accounts import WholeLife, merge_notes
from h2decomp.planning.phases.testing import PhaseTest, in_turn, phase_tests, tested_parts
from h2decomp.planning.plan import Plan
from h2decomp.planning.setup import checked_design
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.plant import Plant
from h2decomp.results.accounts import assess
from h2decomp.results.evaluations import PlanEvaluation
from h2decomp.results.folder import ResultFile, claim_for_result, saved
from h2decomp.results.money_defaults import warn_of_euro_defaults
from h2decomp.results.plans import Evaluation, Result
from h2decomp.results.runs import ModelResult
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.components.offtake import Offtake
from h2decomp.study.files import dotted, with_overrides
from h2decomp.study.schema import Study, Testing
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths


@holding_locks()
def evaluate_plan(
    result: Result | ModelResult | PathLike,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
) -> PlanEvaluation:
    """Evaluate a plan out of sample: fix its design, and dispatch it in other scenarios.

    The keys under the study's `[testing]` table replace their planning counterparts.

    Parameters
    ----------
    result
        A result of `solve_study`, or the folder that it was saved in.
    scenarios
        Folders or recipes of test scenarios, or a dict of tables as for `solve_study`. If left
        out, the study's `testing.scenarios` are used or, for a plan made on synthetic years,
        new synthetic years.
    overrides
        Values for dotted study keys. They take precedence over the `[testing]` table.
    out
        The folder to save the evaluation in. If left out, nothing is saved.
    force
        Replace an earlier result in `out`.

    Returns
    -------
    Evaluation
        The plan's costs and LCOH in each test scenario, and their statistics.

    Examples
    --------
    >>> import h2decomp
    >>> evaluation = h2decomp.evaluate_plan("plan")
    >>> mean_lcoh, tail_lcoh = evaluation.lcoh.mean, evaluation.lcoh.cvar
    """
    plan, notes = Plan.of(plant_result(result)), Notes(world().is_root)
    changes = with_paths(overrides, "scenarios.paths", scenarios)
    folder = claim_for_result(out, force, result)
    found = threaded_job(
        plan.threads(changes), partial(run_test, plan, changes, StudyVariants(notes), notes)
    )
    studies = [testing_study(*part) for part in tested_parts(plan, changes)]
    evaluation = PlanEvaluation(
        **dict(found),
        study=with_overrides(plan.study, changes) if found.phases else studies[0],
        phase_studies=studies if found.phases else [],
    )
    return saved(folder, lambda _: evaluation)


def solved_result(result: object) -> Result | ModelResult:
    """Return what `solve` found, given as an object or a folder. Refuse any other result."""
    if isinstance(result, Result | ModelResult):
        return result
    if not isinstance(result, str | os.PathLike):
        kind = getattr(result, "kind", getattr(result, "stored_kind", type(result).__name__))
        raise not_a_plan(result, kind)
    file = world().on_root(ResultFile.read, str(result))
    if file.kind == Result.stored_kind:
        return world().on_root(file.open_as, Result)
    if file.kind == ModelResult.stored_kind:
        return world().on_root(file.open_as, ModelResult)
    raise not_a_plan(result, file.kind)


def plant_result(result: object) -> Result:
    """Return the plan of a plant, given as an object or a folder. Refuse any other result."""
    if not isinstance(found := solved_result(result), Result):
        raise not_a_plan(result, found.stored_kind)
    return found


def not_a_plan(result: object, kind: str) -> InputError:
    is_path = isinstance(result, str | os.PathLike)
    name = str(result) if is_path else getattr(result, "name", "the argument")
    return InputError(
        f"{name}: is of the kind {kind!r}, and only a plant's plan is accepted. Name the result of "
        "`h2decomp solve` for a study."
    )


def run_test(
    plan: Plan, overrides: Overrides, variants: StudyVariants, notes: Notes, ranks: Ranks
) -> Evaluation:
    if not (tests := phase_tests(plan, overrides, notes)):
        return _run_test(plan, overrides, variants, notes, ranks)

    def run(test: PhaseTest) -> Evaluation:
        own = variants.for_phase(test.phase.name)
        return _run_test(test.plan, test.overrides, own, own.notes, ranks)

    phases, each = [test.phase for test in tests], in_turn(tests, run)
    merge_notes(phases, [Notes(False, one.notes, one.warnings) for one in each], notes)
    return WholeLife(phases, each).evaluation(notes)


def _run_test(
    plan: Plan, overrides: Overrides, variants: StudyVariants, notes: Notes, ranks: Ranks
) -> Evaluation:
    plant = variants.plant(testing_study(plan, overrides), ranks, is_test=True)
    warn_of_testing_rules(plan, plant.study, overrides, notes)
    overlap = plan.warn_of_overlap(plant, notes)
    recourse, design = variants.with_recourse(plant).recourse, design_for(plant, plan, notes)
    return assess(plant, recourse, design, notes, None, not overlap, plan.before)


def testing_study(plan: Plan, overrides: Overrides) -> Study:
    study = with_overrides(plan.study, overrides)
    testing = study.testing
    rules: dict[str, object] = {
        "offtake.shortfall_penalty": testing.shortfall_penalty,
        "market.resale": testing.resale,
        "scenarios.paths": testing.scenarios or study.scenarios.paths,
        "scenarios.weights": [],
        "scenarios.synthetic.seed": plan.study.scenarios.synthetic.seed + 1,
        "solver.method": "benders",
        "solver.recourse": "auto",
    }
    if not testing.reprice_futures:
        paid = {item.key: item.price_per_mwh for item in plan.items}
        for product in study.futures.products:
            price = paid.get(f"futures_{product}_mwh")
            if price is not None and product not in study.futures.price_per_mwh:
                rules[f"futures.price_per_mwh.{product}"] = price
    return with_overrides(with_overrides(plan.study, rules), overrides)


def warn_of_testing_rules(plan: Plan, tested: Study, overrides: Overrides, notes: Notes) -> None:
    """Warn where a test drops something that the study chose, unless the overrides ask for that."""
    planned, asked = plan.study, dotted(dict(overrides))
    warn_of_euro_defaults(tested, notes, is_test=True)
    is_asked = bool(asked.keys() & {"market.resale", "testing.resale"})
    if tested.market.resale and not planned.market.resale and not is_asked:
        notes.warn(
            "The study bans resale (market.resale = false), but this test sells surplus power, "
            "because testing.resale is true. Set testing.resale=false to keep the ban."
        )
    chosen, used = planned.offtake.shortfall_penalty, tested.offtake.shortfall_penalty
    is_asked = any(".shortfall_penalty" in key for key in asked)
    is_chosen = chosen not in (Offtake().shortfall_penalty, used)
    if is_chosen and used == Testing().shortfall_penalty and not is_asked:
        notes.warn(
            f"The study's offtake.shortfall_penalty is {chosen:,.10g} a MWh, but this test uses "
            f"{used:,.10g}, the default of testing.shortfall_penalty. Set that key to change it."
        )
    is_same_years = planned.scenarios.paths and tested.scenarios.paths == planned.scenarios.paths
    if is_same_years and planned.scenarios.weights and not tested.scenarios.weights:
        notes.warn(
            "The study's scenarios.weights hold only for planning, so this test of the same "
            "folders leaves them out. Give them again with --set to keep them."
        )


def design_for(plant: Plant, plan: Plan, notes: Notes) -> Floats:
    """Fit the plan's design to a study that overrides may have changed, and warn of each change."""
    planned = {item.key: item.value for item in plan.items}
    for one in plant.user_components:
        if plan.component_hashes.get(one.name, one.source_hash) != one.source_hash:
            notes.warn(f"{one.settings.source} has changed since the plan was made.")
    for item in plan.items:
        if item.value and item.key not in plant.keys:
            notes.warn(f"{item.label} is in the plan, but not in this test, and is left out.")
    values: list[float] = []
    for decision in plant.decisions:
        if decision.derived_from:
            needed = decision.derived_from(dict(zip(plant.keys, values, strict=False)))
            values.append(max([needed, *(x.value for x in plan.before if x.key == decision.key)]))
            continue
        kept = planned.get(decision.key, 0.0)
        value = planned.get(decision.key, planned.get(decision.fallback_key, 0.0))
        most = np.inf if decision.size.max is None else decision.size.max
        values.append(min(max(value, decision.size.min), most))
        if decision.key not in planned and decision.capital and not values[-1]:
            notes.warn(f"{decision.label} is not in the plan. Set {decision.study_key} to test it.")
        if values[-1] != kept:
            notes.warn(
                f"{decision.label} is tested at {values[-1]:,.6g} {decision.unit}, "
                f"not at the plan's {kept:,.6g}."
            )
    return checked_design(plant, np.array(values))
