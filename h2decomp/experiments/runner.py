"""Plans and tests each variant of an experiment. A variant that fails does not stop the rest."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from h2decomp.common.errors import H2DecompError, some_of
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.output_folders import OutputFolder
from h2decomp.common.progress_line import progress_scope, tracked
from h2decomp.common.ranks import Ranks
from h2decomp.experiments.myopic import myopic_problem
from h2decomp.experiments.results import Kind, Point, Survey
from h2decomp.planning.out_of_sample import run_test, testing_study
from h2decomp.planning.phases.testing import tested_parts
from h2decomp.planning.phases.warnings import warn_of_idle_keys, warn_of_overruled_keys
from h2decomp.planning.plan import Plan
from h2decomp.planning.project import plants_of, project_of, warn_of_euro_defaults_in_any_phase
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.plant import Plant
from h2decomp.results.folder import claim_for_result, saved
from h2decomp.solve.runtime.signals import stop_requests
from h2decomp.solve.runtime.threads import threads_of_job, using_threads
from h2decomp.solve.verification import verified
from h2decomp.study.files import with_overrides
from h2decomp.study.phases import phases_of, quoted
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import PathLike, plain

T = TypeVar("T")
TestSets = Mapping[str, Sequence[str]]
"""The folders of each test set, by name. An empty list stands for new synthetic scenarios."""
OnPoint = Callable[[Point], None]


@dataclass(frozen=True)
class Variant:
    name: str
    settings: dict[str, Any]
    sees: str = "all"
    rule: Callable[[Plant, Notes], dict[str, Any]] | None = None
    """A function that gives further settings, which depend on the scenarios."""
    method: str = ""


@dataclass
class ExperimentRunner:
    """Runs each step as a separate MPI job, so that all ranks can continue after a step fails."""

    study: Study
    test_sets: TestSets
    cache: StudyVariants
    folder: OutputFolder | None
    on_point: OnPoint | None
    points: list[Point] = field(default_factory=list)
    _errors: list[H2DecompError] = field(default_factory=list)

    def job(self, work: Callable[[Ranks], T], study: Study | None = None) -> T:
        """Run `work` on all ranks, or only on the root if the extensive form is to be solved."""
        solver = (study or self.study).solver
        with using_threads(solver.threads):
            return world().on_root(work, Ranks()) if solver.method == "ef" else world().job(work)

    def run(self, variants: Sequence[Variant]) -> None:
        for name in self.test_sets:  # bad test years are refused before any planning
            self.job(partial(self._read_test_years, name))
        for variant in tracked(variants, "Variants"):
            settings = {key: plain(value) for key, value in variant.settings.items()}
            point = Point(
                name=variant.name, settings=settings, method=variant.method, status="skipped"
            )
            if not any(world().gather_all(self.cache.is_stop_requested())):
                point = self._planned_and_tested(point, variant)
            self.points.append(point)
            if self.on_point and world().is_root:
                self.on_point(point)
        if self._errors and not any(point.planning for point in self.points):
            raise self._errors[0]

    def finish(self, kind: Kind, **findings: Any) -> Survey:
        notes, points = self.cache.notes, self.points
        for warning, names in self._warnings().items():
            who = "" if len(names) == len(points) else f"{some_of(names, 3, '; ')}: "
            notes.warn(who + warning)
        is_optimal = all(point.status == "optimal" for point in points)
        experiment = Survey(
            kind=kind,
            name=self.study.name,
            status="optimal" if is_optimal else "incomplete",
            seconds=sum(point.seconds for point in points),
            points=points,
            notes=notes.notes,
            warnings=notes.warnings,
            study=self.study,
            **findings,
        )
        return saved(self.folder, lambda _: world().broadcast(experiment))

    def _read_test_years(self, name: str, ranks: Ranks) -> None:
        for part in tested_parts(Plan(self.study), self._test_years(name)):
            self.cache.years(testing_study(*part), ranks, is_test=True)

    def _test_years(self, name: str) -> dict[str, object]:
        seed = self.study.scenarios.synthetic.seed + 1
        return {"scenarios.paths": self.test_sets[name], "scenarios.synthetic.seed": seed}

    def _planned_and_tested(self, point: Point, variant: Variant) -> Point:
        try:
            study = with_overrides(self.study, variant.settings)
            found, plan = self.job(partial(self._plan, study, variant), study)
            point = point.model_copy(update=found)
            for name in self.test_sets:
                test = partial(run_test, plan, self._test_years(name), self.cache, Notes(False))
                tested = self.job(test).in_sum()
                point = point.model_copy(update={"tests": point.tests | {name: tested}})
        except H2DecompError as error:
            self._errors.append(error)
            cause = " ".join(str(error).replace("--set ", "").splitlines())
            return point.model_copy(update={"status": "failed", "error": cause})
        return point

    def _plan(self, study: Study, variant: Variant, ranks: Ranks) -> tuple[dict[str, Any], Plan]:
        cache, notes = self.cache, Notes(is_logged=False)
        warn_of_euro_defaults_in_any_phase(study, notes)
        warn_of_overruled_keys(study, variant.settings, notes)
        warn_of_idle_keys(study, notes)
        is_myopic = variant.sees == "first_phase"
        sees = "all" if is_myopic else variant.sees
        plants = plants_of(study, cache, ranks, sees)
        if variant.rule:
            study = with_overrides(
                study, _ruled_sizes(study, [variant.rule(one, notes) for one in plants])
            )
            plants = plants_of(study, cache, ranks, sees)
        project = project_of(study, plants, cache)
        problem = project.problem()
        if is_myopic:
            problem = myopic_problem(problem, plants[0], cache, notes)
        solution = cache.solve(problem, study.solver)
        bounded = project.warn_of_default_bounds(solution.design, notes)
        planning = project.assess(solution.design, notes)
        solution = verified(solution, planning.objective, study.solver.gap)
        last = solution.log[-1]
        found = {
            "status": solution.status.value,
            "lower_bound": last.bound,
            "gap": last.gap,
            "iterations": last.iteration,
            "seconds": last.seconds,
            "at_default_bound": bounded,
            "planning": planning.in_sum(),
        }
        seen = {
            key for one in phases_of(study) for key in cache.years(one.study, ranks).fingerprints
        }
        return found, Plan(study, planning.plan, seen, phases=planning.phases)

    def _warnings(self) -> dict[str, list[str]]:
        """Each warning, with the names of the variants that raised it."""
        names: dict[str, list[str]] = defaultdict(list)
        for point in self.points:
            own = [*(point.planning.warnings if point.planning else ())]
            own += [f"In testing: {one}" for test in point.tests.values() for one in test.warnings]
            if point.status != "optimal":
                own.append(f"Failed: {point.error}" if point.error else _UNFINISHED[point.status])
            for warning in dict.fromkeys(own):
                names[warning].append(point.name)
        return names


def _ruled_sizes(study: Study, by_phase: list[dict[str, Any]]) -> dict[str, Any]:
    """The sizes that a rule gives in the first phase, and in each that can add to them."""
    settings, standing = dict(by_phase[0]), by_phase[0]
    for phase, wanted in list(zip(phases_of(study), by_phase, strict=True))[1:]:
        if phase.expands:
            standing = {key: max(size, standing.get(key, size)) for key, size in wanted.items()}
        if phase.table and phase.first_year > next(iter(study.phase.values())).years:
            settings |= {f"phase.{quoted(phase.table)}.set.{k}": v for k, v in standing.items()}
    return settings


_UNFINISHED = {
    "skipped": "Not run, because of the interruption.",
    "interrupted": "Not proven optimal: it was interrupted.",
    "time_limit": "Not proven optimal: it stopped at the time limit.",
    "stalled": "Not proven optimal: its bounds stopped moving.",
    "uncertified": "Not proven optimal: a second pricing of its plan refuted the certificate.",
}


@contextlib.contextmanager
def start_experiment(
    study: Study, test_sets: TestSets, out: PathLike | None, force: bool, on_point: OnPoint | None
) -> Iterator[ExperimentRunner]:
    notes = Notes(world().is_root)
    with (
        holding_locks(),
        threads_of_job(study.solver.threads),
        progress_scope(world().is_root),
        stop_requests(notes) as is_stop_requested,
    ):
        folder = claim_for_result(out, force)
        cache = StudyVariants(notes, is_stop_requested)
        yield ExperimentRunner(study, test_sets, cache, folder, on_point)
