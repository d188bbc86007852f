"""Compares planning policies by testing their plans on the same scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.ranks import Ranks
from h2decomp.experiments import policies as known
from h2decomp.experiments.results import InformationValue, Metric, Point, Survey
from h2decomp.experiments.runner import ExperimentRunner, OnPoint, Variant, start_experiment
from h2decomp.planning.setup import study_of
from h2decomp.plant.components.offtake import SALES
from h2decomp.scenarios.generators.expected_value import has_uncertain_demand
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.solve.progress import Status
from h2decomp.study.files import StudySource, with_overrides
from h2decomp.study.phases import has_phases, phases_of
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

SUITES = ("policies", "contexts", "matching", "own")
_YEARS_FORESEEN = 50


def compare_policies(
    study: StudySource | None = None,
    *,
    suite: str = "policies",
    policies: Sequence[str] | None = None,
    scenarios: Paths | None = None,
    test: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    on_point: OnPoint | None = None,
) -> Survey:
    """Plan under several policies, and test all the plans on the same scenarios.

    Parameters
    ----------
    study
        A `Study`, a dict or the path of a TOML file. `None` stands for the built-in study.
    suite
        The built-in policies to run beside the study's own: `"policies"` (attitudes to
        uncertainty), `"contexts"` (subsidy and green share), `"matching"` (hourly, monthly and
        yearly matching) or `"own"` (none).
    policies
        The names of the policies to run. By default all are run.
    scenarios
        Folders or recipes of planning scenarios, or a dict of tables, in place of the study's.
    test
        Out-of-sample scenarios on which to test each plan, given in the same way.
    overrides
        Study keys to change in every variant, such as `{"risk.alpha": 0.95}`.
    out
        A folder in which to save the result.
    force
        Whether to replace an earlier result in `out`.
    on_point
        Called on the root rank with each variant's outcome, as soon as it is known.

    Returns
    -------
    Survey
        One of its `points` for each policy, and `metrics` such as the value of the stochastic
        solution. A policy that fails has the status `"failed"`, and does not stop the others.

    Examples
    --------
    >>> import h2decomp
    >>> comparison = h2decomp.compare_policies(policies=["average_scenario", "risk_averse"])
    >>> worst_lcoh = {p.name: p.tests["test"].lcoh.worst for p in comparison.points}
    """
    if suite not in SUITES:
        raise InputError(f"--suite: there is no {suite!r}. Choose from {', '.join(SUITES)}.")
    base = study_of(study, scenarios, with_paths(overrides, "testing.scenarios", test))
    test_sets = {"test": base.testing.scenarios or base.scenarios.paths}
    if base.compare.test_sets and not test:
        test_sets = base.compare.test_sets
    with start_experiment(base, test_sets, out, force, on_point) as runner:
        built_in = _suite(suite, runner)
        offered = built_in.policies | base.policy
        chosen = [policies] if isinstance(policies, str) else list(policies or offered)
        _refuse_unknown(chosen, list(offered), base)
        variants = {name: known.variant_of(name, offered[name], base) for name in chosen}
        runner.run(list(variants.values()))
        points = {point.name: point for point in runner.points}
        information = None
        neutral = points.get(known.NEUTRAL)
        if neutral and has_phases(base):
            runner.cache.notes.note("With phases, the value of perfect information is left out.")
        elif neutral and neutral.status == "optimal":
            work = partial(_information_value, runner, variants[known.NEUTRAL], neutral)
            information = runner.job(work)
        metrics = _metrics(built_in.metrics | base.compare.metrics, points)
        return runner.finish("comparison", metrics=metrics, perfect_information=information)


def _suite(name: str, runner: ExperimentRunner) -> known.Suite:
    study, cache = runner.study, runner.cache
    if name == "policies":
        first = phases_of(study)[0].study
        varies = runner.job(lambda ranks: has_uncertain_demand(cache.years(first, ranks), ranks))
        return known.planning_policies(study, varies, cache.notes)
    suites = {"contexts": known.contexts, "matching": known.matching_rules}
    return suites[name](study) if name in suites else known.Suite()


def _refuse_unknown(chosen: list[str], offered: list[str], study: Study) -> None:
    if not chosen:
        raise InputError("--suite own: the study has no policy. Add a [policy.NAME] table.")
    refuse(
        f"--policy: there is no {name!r} here. Choose from {some_of(offered, 20)}."
        for name in chosen
        if name not in offered
    )
    anywhere = {*offered, *known.names_in_any_suite(study)}
    refuse(
        f"compare.metrics.{metric}: there is no policy {name!r}. Use {some_of(offered, 20)}."
        for metric, pair in study.compare.metrics.items()
        for name in pair
        if name not in anywhere
    )


def _metrics(pairs: dict[str, list[str]], points: dict[str, Point]) -> list[Metric]:
    metrics = []
    for name, (baseline, policy) in pairs.items():
        if baseline not in points or policy not in points:
            continue
        for test_set in (one for one in points[baseline].tests if one in points[policy].tests):
            before, after = (points[one].tests[test_set].lcoh for one in (baseline, policy))
            if not (before.exists and after.exists):
                continue
            mean, worst = before.mean - after.mean, before.worst - after.worst
            metrics.append(
                Metric(
                    name=name,
                    baseline=baseline,
                    policy=policy,
                    test_set=test_set,
                    mean_saving=mean,
                    worst_saving=worst,
                    mean_share=mean / abs(before.mean) if before.mean else None,
                    worst_share=worst / abs(before.worst) if before.worst else None,
                )
            )
    return metrics


def _information_value(
    runner: ExperimentRunner, variant: Variant, point: Point, ranks: Ranks
) -> InformationValue | None:
    """Estimate the expected value of perfect information (EVPI) on a sample of scenarios.

    It is for a risk-neutral plan without resale. With resale it would only measure how much
    speculation the bounds allow.
    """
    assert point.planning is not None
    cache, study = runner.cache, with_overrides(runner.study, variant.settings)
    plant = cache.plant(study, ranks, sees=variant.sees)
    whole, design = cache.with_recourse(plant).problem(), plant.vector(point.planning.design)
    whole = replace(whole, first_stage=replace(whole.first_stage, start=design))
    costs, count = whole.cuts_at(design).costs, len(whole.probabilities)
    sample = sorted(np.random.default_rng(0).permutation(count)[:_YEARS_FORESEEN].tolist())

    def saving(number: int) -> float:
        alone = cache.solve(whole.part([number], Ranks()), study.solver)
        best = alone.log[-1].objective
        if best is None or alone.status is not Status.OPTIMAL:
            return np.nan
        return float(whole.first_stage.cost @ design + costs[number] - best)

    savings = ranks.concatenate(ranks.each(saving, [at for at in sample if at in whole.held]))
    per_year = float(np.average(savings, weights=whole.probabilities[sample]))
    if np.isnan(per_year):
        cache.notes.warn("The value of perfect information is left out: a solve did not finish.")
        return None
    volumes = (one for one in plant.decisions if one.item == SALES)
    unsold_mw = sum(one.upper - point.planning.design[one.key] for one in volumes)
    mean_mw = max(round(plant.needs.mean_demand_mw - unsold_mw, 12), 0.0)
    if not (demand_kg := mean_mw * HOURS_A_YEAR * study.offtake.kg_per_mwh):
        return None
    return InformationValue(per_year=per_year, per_kg=per_year / demand_kg, scenarios=len(sample))
