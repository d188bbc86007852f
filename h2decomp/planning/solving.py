"""The main job: size and hedge a study's plant."""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from h2decomp.common.arrays import Floats
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.running import Request, solve_case
from h2decomp.planning.setup import load_plant, problem_of, recourse_choice, study_of
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.planning.warm_start import with_head_start
from h2decomp.plant.recourse import make_recourse
from h2decomp.results.accounts import assess, typical_year
from h2decomp.results.folder import refuse_homeless_dispatch, write_dispatch
from h2decomp.results.plans import Result, Year
from h2decomp.results.warnings import warn_of_default_bounds
from h2decomp.solve.progress import Step
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths


def solve_study(
    study: Study | PathLike | None = None,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    dispatch: bool = False,
    on_step: Callable[[Step], None] | None = None,
) -> Result:
    """Plan a study, or the built-in one. Under MPI every rank calls this and gets the result.

    `scenarios` names folders to use in place of the study's, and `overrides` maps dotted study
    keys to values, such as `{"solver.gap": 1e-6}`. The result is saved in the folder `out`, with
    the hourly flows if `dispatch`. An earlier run there is replaced only if `force`, or carried on
    if `resume`. `on_step` is called on the root after each iteration.
    """
    refuse_homeless_dispatch(dispatch, out)
    resolved = study_of(study, scenarios, overrides)
    request = Request(out, force, resume, on_step)
    return solve_case(partial(_PlantCase, resolved, dispatch), resolved, request)


def with_typical_year(result: Result) -> Result:
    """A stored result may lack its hours, which are then worked out again."""

    def year(ranks: Ranks) -> Year:
        variants = StudyVariants(Notes(is_logged=False))
        priced = variants.of_result(result, ranks)
        return typical_year(
            priced.plant, priced.recourse, priced.plant.vector(result.design), result
        )

    return result if result.year else result.model_copy(update={"year": world().job(year)})


class _PlantCase:
    maximises = False

    def __init__(self, study: Study, with_dispatch: bool, ranks: Ranks, notes: Notes) -> None:
        self._study, self._with_dispatch, self._notes = study, with_dispatch, notes
        self._plant = load_plant(study, ranks, notes)
        self._timelines = ranks.concatenate(
            [s.timeline for s in self._plant.scenarios.held.values()]
        )
        # Only now, so that bad input is refused without the wait. Before Numba is the faster order.
        import h2decomp.solve.mpisppy_imports  # noqa: F401

        self._recourse = make_recourse(self._plant, recourse_choice(study.solver), notes.note)
        self.problem = with_head_start(problem_of(self._plant, self._recourse), self._plant, notes)

    def fingerprints(self) -> dict[str, str]:
        study, scenarios = self._study, self._plant.scenarios
        series = ["price", "demand", *(f"PPA {name}" for name in study.ppa)]
        series += [f"generation {name}" for name in study.generation]
        data = dict(zip(series, scenarios.series_fingerprints(), strict=True))
        data["weights"] = sha256(scenarios.probabilities.tobytes()).hexdigest()
        if study.needs_dates:
            data["dates"] = sha256(repr(self._timelines).encode()).hexdigest()
        data |= {f"scenario {at}": one for at, one in enumerate(scenarios.fingerprints, start=1)}
        return data

    def result(self, design: Floats, run: dict[str, Any], staging: Path | None) -> Result:
        plant, notes = self._plant, self._notes
        at_default_bound = warn_of_default_bounds(plant, design, notes)
        sink = partial(write_dispatch, staging) if staging and self._with_dispatch else None
        evaluation = assess(plant, self._recourse, design, notes, sink)
        return Result(
            **dict(evaluation) | run,
            at_default_bound=at_default_bound,
            study=self._study,
            year=typical_year(plant, self._recourse, design, evaluation),
        )
