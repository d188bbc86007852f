"""The main job: size and hedge a study's plant."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.phases.warnings import warn_of_idle_keys, warn_of_overruled_keys
from h2decomp.planning.project import (
    plants_of,
    project_of,
    project_of_result,
    warn_of_euro_defaults_in_any_phase,
)
from h2decomp.planning.running import Request, interruptible, start_run
from h2decomp.planning.setup import study_of
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.results.folder import refuse_dispatch_without_folder, write_dispatch
from h2decomp.results.plans import Result, Year
from h2decomp.solve.progress import Step
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.files import StudySource
from h2decomp.study.phases import has_own_components
from h2decomp.study.toml_files import Overrides, PathLike, Paths


def solve_study(
    study: StudySource | None = None,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    dispatch: bool = False,
    on_step: Callable[[Step], None] | None = None,
) -> Result:
    """Find the sizes and contracts that minimise a study's risk-adjusted cost.

    Under MPI, every rank must call this function with the same arguments, and gets the result.

    Parameters
    ----------
    study
        A `Study`, a dict with the tables of a study file, or the path of such a file. If left out,
        the built-in study is solved.
    scenarios
        Scenario folders or recipes to use in place of the study's `scenarios.paths`. Or a dict of
        DataFrames or arrays by series name, such as `price`, `demand` and `ppa_NAME`, each with one
        row an hour and one column a scenario. These are checked like files, and saved in `out`.
    overrides
        Values for dotted study keys, such as `{"solver.gap": 1e-6}`.
    out
        The folder to save the result and its checkpoints in. If left out, nothing is saved.
    force
        Replace an earlier result in `out`.
    resume
        Continue from the checkpoint in `out`.
    dispatch
        Also save the hourly flows of every scenario in `out`.
    on_step
        Called on the first rank after each iteration, with the bounds so far.

    Returns
    -------
    Result
        The plan, its costs in each scenario, and its lower bound and gap. The gap is certified
        to be within `solver.gap` only if `status` is `optimal`.

    Examples
    --------
    >>> import h2decomp
    >>> result = h2decomp.solve_study(overrides={"risk.beta": 0.5}, out="plan")
    >>> result.status == "optimal"
    True
    >>> size_mw, lcoh = result.design["electrolyser_mw"], result.lcoh.mean
    """
    refuse_dispatch_without_folder(dispatch, out)
    with interruptible(out, force, resume, on_step) as request:
        return world().job(partial(_plan, study, scenarios, overrides, dispatch, request))


def _plan(
    source: StudySource | None,
    folders: Paths | None,
    overrides: Overrides | None,
    saves_dispatch: bool,
    request: Request,
    ranks: Ranks,
) -> Result | None:
    """Run a study from loading to saving. Only the hub's ranks return the result."""
    study, notes = study_of(source, folders, overrides), request.notes
    with start_run(study, request, ranks) as run:
        if run is None:
            return None

        warn_of_euro_defaults_in_any_phase(study, notes)
        warn_of_overruled_keys(study, overrides or (), notes)
        warn_of_idle_keys(study, notes)
        with run.loading():
            variants = StudyVariants(notes)
            plants = plants_of(study, variants, run.ranks)
            project = project_of(study, plants, variants)
            problem, fingerprints = (
                replace(project.problem(), cut_pool=None),
                project.fingerprints(),
            )

        solved = run.solve(problem, fingerprints)
        if solved is None:
            return None

        with run.staging_folder() as staging:
            at_default_bound = project.warn_of_default_bounds(solved.design, notes)
            sink = partial(write_dispatch, staging) if staging and saves_dispatch else None
            evaluation = project.assess(solved.design, notes, sink)
            run_fields = solved.run_fields(evaluation.objective, study.solver.gap, notes.warn)
            result = Result(
                **dict(evaluation) | run_fields | {"warnings": notes.warnings},
                at_default_bound=at_default_bound,
                study=study,
                year=project.typical_year(evaluation),
            )
            run.save(result, staging)
        return result


def with_typical_year(result: Result) -> Result:
    """Return the result with its hourly series, recomputed if the stored folder lacks them."""

    def year(ranks: Ranks) -> Year:
        variants = StudyVariants(Notes(is_logged=False))
        return project_of_result(result, variants, ranks).typical_year(result)

    if not result.year and has_own_components(result.study):
        raise InputError("it was not stored, and a report does not run the study's own components.")
    if result.year:
        return result
    return result.model_copy(update={"year": threaded_job(result.study.solver.threads, year)})
