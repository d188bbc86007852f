"""One solve from start to end, of a study or a user's model: ranks, signals and files."""

import contextlib
import json
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.memory import peak_memory_mb
from h2decomp.common.notes import Notes
from h2decomp.common.output_folders import OutputFolder, writing
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import settings_of
from h2decomp.results.folder import CHECKPOINT, RESULT_FOLDER, write_result
from h2decomp.results.plans import Effort, ModelResult, Result
from h2decomp.solve.checkpoint import Checkpoint, Identity
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress, Solution, Step
from h2decomp.solve.settings import Settings
from h2decomp.solve.signals import stop_requests
from h2decomp.solve.wheel import CYLINDERS_WITH_SPOKES, Wheel, place_on_wheel, spin
from h2decomp.study.files import dotted
from h2decomp.study.project import Finance
from h2decomp.study.schema import ModelStudy, Study
from h2decomp.study.toml_files import PathLike
from h2decomp.version import versions

Outcome = TypeVar("Outcome", Result, ModelResult, covariant=True)

# These leave cuts and bounds valid. Files may move: their numbers count, not their paths.
_FREE_TO_CHANGE: dict[str, Any] = {
    "name": True,
    "source": True,
    "currency": True,
    "testing": True,
    "operation": True,
    "finance": set(Finance.model_fields) - {"discount_rate"},
    "policy": True,
    "compare": True,
    "scenarios": {"paths", "price", "demand", "recipe"},
    "solver": {"recourse", "gap", "time_limit_s", "regularise", "spokes", "ef_algorithm"},
}


class Case(Protocol[Outcome]):
    """Something to solve, as one cylinder holds it."""

    problem: TwoStageProblem
    maximises: bool

    def fingerprints(self) -> dict[str, str]:
        """Of the data, by names that the user knows."""

    def result(self, design: Floats, run: dict[str, Any], staging: Path | None) -> Outcome:
        """`run` holds the fields that every result has."""


@dataclass(frozen=True)
class Request:
    """What the caller wants beside the answer."""

    out: PathLike | None
    force: bool
    resume: bool
    on_step: Callable[[Step], None] | None


def solve_case(
    open_case: Callable[[Ranks, Notes], Case[Outcome]], study: Study | ModelStudy, request: Request
) -> Outcome:
    settings, notes = settings_of(study.solver), Notes(world().is_root)

    def job(is_stop_requested: Callable[[], bool], ranks: Ranks) -> Outcome | None:
        folder = ranks.on_root(_claim, request)
        with place_on_wheel(ranks, settings) as wheel:
            if wheel is None:
                return None
            _note_layout(wheel, ranks, settings, notes)
            started = time.perf_counter()
            case = wheel.team.agree(lambda: open_case(wheel.cylinder, notes))
            run = _Run(case, study, settings, request, folder, wheel, notes)
            return run.finish(is_stop_requested, time.perf_counter() - started)

    with stop_requests(notes) as is_stop_requested:
        return world().job(partial(job, is_stop_requested))


def _claim(request: Request) -> OutputFolder | None:
    if request.out is None:
        if request.resume:
            raise InputError("--resume: the checkpoint is in the result folder. Add --out DIR.")
        return None
    has_checkpoint = (Path(request.out).expanduser() / CHECKPOINT).is_file()
    may_replace = request.force or (request.resume and has_checkpoint)
    folder = OutputFolder.claim(request.out, RESULT_FOLDER, may_replace)
    if has_checkpoint and not may_replace:
        raise InputError(
            f"{folder.path}: holds an unfinished run. Add --resume to go on with it, or --force "
            "to start afresh, or choose another --out."
        )
    return folder


def _identity(study: Study | ModelStudy, data: dict[str, str]) -> Identity:
    full, chosen = (
        dotted(study.model_dump(exclude=_FREE_TO_CHANGE, exclude_defaults=only_chosen))
        for only_chosen in (False, True)
    )
    as_stored = json.loads(json.dumps(full, default=str))
    return Identity(as_stored, data, frozenset(full.keys() - chosen.keys()))


def _note_layout(wheel: Wheel, ranks: Ranks, settings: Settings, notes: Notes) -> None:
    if settings.spokes and settings.method != "ef" and wheel.strata.size == 1:
        notes.note(f"Spokes need {CYLINDERS_WITH_SPOKES} ranks, so the hub works out the bounds.")
    if wheel.team.size < ranks.size:
        why = "the extensive form takes one" if settings.method == "ef" else "cylinders are equal"
        notes.note(f"Using {wheel.team.size} of {ranks.size} ranks: {why}.")


@dataclass(frozen=True)
class _Run(Generic[Outcome]):
    case: Case[Outcome]
    study: Study | ModelStudy
    settings: Settings
    request: Request
    folder: OutputFolder | None
    wheel: Wheel
    notes: Notes

    def finish(self, is_stop_requested: Callable[[], bool], read_seconds: float) -> Outcome | None:
        progress = Progress(
            self.study.solver.gap, self.study.solver.time_limit_s, self._show, is_stop_requested
        )
        is_new = self.wheel.team.together(lambda: self._attach_checkpoint(progress))
        if self.folder and self.request.resume and is_new:
            self.notes.note("There is no checkpoint yet, so the run starts afresh.")
        try:
            solution = spin(self.case.problem, self.settings, progress, self.wheel)
        except InputError:
            # An infeasible or unbounded study must not block the folder for the mended one.
            if self.folder and is_new and self.wheel.team.is_root:
                (self.folder.path / CHECKPOINT).unlink(missing_ok=True)
                with contextlib.suppress(OSError):
                    self.folder.path.rmdir()
            raise
        seconds = self.case.problem.stopwatch.seconds
        peaks = self.wheel.team.gather_all(peak_memory_mb())
        if solution is None:
            return None
        parts = {f"{part}_s": seconds[part] for part in ("recourse", "master", "waiting")}
        effort = Effort(read_s=read_seconds, peak_memory_mb=peaks, **parts)
        return self._save(solution, self.wheel.cylinder.broadcast(effort))

    def _attach_checkpoint(self, progress: Progress) -> bool:
        """Gives whether this run starts afresh."""
        data = self.case.fingerprints()
        if any(other != data for other in self.wheel.strata.gather_all(data)):
            raise InputError(
                "the scenarios came out differently in the hub and a spoke. Seed any random "
                "draws by the scenario's name, or set solver.spokes=false."
            )
        if self.folder is None:
            return True
        checkpoint = Checkpoint(self.folder.path / CHECKPOINT, _identity(self.study, data))
        progress.save = checkpoint.save
        if not (self.request.resume and (self.folder.path / CHECKPOINT).is_file()):
            return True
        progress.resume(*checkpoint.load())
        self.notes.note(f"Going on from iteration {len(progress.log)}.")
        return False

    def _show(self, step: Step) -> None:
        if self.request.on_step:
            self.request.on_step(self._as_stated(step))

    def _as_stated(self, step: Step) -> Step:
        """The methods always minimise."""
        if not self.case.maximises:
            return step
        objective, bound = (None if x is None else 0.0 - x for x in (step.objective, step.bound))
        return replace(step, objective=objective, bound=bound)

    def _save(self, solution: Solution, effort: Effort) -> Outcome:
        ranks, log = self.wheel.cylinder, [self._as_stated(step) for step in solution.log]
        run = {
            "status": solution.status,
            "objective": log[-1].objective,
            "lower_bound": log[-1].objective if self.case.maximises else log[-1].bound,
            "gap": log[-1].gap,
            "iterations": log[-1].iteration,
            "seconds": log[-1].seconds,
            "method": self.settings.method,
            "ranks": self.wheel.team.size,
            "spokes": self.wheel.strata.size - 1,
            "effort": effort,
            "versions": ranks.on_root(versions),
            "convergence": log,
        }
        if (folder := self.folder) is None:
            return self.case.result(solution.design, run, None)

        def write(staging: Path, result: Outcome) -> None:
            with writing(folder.path):
                write_result(staging, result)
                shutil.copyfile(folder.path / CHECKPOINT, staging / CHECKPOINT)

        with folder.staged(ranks) as staging:
            result = self.case.result(solution.design, run, staging)
            ranks.on_root(write, staging, result)
        return result
