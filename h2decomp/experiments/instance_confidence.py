"""Confidence intervals for the optimum of an SMPS instance that can only be sampled.

The method is that of Mak, Morton and Wood (1999). The optimum of a sample is biased low, so the
mean over independent samples estimates a lower bound. The cost of one plan on fresh draws estimates
an upper bound.
"""

from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.display import Summarised
from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.common.records import Record
from h2decomp.planning.setup import settings_of
from h2decomp.planning.user_models.loading import instance_problem, method_for, read_instance
from h2decomp.results.runs import ModelResult
from h2decomp.results.statistics import CONFIDENCE, margin_of_error, upper_limit
from h2decomp.solve.mpisppy.wheel import spin_without_spokes
from h2decomp.solve.progress import Progress
from h2decomp.solve.replication import replicate
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.files import model_study
from h2decomp.study.toml_files import Overrides


class Estimate(Record):
    """A mean, and the half width of its 95 % confidence interval."""

    mean: float
    half_width: float


class InstanceConfidence(Summarised, Record):
    """Statistical bounds on an instance's true optimum, in its own units and sense."""

    name: str
    verdict: str
    needs_more_scenarios: bool
    lower_bound: Estimate
    upper_bound: Estimate
    gap_upper_limit: float
    """With 95 % confidence, no plan is better than this one by more than this."""
    replications: int
    scenarios_each: int
    notes: list[str]

    def _summary(self) -> dict[str, str]:
        bounds = {"lower bound": self.lower_bound, "upper bound": self.upper_bound}
        return {"verdict": self.verdict} | {
            name: f"{one.mean:,.9g} +/- {one.half_width:.3g}" for name, one in bounds.items()
        }


def instance_confidence(
    result: ModelResult, overrides: Overrides | None, replications: int, tolerance: float
) -> InstanceConfidence:
    stored, notes = result.study, Notes(world().is_root)
    if stored.count is None:
        raise InputError(
            f"{stored.source}: all its scenarios were used, so the result's own bounds hold for "
            "the instance. There is nothing to estimate."
        )
    kept = stored.model_dump(include={"risk", "solver", "sense"}, exclude_defaults=True)
    changes = {**kept, **(overrides or {})}
    study = model_study(stored.source, replications * stored.count, changes, stored.seed)

    def work(ranks: Ranks) -> tuple[Floats, Floats]:
        instance, quiet = read_instance(study, ranks, notes), Notes(False)
        if instance.design_names != list(result.design):
            raise InputError(f"{study.source}: has changed since it was solved. Solve it again.")
        if instance.maximises != (result.sense == "maximise"):
            raise InputError(
                f"{study.source}: the plan was made to {result.sense}, and the sense has changed. "
                "Solve it again."
            )
        problem = instance_problem(instance, study, ranks, quiet, stream=1).problem
        settings = replace(settings_of(study.solver), method=method_for(problem, study, quiet))
        if settings.method == "ef" and ranks.size > 1:
            settings = replace(settings, method="ph" if problem.has_integer_recourse else "benders")
        solver, design = study.solver, np.array(list(result.design.values()))
        return replicate(
            problem,
            design,
            replications,
            lambda part: spin_without_spokes(
                part, settings, Progress(solver.gap, solver.time_limit_s)
            ),
        )

    costs, bounds = threaded_job(study.solver.threads, work)
    if not np.isfinite(costs).all():
        raise InputError(
            f"{study.source}: the plan cannot be run in some fresh scenarios, so its true cost is "
            "infinite. Solve a larger sample."
        )
    if not np.isfinite(bounds).all():
        raise InputError("a replication stopped before it had a bound. Raise solver.time_limit_s.")
    limit, lower, upper = upper_limit(costs - bounds), _estimate(bounds), _estimate(costs)
    share = limit / max(abs(upper.mean), 1e-300)
    if result.sense == "maximise":
        lower, upper = _estimate(-costs), _estimate(-bounds)
    verdict = "More scenarios are needed" if share > tolerance else "No more scenarios are needed"
    return InstanceConfidence(
        name=result.name,
        verdict=f"{verdict}: with 95 % confidence, no plan does better by more than "
        f"{100 * share:.2g} %, and {100 * tolerance:.2g} % was asked for.",
        needs_more_scenarios=bool(share > tolerance),
        lower_bound=lower,
        upper_bound=upper,
        gap_upper_limit=limit,
        replications=replications,
        scenarios_each=stored.count,
        notes=notes.notes,
    )


def _estimate(draws: Floats) -> Estimate:
    half_width = margin_of_error(draws, (1 + CONFIDENCE) / 2)
    return Estimate(mean=float(draws.mean()), half_width=half_width)
