"""The main job: size and hedge a study's plant."""

from collections.abc import Callable
from functools import partial

from h2decomp.analysis.accounts import assess
from h2decomp.analysis.notes import Notes
from h2decomp.analysis.results import Result
from h2decomp.analysis.setup import Folders, load_plant, problem_of, with_folders
from h2decomp.analysis.store import ResultFolder, versions
from h2decomp.errors import InputError
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import make_recourse
from h2decomp.ranks import Ranks, world
from h2decomp.solve.progress import Progress, Step
from h2decomp.study.files import Overrides, PathLike, load_study, with_overrides
from h2decomp.study.schema import Study

_ON_BOUND_SHARE = 0.99


def solve_study(
    study: Study | PathLike | None = None,
    *,
    scenarios: Folders | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    dispatch: bool = False,
    on_step: Callable[[Step], None] | None = None,
) -> Result:
    """Plan a study, or the built-in one. Under MPI every rank calls this and gets the result.

    `scenarios` names folders to use in place of the study's, and `overrides` maps dotted study
    keys to values, such as `{"solver.gap": 1e-6}`. The result is saved in the folder `out`, with
    the hourly flows if `dispatch`; an earlier result there is replaced only if `force`.
    `on_step` is called on the root after each iteration.
    """
    ranks, changes = world(), with_folders(overrides, scenarios)
    if dispatch and out is None:
        raise InputError("--dispatch: the hourly flows need a result folder. Add --out DIR.")
    if isinstance(study, Study):
        study = with_overrides(study, changes)
    else:
        study = ranks.on_root(load_study, study, changes)
    folder = None if out is None else ranks.on_root(ResultFolder.claim, out, force)
    plan = partial(_plan, study, folder, dispatch, on_step)
    return ranks.alone(partial(plan, Ranks())) if study.solver.method == "ef" else plan(ranks)


def _plan(
    study: Study,
    folder: ResultFolder | None,
    with_dispatch: bool,
    on_step: Callable[[Step], None] | None,
    ranks: Ranks,
) -> Result:
    settings, notes = study.solver, Notes(ranks)
    plant = load_plant(study, ranks, notes)
    # Imported only now, so that bad input is refused without the wait.
    from h2decomp.plant.model import scenario_model
    from h2decomp.solve.benders import solve_by_benders
    from h2decomp.solve.extensive import solve_extensive

    # As the plain truth, the extensive form does not lean on the kernel unless asked to.
    choice = "lp" if settings.method == "ef" and settings.recourse == "auto" else settings.recourse
    recourse = make_recourse(plant, choice, notes.note)
    problem, progress = (
        problem_of(plant, recourse),
        Progress(settings.gap, settings.time_limit_s, on_step),
    )
    if settings.method == "ef":
        held = plant.scenarios.held
        solution = solve_extensive(problem, lambda at: scenario_model(plant, held[at])[0], progress)
    else:
        solution = solve_by_benders(problem, progress)

    last = solution.log[-1]
    at_default_bound = _warn_of_default_bounds(plant, plant.by_key(solution.design), notes)
    with ResultFolder.staged(folder, ranks) as staging:
        sink = staging.write_dispatch if staging and with_dispatch else None
        evaluation = assess(plant, recourse, solution.design, notes, sink)
        result = Result(
            **{**dict(evaluation), "objective": last.objective},
            status=solution.status,
            lower_bound=last.lower_bound,
            gap=last.gap,
            iterations=last.iteration,
            seconds=last.seconds,
            method=settings.method,
            ranks=ranks.size,
            at_default_bound=at_default_bound,
            versions=ranks.on_root(versions),
            convergence=solution.log,
            study=study,
        )
        if staging:
            ranks.on_root(staging.commit, result)
    return result


def _warn_of_default_bounds(plant: Plant, design: dict[str, float], notes: Notes) -> list[str]:
    bounded = [
        decision
        for decision in plant.decisions
        if decision.size.max is None and design[decision.key] >= _ON_BOUND_SHARE * decision.upper
    ]
    for decision in bounded:
        notes.warn(
            f"{decision.label} sits on its default bound of {decision.upper:,.6g} {decision.unit}: "
            f"more may pay without limit. Set {decision.study_key}.max to what can really be had."
        )
    return [decision.key for decision in bounded]
