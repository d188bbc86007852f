"""How sure a plan is: of its cost on unseen years, and of being near the true optimum."""

from functools import partial

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.common.records import Record
from h2decomp.experiments.entry_prices import EntryPrice, entry_prices
from h2decomp.planning.out_of_sample import Plan, design_for, plant_result, run_test, testing_study
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.results.plans import Evaluation, Result
from h2decomp.results.statistics import LEAST_IN_TAIL, upper_limit
from h2decomp.solve.replication import replicated_gaps
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

_LEAST_REPLICATIONS, _REPLICATIONS = 3, 10
_LEAST_BATCH, _FAIR_BATCH = 2, 20
_SYNTHETIC_BATCHES = (30, 100)


class TrueGap(Record):
    """How much more the plan costs a year than the best one for all such years would."""

    estimate: float
    upper_limit: float
    """At 95 % confidence. Small batches make it, and the estimate, too high."""
    upper_share: float
    """Of the objective."""
    replications: int
    scenarios_each: int


class Confidence(Record):
    name: str
    verdict: str
    needs_more_scenarios: bool
    true_gap: TrueGap | None
    entry_prices: list[EntryPrice]
    notes: list[str]
    warnings: list[str]
    test: Evaluation


def assess_confidence(
    result: Result | PathLike,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    replications: int | None = None,
    tolerance: float = 0.01,
) -> Confidence:
    """Test a plan as `evaluate_plan` does, bound its true gap, and price the hedges it left out.

    The test years are split into `replications` batches: by default 10, or fewer if they would be
    small. More scenarios are called for if the gap may be above `tolerance` of the objective.
    """
    if replications is not None and not _LEAST_REPLICATIONS <= replications <= 1000:
        raise InputError(f"--replications: give {_LEAST_REPLICATIONS} to 1,000.")
    if not 0 < tolerance < 1:
        raise InputError(f"--tolerance: {tolerance:g} is out of range. 1 % is 0.01.")
    planned = plant_result(result)
    batch = int(np.clip(len(planned.scenarios), *_SYNTHETIC_BATCHES))
    changes: dict[str, object] = {
        "scenarios.synthetic.count": (replications or _REPLICATIONS) * batch
    }
    changes |= with_paths(overrides, "scenarios.paths", scenarios)
    bench, plan = StudyVariants(notes := Notes(world().is_root)), Plan.of(planned)
    test = world().job(partial(run_test, plan, changes, bench, notes))
    gap: TrueGap | str = "The test years were planned on, so they say nothing of the true gap."
    if not plan.seen & {one.fingerprint for one in test.scenarios}:
        gap = world().job(partial(_true_gap, plan, changes, replications, bench))
    verdict, needs_more = _verdict(planned, gap, tolerance)
    return Confidence(
        name=planned.name,
        verdict=verdict,
        needs_more_scenarios=needs_more,
        true_gap=gap if isinstance(gap, TrueGap) else None,
        entry_prices=_entry_prices(planned, bench),
        notes=notes.notes,
        warnings=notes.warnings,
        test=test,
    )


def _true_gap(
    plan: Plan, changes: Overrides, replications: int | None, bench: StudyVariants, ranks: Ranks
) -> TrueGap | str:
    """Under the planning rules, on the test years. Gives the reason if there is none."""
    rules = {
        "offtake.shortfall_penalty": plan.study.offtake.shortfall_penalty,
        "market.resale": plan.study.market.resale,
    }
    study = testing_study(plan, rules | dict(changes))
    plant = bench.plant(study, ranks, is_test=True)
    count = len(plant.scenarios.names)
    by_default = int(np.clip(count // _FAIR_BATCH, _LEAST_REPLICATIONS, _REPLICATIONS))
    replications = min(replications or by_default, count // _LEAST_BATCH)
    if replications < _LEAST_REPLICATIONS:
        return f"{count} test years are too few to estimate the true gap."
    problem, design = bench.with_recourse(plant).problem(), design_for(plant, plan, Notes(False))
    costs = problem.cuts_at(design).costs
    if blocked := int(np.isinf(costs).sum()):
        return f"Under its planning rules the plan fails in {blocked} of {count} test years."
    solve = partial(bench.solve, solver=study.solver)
    gaps = replicated_gaps(problem, design, replications, solve)
    if np.isinf(gaps).any():
        return "A replication stopped before it had a bound, so there is no true gap."
    return TrueGap(
        estimate=float(gaps.mean()),
        upper_limit=(limit := upper_limit(gaps)),
        upper_share=limit / max(abs(problem.objective(design, costs)), 1.0),
        replications=replications,
        scenarios_each=count // replications,
    )


def _verdict(planned: Result, gap: TrueGap | str, tolerance: float) -> tuple[str, bool]:
    if isinstance(gap, str):
        return f"More scenarios are needed to tell how good the plan is. {gap}", True
    within = f"{float(f'{100 * gap.upper_share:.2g}'):,g} %"
    if gap.upper_share <= tolerance:
        return (
            "No more scenarios are needed: with 95 % confidence, no plan does better by more than "
            f"{within} on years like the test years.",
            False,
        )
    risk, count = planned.study.risk, len(planned.scenarios)
    enough = max(4 * count, round(LEAST_IN_TAIL / (1 - risk.alpha)) if risk.beta else 0)
    fix = f"Plan on about {enough:,} years, not {count:,}"
    if gap.scenarios_each < enough:
        fix += f", and test on more: batches of {gap.scenarios_each} overstate the gap"
    return (
        f"More scenarios are needed: another plan may do better by up to {within}, and "
        f"{100 * tolerance:.2g} % was asked for. {fix}.",
        True,
    )


def _entry_prices(planned: Result, bench: StudyVariants) -> list[EntryPrice]:
    def work(ranks: Ranks) -> list[EntryPrice]:
        priced = bench.of_result(planned, ranks)
        return entry_prices(priced, priced.plant.vector(planned.design), bench)

    try:
        return world().job(work)
    except InputError as error:
        bench.notes.warn(f"There are no prices for the hedges left out: {error.problems[0]}")
        return []
