"""Simulates a built plant on every scenario, and gathers the results."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.common.text_tables import counted, format_amount
from h2decomp.operation.built_plant import BuiltPlant, Source, plan_of
from h2decomp.operation.phases import operate_phases
from h2decomp.operation.results import Equipment, Operation, RuleOutcome, Running
from h2decomp.operation.simulator import (
    KNOWN_YEAR,
    NOTABLE_BREACH_MWH,
    PERFECT,
    REAL,
    ScenarioRun,
    Simulator,
    stock_rule_of,
)
from h2decomp.operation.training import trained_rules, training_for
from h2decomp.planning.phases.testing import PhaseTest, phase_tests
from h2decomp.planning.plan import Plan
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components.slack_variables import BREACHES
from h2decomp.plant.green.claims import traces_power
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import PlantLp, PlantRecourse, kernel_obstacle
from h2decomp.results.accounts import assess, year_of
from h2decomp.results.folder import (
    claim_for_result,
    refuse_dispatch_without_folder,
    saved,
    write_dispatch,
)
from h2decomp.results.plans import PlanItem, Year
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.files import with_overrides
from h2decomp.study.operation import StockRule
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

OnYear = Callable[[str], None]


@dataclass(frozen=True)
class RunOptions:
    on_year: OnYear | None = None
    with_baselines: bool = False
    """Whether to also run the cases without unit commitment and with perfect foresight."""
    compare_rules: bool = False
    dispatch_folder: Path | None = None


@holding_locks()
def operate_plant(
    source: Source,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    policy: str | None = None,
    compare_rules: bool = False,
    out: PathLike | None = None,
    force: bool = False,
    dispatch: bool = False,
    on_year: OnYear | None = None,
) -> Operation:
    """Simulate a built plant with rolling-horizon dispatch and unit commitment.

    The study's testing rules apply, as in `evaluate_plan`.

    Parameters
    ----------
    source
        A result of `solve_study` or its folder, or a study with fixed sizes or its file.
    scenarios
        Folders or recipes of scenarios to simulate. The default is as for `evaluate_plan`, but
        with at most four synthetic years unless `overrides` sets their count.
    overrides
        Study keys to change, such as `{"operation.window_hours": 48}`.
    policy
        The name of one of the study's policies, whose `set` table is applied.
    compare_rules
        Whether to also simulate the plant, without unit commitment, under every rule for the
        terminal value of stored hydrogen.
    out
        A folder in which to save the result.
    force
        Whether to replace an earlier result in `out`.
    dispatch
        Whether to also save each scenario's hourly dispatch. It needs `out`.
    on_year
        Called with the name of each scenario that this rank has finished simulating.

    Returns
    -------
    Operation
        An evaluation that also holds running hours and starts, the windows with unserved demand,
        and what limited foresight and unit commitment add to the cost of a kilogram.

    Examples
    --------
    >>> import h2decomp
    >>> plan = h2decomp.solve_study(overrides={"scenarios.synthetic.hours": 168})
    >>> operation = h2decomp.operate_plant(plan)
    >>> lcoh, cold_starts = operation.lcoh.mean, operation.running.cold_starts
    """
    refuse_dispatch_without_folder(dispatch, out)
    plan, changes = plan_of(source, policy), with_paths(overrides, "scenarios.paths", scenarios)

    def run(folder: Path | None) -> Operation:
        options = RunOptions(on_year, True, compare_rules, folder if dispatch else None)
        return threaded_job(plan.threads(changes), partial(run_operation, plan, changes, options))

    return saved(claim_for_result(out, force, source), run)


def run_operation(plan: Plan, overrides: Overrides, options: RunOptions, ranks: Ranks) -> Operation:
    """Simulate the plan, phase by phase if its study has phases."""
    variants = StudyVariants(Notes(ranks.is_root))
    if not (tests := phase_tests(plan, overrides, variants.notes)):
        return _operate(plan, overrides, options, variants, ranks)

    def run_phase(test: PhaseTest) -> Operation:
        own = variants.for_phase(test.phase.name)
        return _operate(test.plan, test.overrides, options, own, ranks)

    return operate_phases(with_overrides(plan.study, overrides), tests, run_phase, variants, ranks)


def _operate(
    plan: Plan, overrides: Overrides, options: RunOptions, variants: StudyVariants, ranks: Ranks
) -> Operation:
    notes, built = variants.notes, BuiltPlant.of(plan, overrides, variants, ranks)
    planned, study, design = built.planned, built.planned.study, built.design
    sizes, is_quota = planned.by_key(design), study.operation.demand == "quota"
    plant, rule = Plant(study, planned.scenarios, ranks, sizes), stock_rule_of(study)
    with_baselines, compare_rules = options.with_baselines, options.compare_rules and not is_quota
    foresight_recourse = _foresight_recourse(planned, variants) if with_baselines else None
    training, years = training_for(plan, planned, sizes, with_baselines, compare_rules, variants)
    rules = trained_rules(planned, sizes, years)
    simulator = Simulator(
        plant, rule, rules, with_baselines, compare_rules, foresight_recourse, options.on_year
    )
    first_year: list[Year] = []

    def keep(number: int, flows: Dispatch) -> None:
        if number == 0:
            first_year.append(year_of(plant, number, flows))
        if options.dispatch_folder:
            write_dispatch(options.dispatch_folder, plan.scenarios_before + number, flows)

    evaluation = assess(plant, simulator, design, notes, keep, built.is_out_of_sample, plan.before)
    findings, chances = ranks.concatenate(simulator.findings), plant.scenarios.probabilities
    _warn(findings, is_quota, notes)
    demand_kg = (
        np.array([one.demand_mwh for one in evaluation.scenarios]) * study.offtake.kg_per_mwh
    )

    def extra_cost_per_kg(name: str, than: str) -> float:
        extra = np.array([one.costs.get(name, np.nan) - one.costs[than] for one in findings])
        return float(chances @ (extra / np.where(demand_kg > 0, demand_kg, np.nan)))

    compared = [name for name in findings[0].costs if name not in (REAL, KNOWN_YEAR)]
    split: dict[str, Any] = {}
    if all(KNOWN_YEAR in one.costs for one in findings):
        losses = {n: extra_cost_per_kg(n, PERFECT) for n in get_args(StockRule) if n in compared}
        known = extra_cost_per_kg(KNOWN_YEAR, PERFECT)
        split = _split_loss(losses[rule], list(losses.values()), known)
    counts = np.array([list(dict(one.use.running).values()) for one in findings])
    equipment, contract_costs = _fixed_costs(plant, evaluation.plan)
    return Operation(
        **dict(evaluation) | {"notes": notes.notes, "warnings": notes.warnings},
        planned_lcoh=plan.lcoh,
        stock_rule=rule,
        foresight_worth_per_kg=extra_cost_per_kg(rule, PERFECT) if with_baselines else None,
        linearity_worth_per_kg=extra_cost_per_kg(REAL, rule) if with_baselines else None,
        **split,
        rules=[
            RuleOutcome(name=name, extra_cost_per_kg=extra_cost_per_kg(name, PERFECT))
            for name in compared
            if compare_rules
        ],
        running=Running(**dict(zip(Running.model_fields, chances @ counts, strict=True))),
        short_windows=[window for one in findings for window in one.short_windows],
        uses=[one.use for one in findings],
        equipment=equipment,
        contract_costs=contract_costs,
        study=study,
        training_studies={0: training} if training else {},
        year=ranks.concatenate(first_year)[0],
    )


def _split_loss(loss: float, of_each_rule: list[float], with_year_known: float) -> dict[str, float]:
    """Each argument is a cost above perfect foresight. It is NaN if it cannot be compared."""
    if np.isnan(loss + with_year_known):
        return {}
    least = max(float(np.nanmin(of_each_rule)), 0.0)
    foresight = max(least - max(with_year_known, 0.0), 0.0)
    return {
        "rule_loss_per_kg": loss - foresight,
        "foresight_loss_per_kg": foresight,
        "most_foresight_loss_per_kg": least,
    }


def _foresight_recourse(planned: Plant, variants: StudyVariants) -> PlantRecourse | None:
    """The planning model gives perfect foresight quickly, if it prices a year as operation does."""
    if planned.study.operation.demand == "quota" or traces_power(planned.study.green):
        return None
    if kernel_obstacle(planned):
        return PlantLp(planned, lambda _: None)
    return variants.with_recourse(planned).recourse


def _warn(findings: list[ScenarioRun], is_quota: bool, notes: Notes) -> None:
    if short := [window for one in findings for window in one.short_windows]:
        worst = max(short, key=lambda window: window.unserved_mwh)
        notes.warn(
            f"The plant missed its {'quota' if is_quota else 'demand'} in "
            f"{counted(len(short), 'rolling-horizon window')}. The largest shortfall was "
            f"{format_amount(worst.unserved_mwh)} MWh, from hour {worst.first_hour:,} of "
            f"{worst.scenario}."
        )
    if unproven := sum(one.unproven_windows for one in findings):
        notes.warn(
            f"In {counted(unproven, 'rolling-horizon window')}, the solver reached its node limit "
            "before it proved operation.gap. The best dispatch found is used, so the cost may be "
            "a little high."
        )
    for name, words in BREACHES.items():
        if (most := max(one.breaches_mwh.get(name, 0.0) for one in findings)) > NOTABLE_BREACH_MWH:
            notes.warn(
                f"In the worst scenario, {format_amount(most)} MWh of {words}. "
                "No cost is counted for that, so the reported cost is too low."
            )


def _fixed_costs(plant: Plant, plan: list[PlanItem]) -> tuple[list[Equipment], dict[str, float]]:
    equipment, contracts = [], dict[str, float]()
    rate = plant.study.finance.discount_rate
    for decision, item in zip(plant.decisions, plan, strict=True):
        yearly = (decision.yearly_cost - decision.yearly_capital_cost(rate)) * item.value
        if (capital := decision.capital) and (cost := item.investment):
            terms = capital.asset.model_dump(include={"lifetime_years", "fixed_om_share"})
            equipment.append(Equipment(label=decision.label, cost=cost, **terms))
        if round(yearly, 3):
            contracts[decision.item] = contracts.get(decision.item, 0.0) + yearly
    return equipment, contracts
