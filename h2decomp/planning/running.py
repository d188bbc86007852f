"""The steps that every planning run shares, whether it solves a study or a user's own model."""

import contextlib
import json
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError, InputError
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.memory import peak_memory_mb
from h2decomp.common.notes import Notes
from h2decomp.common.output_folders import OutputFolder, writing
from h2decomp.common.progress_line import show_progress
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import settings_of
from h2decomp.results.folder import CHECKPOINT, RESULT_FOLDER, StoredResult, write_result
from h2decomp.results.runs import Effort
from h2decomp.results.summaries import step_line
from h2decomp.solve.mpisppy.wheel import CYLINDERS_WITH_SPOKES, Wheel, place_on_wheel, spin
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress, Solution, Step
from h2decomp.solve.runtime.checkpoint import Checkpoint, Identity
from h2decomp.solve.runtime.signals import stop_requests
from h2decomp.solve.runtime.threads import threads_of_job
from h2decomp.solve.settings import Settings
from h2decomp.solve.verification import verified
from h2decomp.study.markers import Keeps, keys_affecting
from h2decomp.study.schema import ModelStudy, Study
from h2decomp.study.toml_files import PathLike
from h2decomp.version import versions

# One for the next iteration, and one for the final accounts.
_PASSES_RESERVED = 2


@dataclass(frozen=True)
class Request:
    """The caller's options for a run: where to save it, how to report, and when to stop."""

    out: PathLike | None
    force: bool
    resume: bool
    on_step: Callable[[Step], None] | None
    notes: Notes
    is_stop_requested: Callable[[], bool]
    started: float = field(default_factory=time.perf_counter)


@contextlib.contextmanager
def interruptible(
    out: PathLike | None, force: bool, resume: bool, on_step: Callable[[Step], None] | None
) -> Iterator[Request]:
    """Turn signals into a request to stop, on all ranks, including those without work."""
    notes = Notes(world().is_root)
    with holding_locks(), stop_requests(notes) as is_stop_requested:
        yield Request(out, force, resume, on_step, notes, is_stop_requested)


@contextlib.contextmanager
def start_run(
    study: Study | ModelStudy, request: Request, ranks: Ranks
) -> Iterator["PlanningRun | None"]:
    """Claim the result folder and divide the ranks. A rank that is left without work gets None."""
    settings, folder = settings_of(study.solver), ranks.on_root(_claim, request)
    with threads_of_job(study.solver.threads), place_on_wheel(ranks, settings) as wheel:
        if wheel:
            _note_layout(wheel, ranks, settings, request.notes)
        yield PlanningRun(study, settings, request, folder, wheel) if wheel else None


@dataclass(frozen=True)
class Solved:
    solution: Solution
    maximises: bool
    effort_fields: dict[str, Any]

    @property
    def design(self) -> Floats:
        return self.solution.design

    def run_fields(self, price: float, gap: float, warn: Callable[[str], None]) -> dict[str, Any]:
        """The fields that every result has, with the certificate checked against `price`.

        That is the minimised objective of the design, as the final accounts give it.
        """
        solution = verified(self.solution, price, gap)
        if solution.doubt:
            warn(solution.doubt)
        log = [_in_own_sense(step, self.maximises) for step in solution.log]
        return self.effort_fields | {
            "status": solution.status,
            "objective": log[-1].objective,
            "lower_bound": log[-1].objective if self.maximises else log[-1].bound,
            "gap": log[-1].gap,
            "iterations": log[-1].iteration,
            "seconds": log[-1].seconds,
            "convergence": log,
        }


@dataclass
class PlanningRun:
    """One rank's part in a run. All ranks that have work call its methods together."""

    study: Study | ModelStudy
    settings: Settings
    request: Request
    folder: OutputFolder | None
    wheel: Wheel
    _read_seconds: float = 0.0
    _checkpoint_file: Path | None = None

    @property
    def ranks(self) -> Ranks:
        """The ranks of this hub or spoke, which hold all the scenarios between them."""
        return self.wheel.cylinder

    @contextlib.contextmanager
    def loading(self) -> Iterator[None]:
        """Time the loading of the input. If it fails in the hub or a spoke, it fails in all."""
        started, failure = time.perf_counter(), None
        try:
            yield
        except H2DecompError as error:
            failure = error

        def report_failure() -> None:
            if failure:
                raise failure

        self.wheel.team.agree(report_failure)
        self._read_seconds = time.perf_counter() - started

    def solve(
        self, problem: TwoStageProblem, fingerprints: dict[str, str], maximises: bool = False
    ) -> Solved | None:
        """Solve with checkpoints. The hub's ranks get the solution, and the spokes' get None.

        `fingerprints` identify the data, under names that the user knows.
        """
        request, solver, team = self.request, self.study.solver, self.wheel.team

        def show(step: Step) -> None:
            show_progress(step_line(step := _in_own_sense(step, maximises)))
            if request.on_step:
                request.on_step(step)

        progress = Progress(solver.gap, solver.time_limit_s, show, request.is_stop_requested)
        if solver.time_limit_s is not None:
            # The limit is for the whole job. MIPs heed it as they go, and are not priced again.
            progress.time_limit_s = solver.time_limit_s - (time.perf_counter() - request.started)
            passes = 0 if problem.has_integer_recourse else _PASSES_RESERVED
            progress.reserve_s = lambda: passes * problem.stopwatch.last_pass_s
        identity = _identity(self.study, fingerprints, list(problem.first_stage.names))
        is_new = team.together(lambda: self._attach_checkpoint(progress, identity))
        if self.folder and request.resume and is_new:
            request.notes.note("There is no checkpoint yet, so the run starts afresh.")
        try:
            solution = spin(problem, self.settings, progress, self.wheel)
        except InputError:
            # An infeasible or unbounded study must not block the folder for the corrected one.
            if self.folder and self._checkpoint_file and is_new and team.is_root:
                self._checkpoint_file.unlink(missing_ok=True)
                with contextlib.suppress(OSError):
                    self.folder.path.rmdir()
            raise
        peaks = team.gather_all(peak_memory_mb())
        if solution is None:
            return None
        request.notes.note(*self.ranks.concatenate(problem.recourse.notes()))
        seconds = problem.stopwatch.seconds
        parts = {f"{part}_s": seconds[part] for part in ("recourse", "master", "waiting")}
        effort = Effort(read_s=self._read_seconds, peak_memory_mb=peaks, **parts)
        fields = {
            "method": self.settings.method,
            "ranks": team.size,
            "spokes": self.wheel.strata.size - 1,
            "effort": self.ranks.broadcast(effort),
            "versions": self.ranks.on_root(versions),
        }
        return Solved(solution, maximises, fields)

    def staging_folder(self) -> contextlib.AbstractContextManager[Path | None]:
        """A hidden folder that replaces the result folder if the block succeeds, or None."""
        return self.folder.staged(self.ranks) if self.folder else contextlib.nullcontext()

    def save(self, result: StoredResult, staging: Path | None) -> None:
        """Write the result and a copy of the checkpoint, if the run has a result folder."""

        def write(folder: Path, checkpoint: Path, staging: Path) -> None:
            with writing(folder):
                write_result(staging, result)
                shutil.copyfile(checkpoint, staging / CHECKPOINT)

        if self.folder and self._checkpoint_file and staging:
            self.ranks.on_root(write, self.folder.path, self._checkpoint_file, staging)

    def _attach_checkpoint(self, progress: Progress, identity: Identity) -> bool:
        """Set up checkpoints and resume from one if asked. Return whether the run starts afresh."""
        data = identity.data
        if any(other != data for other in self.wheel.strata.gather_all(data)):
            raise InputError(
                "the scenarios came out differently in the hub and a spoke. Seed any random "
                "draws by the scenario's name, or set solver.spokes=false."
            )
        if self.folder is None:
            return True
        beside, inside = self.folder.side_checkpoint, self.folder.path / CHECKPOINT
        stored = [file for file in (beside, inside) if self.request.resume and file.is_file()]
        if stored:
            self._checkpoint_file = _resume_from_first_fit(stored, identity, progress)
            place = f"iteration {len(progress.log)}"
            place = "the interior point's last iterate" if progress.iterate else place
            self.request.notes.note(f"Going on from {place}.")
        else:
            is_taken = inside.exists() or (self.folder.path / RESULT_FOLDER.main_file).exists()
            self._checkpoint_file = beside if is_taken else inside
        progress.save = Checkpoint(self._checkpoint_file, identity).save
        return not stored


def _resume_from_first_fit(files: list[Path], identity: Identity, progress: Progress) -> Path:
    """Resume from the first checkpoint that belongs to this problem, and return its file."""
    problems: list[str] = []
    for file in files:
        try:
            progress.resume(*Checkpoint(file, identity).load())
        except InputError as refusal:
            problems += refusal.problems
        else:
            return file
    raise InputError(*reversed(dict.fromkeys(reversed(problems))))


def _in_own_sense(step: Step, maximises: bool) -> Step:
    """Give a step in the model's own sense: the methods minimise, so a maximum changes sign."""
    if not maximises:
        return step
    objective, bound = (None if x is None else 0.0 - x for x in (step.objective, step.bound))
    return replace(step, objective=objective, bound=bound)


def _claim(request: Request) -> OutputFolder | None:
    if request.out is None:
        if request.resume:
            raise InputError("--resume: the checkpoint is in the result folder. Add --out DIR.")
        return None
    place = OutputFolder(Path(request.out).expanduser().resolve(), RESULT_FOLDER, False)
    has_checkpoint = (place.path / CHECKPOINT).is_file()
    can_resume = has_checkpoint or (bool(place.path.name) and place.side_checkpoint.is_file())
    may_replace = request.force or (request.resume and can_resume)
    folder = OutputFolder.claim(request.out, RESULT_FOLDER, may_replace)
    if has_checkpoint and not may_replace:
        raise InputError(
            f"{folder.path}: holds an unfinished run. Add --resume to go on with it, or --force "
            "to start afresh, or choose another --out."
        )
    return folder


def _identity(study: Study | ModelStudy, data: dict[str, str], decisions: list[str]) -> Identity:
    full, chosen = (
        keys_affecting(study, Keeps.CHECKPOINT, exclude_defaults=only_chosen)
        for only_chosen in (False, True)
    )
    as_stored = json.loads(json.dumps(full, default=str))
    return Identity(as_stored, data, frozenset(full.keys() - chosen.keys()), decisions)


def _note_layout(wheel: Wheel, ranks: Ranks, settings: Settings, notes: Notes) -> None:
    if settings.spokes and settings.method != "ef" and wheel.strata.size == 1:
        notes.note(f"Spokes need {CYLINDERS_WITH_SPOKES} ranks, so the hub computes the bounds.")
    if wheel.team.size < ranks.size:
        why = "the hub and its two spokes need the same number each"
        why = "the extensive form takes one" if settings.method == "ef" else why
        notes.note(f"Using {wheel.team.size} of {ranks.size} ranks: {why}.")
