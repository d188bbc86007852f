"""Confidence intervals for a plan's out-of-sample cost and for its true optimality gap."""

from functools import partial
from pathlib import Path
from typing import overload

import numpy as np

from h2decomp.common.display import Rows, Tabulated, filled
from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.common.records import Record
from h2decomp.experiments.entry_prices import EntryPrice, entry_prices
from h2decomp.experiments.instance_confidence import InstanceConfidence, instance_confidence
from h2decomp.frontends.smps.files import is_instance
from h2decomp.planning.out_of_sample import (
    design_for,
    not_a_plan,
    run_test,
    solved_result,
    testing_study,
)
from h2decomp.planning.phases.testing import tested_parts
from h2decomp.planning.plan import Plan
from h2decomp.planning.project import project_of, project_of_result
from h2decomp.planning.study_variants import PlantWithRecourse, StudyVariants
from h2decomp.results.plans import Evaluation, Result
from h2decomp.results.runs import ModelResult
from h2decomp.results.statistics import LEAST_IN_TAIL, upper_limit
from h2decomp.results.summaries import lcoh_text
from h2decomp.solve.replication import replicate
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.files import with_overrides
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

_LEAST_REPLICATIONS, _REPLICATIONS = 3, 10
_LEAST_BATCH, _FAIR_BATCH = 2, 20
MOST_REPLICATIONS = 1000
_SYNTHETIC_BATCHES = (30, 100)


class TrueGap(Record):
    """The plan's yearly cost above the optimum for the distribution behind the test scenarios."""

    estimate: float
    upper_limit: float
    """The one-sided 95 % confidence limit. Small batches bias it, and the estimate, upward."""
    upper_share: float
    """The upper limit as a share of the objective."""
    replications: int
    scenarios_each: int


class Confidence(Tabulated, Record):
    """A plan's out-of-sample test, its true optimality gap, and whether it needs more scenarios."""

    name: str
    verdict: str
    needs_more_scenarios: bool
    true_gap: TrueGap | None
    entry_prices: list[EntryPrice]
    notes: list[str]
    warnings: list[str]
    test: Evaluation

    def _summary(self) -> dict[str, str]:
        return {"verdict": self.verdict, "real LCOH, test": lcoh_text(self.test)}

    def _table_rows(self) -> dict[str, Rows]:
        return filled(entry_prices=[dict(one) for one in self.entry_prices])


@overload
def assess_confidence(
    result: Result | PathLike,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    replications: int | None = None,
    tolerance: float = 0.01,
) -> Confidence: ...


@overload
def assess_confidence(
    result: ModelResult,
    *,
    overrides: Overrides | None = None,
    replications: int | None = None,
    tolerance: float = 0.01,
) -> InstanceConfidence: ...


def assess_confidence(
    result: Result | ModelResult | PathLike,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    replications: int | None = None,
    tolerance: float = 0.01,
) -> Confidence | InstanceConfidence:
    """Test a plan out of sample, and bound its true optimality gap at 95 % confidence.

    It also finds the entry price of each hedge that the plan does not buy: the price below which
    the hedge would be bought.

    Parameters
    ----------
    result
        A result of `solve_study`, or the folder in which it was saved. With a result of
        `solve_model` for a sampled SMPS instance, fresh samples bound that instance's optimum.
    scenarios
        Folders of out-of-sample scenarios. The default is as for `evaluate_plan`.
    overrides
        Study keys to change for the test.
    replications
        The number of batches into which the test scenarios are split, from 3 to 1,000. By default
        it is 10, or fewer if the batches would be small.
    tolerance
        The largest true gap to accept, as a share of the objective.

    Returns
    -------
    Confidence or InstanceConfidence
        `needs_more_scenarios` is true unless the gap's upper limit is within `tolerance`, and
        `verdict` says why in words.

    Examples
    --------
    >>> import h2decomp
    >>> plan = h2decomp.solve_study(overrides={"scenarios.synthetic.hours": 48})
    >>> confidence = h2decomp.assess_confidence(plan, replications=3)
    >>> confidence.true_gap.replications
    3
    """
    if replications is not None and not _LEAST_REPLICATIONS <= replications <= MOST_REPLICATIONS:
        raise InputError(f"--replications: give {_LEAST_REPLICATIONS} to {MOST_REPLICATIONS:,}.")
    if not 0 < tolerance < 1:
        raise InputError(f"--tolerance: {tolerance:g} is out of range. Give a share: 1 % is 0.01.")
    if isinstance(planned := solved_result(result), ModelResult):
        if not is_instance(Path(planned.study.source)):
            raise not_a_plan(result, planned.stored_kind)
        if scenarios:
            raise InputError("--scenarios is for a study, not an SMPS instance. Leave it out.")
        return instance_confidence(planned, overrides, replications or _REPLICATIONS, tolerance)
    batch = int(np.clip(_years_a_phase(planned), *_SYNTHETIC_BATCHES))
    changes: dict[str, object] = {
        "scenarios.synthetic.count": (replications or _REPLICATIONS) * batch
    }
    changes |= with_paths(overrides, "scenarios.paths", scenarios)
    cache, plan = StudyVariants(notes := Notes(world().is_root)), Plan.of(planned)
    threads = plan.threads(changes)
    test = threaded_job(threads, partial(run_test, plan, changes, cache, notes))
    gap: TrueGap | str = "Some test years were planned on, so the true gap is unknown."
    if not plan.seen & {one.fingerprint for one in test.scenarios}:
        gap = threaded_job(threads, partial(_true_gap, plan, changes, replications, cache))
    verdict, needs_more = _verdict(planned, gap, tolerance)
    return Confidence(
        name=planned.name,
        verdict=verdict,
        needs_more_scenarios=needs_more,
        true_gap=gap if isinstance(gap, TrueGap) else None,
        entry_prices=_entry_prices(planned, cache, threads),
        notes=notes.notes,
        warnings=notes.warnings,
        test=test,
    )


def _true_gap(
    plan: Plan, changes: Overrides, replications: int | None, cache: StudyVariants, ranks: Ranks
) -> TrueGap | str:
    """Estimate the gap by multiple replications (Mak, Morton and Wood, 1999), or say why not.

    The test scenarios are solved under the planning rules.
    """
    quiet, plants, designs = Notes(is_logged=False), [], []
    for part, overrides in tested_parts(plan, changes):
        rules = {
            "offtake.shortfall_penalty": part.study.offtake.shortfall_penalty,
            "market.resale": part.study.market.resale,
        }
        study = testing_study(part, rules | dict(overrides))
        plants.append(plant := cache.plant(study, ranks, is_test=True))
        designs.append(plant.by_key(design_for(plant, part, quiet)))
    count = min(len(plant.scenarios.names) for plant in plants)
    by_default = int(np.clip(count // _FAIR_BATCH, _LEAST_REPLICATIONS, _REPLICATIONS))
    replications = min(replications or by_default, count // _LEAST_BATCH)
    if replications < _LEAST_REPLICATIONS:
        return f"{count} test years are too few to estimate the true gap."
    project = project_of(with_overrides(plan.study, changes), plants, cache)
    problem, design = project.problem(), project.vector(designs)
    costs = problem.cuts_at(design).costs
    if blocked := int(np.isinf(costs).sum()):
        return f"Under its planning rules the plan fails in {blocked} of {len(costs)} test years."
    solve = partial(cache.solve, solver=study.solver)
    gaps = np.subtract(*replicate(problem, design, replications, solve))
    if np.isinf(gaps).any():
        return "A replication stopped before it had a bound, so the true gap is unknown."
    return TrueGap(
        estimate=float(gaps.mean()),
        upper_limit=(limit := upper_limit(gaps)),
        upper_share=limit / max(abs(problem.objective(design, costs)), 1.0),
        replications=replications,
        scenarios_each=count // replications,
    )


def _years_a_phase(planned: Result) -> int:
    return len(planned.scenarios) // max(len(planned.phases), 1)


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
    risk, count = planned.study.risk, _years_a_phase(planned)
    enough = max(4 * count, round(LEAST_IN_TAIL / (1 - risk.alpha)) if risk.beta else 0)
    fix = f"Plan on about {enough:,} years, not {count:,}"
    if gap.scenarios_each < enough:
        fix += f", and test on more: batches of {gap.scenarios_each} overstate the gap"
    return (
        f"More scenarios are needed: another plan may do better by up to {within}, and "
        f"{100 * tolerance:.2g} % was asked for. {fix}.",
        True,
    )


def _entry_prices(planned: Result, cache: StudyVariants, threads: int | None) -> list[EntryPrice]:
    def work(ranks: Ranks) -> list[EntryPrice]:
        if not isinstance(priced := project_of_result(planned, cache, ranks), PlantWithRecourse):
            cache.notes.note("With phases, the entry prices of unused hedges are left out.")
            return []
        return entry_prices(priced, priced.plant.vector(planned.design), cache)

    try:
        return threaded_job(threads, work)
    except InputError as error:
        cache.notes.warn(f"The entry prices of unused hedges cannot be found: {error.problems[0]}")
        return []
