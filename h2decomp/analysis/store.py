"""The result folder: written whole or not at all, and never over what is not ours."""

import contextlib
import csv
import json
import os
import platform
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from importlib import metadata
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from h2decomp.analysis.results import Result, ScenarioOutcome
from h2decomp.errors import H2DecompError, InputError, some_of
from h2decomp.plant.component import Dispatch
from h2decomp.ranks import Ranks
from h2decomp.solve.progress import Step
from h2decomp.study.files import PathLike, load_study, study_to_toml
from h2decomp.text import encoding_of
from h2decomp.version import __version__

RESULT_FORMAT_VERSION = 1

_RESULT, _STUDY, _DISPATCH = "result.json", "study.toml", "dispatch"
_OURS = re.compile(
    r"result\.json|study\.toml|(plan|scenarios|convergence)\.csv|dispatch(/scenario_\d+\.csv)?"
)
_FILE_MANAGERS_OWN = {".DS_Store", "Thumbs.db", "desktop.ini"}
_LIBRARIES = ("pyomo", "mpi-sppy", "highspy", "numpy", "numba")


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"h2decomp": __version__, "python": platform.python_version(), **libraries}


def load_result(folder: PathLike) -> Result:
    """Open a result folder."""
    path = Path(folder)
    file = path if path.name == _RESULT else path / _RESULT
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: not a result folder ({_RESULT}: {error.strerror}). "
            "Name the folder that `h2decomp solve --out` wrote."
        ) from None
    try:
        stored = dict(json.loads(content.decode(encoding_of(content))))
        version = int(stored["format_version"])
    except (ValueError, TypeError, KeyError) as error:
        raise _damaged(file, f"{type(error).__name__}: {error}") from None
    if version > RESULT_FORMAT_VERSION:
        raise InputError(
            f"{file}: format_version {version} is newer than this h2decomp reads "
            f"({RESULT_FORMAT_VERSION}). Upgrade h2decomp."
        )
    try:
        return Result.model_validate({**stored, "study": load_study(file.with_name(_STUDY))})
    except ValidationError as invalid:
        first = invalid.errors()[0]
        raise _damaged(file, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def _damaged(file: Path, cause: str) -> InputError:
    return InputError(f"{file}: damaged ({cause}). Restore it, or solve the study again.")


@dataclass(frozen=True)
class ResultFolder:
    """A place that a result may be written to."""

    path: Path
    may_replace: bool

    @classmethod
    def claim(cls, out: PathLike, force: bool) -> "ResultFolder":
        """Check the place before any time is spent on solving."""
        folder = cls(Path(out).expanduser().resolve(), force)
        try:
            folder.check()
            parent = next(path for path in folder.path.parents if path.exists())
            if not (parent.is_dir() and os.access(parent, os.W_OK | os.X_OK)):
                raise InputError(f"{out}: cannot be made in {parent}. Choose another --out.")
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}. Choose another --out.") from None
        return folder

    def check(self) -> None:
        path = self.path
        if not path.exists():
            return
        if not path.is_dir() or Path.cwd().is_relative_to(path):
            what = "the working directory" if path.is_dir() else "a file"
            raise InputError(f"{path}: is {what}. Name a new folder for the result.")
        entries = [*path.iterdir(), *path.glob(f"{_DISPATCH}/*")]
        names = [
            e.relative_to(path).as_posix() for e in entries if e.name not in _FILE_MANAGERS_OWN
        ]
        foreign = sorted(name for name in names if not (_RESULT in names and _OURS.fullmatch(name)))
        if foreign:
            raise InputError(
                f"{path}: holds {some_of(foreign)}, which would be lost. "
                "Choose another --out, or move them."
            )
        if names and not self.may_replace:
            raise InputError(
                f"{path}: already holds a result. Choose another --out, or add --force."
            )

    @staticmethod
    @contextlib.contextmanager
    def staged(folder: "ResultFolder | None", ranks: Ranks) -> Iterator["Staging | None"]:
        """A hidden folder beside the result's, which every rank can write to."""
        staging = ranks.on_root(Staging.beside, folder) if folder else None
        try:
            yield staging
        finally:
            if staging and ranks.is_root:
                shutil.rmtree(staging.path, ignore_errors=True)


@dataclass(frozen=True)
class Staging:
    folder: ResultFolder
    path: Path

    @classmethod
    def beside(cls, folder: ResultFolder) -> "Staging":
        path = folder.path.with_name(f".{folder.path.name}.{uuid.uuid4().hex[:8]}.partial")
        with _writing(folder.path):
            path.mkdir(parents=True)
        return cls(folder, path)

    def write_dispatch(self, number: int, dispatch: Dispatch) -> None:
        names = sorted(dispatch)
        columns = [np.round(dispatch[name], 9) + 0.0 for name in names]
        table = np.column_stack([np.arange(1, len(columns[0]) + 1), *columns])
        with _writing(self.folder.path):
            (self.path / _DISPATCH).mkdir(exist_ok=True)
            file = self.path / _DISPATCH / f"scenario_{number + 1}.csv"
            np.savetxt(file, table, "%.12g", ",", header=",".join(["hour", *names]), comments="")

    def commit(self, result: Result) -> None:
        target = self.folder.path
        with _writing(target):
            self._write(result)
            for file in self.path.rglob("*.*"):
                with file.open("rb+") as stream:
                    os.fsync(stream.fileno())
            try:
                self.folder.check()
            except InputError as taken:
                # Something came there while this run was solving. Lose neither.
                kept = self.path.rename(target.with_name(self.path.stem.lstrip(".")))
                raise InputError(*taken.problems, f"This run's result is in {kept}.") from None
            replaced = self.path.with_suffix(".replaced")
            if target.exists():
                target.rename(replaced)
            self.path.rename(target)
            shutil.rmtree(replaced, ignore_errors=True)

    def _write(self, result: Result) -> None:
        stored = {"format_version": RESULT_FORMAT_VERSION, **result.to_dict()}
        (self.path / _RESULT).write_text(json.dumps(stored, indent=1) + "\n", encoding="utf-8")
        (self.path / _STUDY).write_text(study_to_toml(result.study), encoding="utf-8")
        plan = [dict(item) for item in result.plan]
        _write_csv(self.path / "plan.csv", list(plan[0]), (list(row.values()) for row in plan))
        steps = map(astuple, result.convergence)
        _write_csv(self.path / "convergence.csv", [field.name for field in fields(Step)], steps)
        plain = [
            name for name in ScenarioOutcome.model_fields if name not in ("costs", "fingerprint")
        ]
        _write_csv(
            self.path / "scenarios.csv",
            ["scenario", *plain, *(f"{item}_cost" for item in result.scenarios[0].costs)],
            (
                [number, *(getattr(outcome, name) for name in plain), *outcome.costs.values()]
                for number, outcome in enumerate(result.scenarios, start=1)
            ),
        )


@contextlib.contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise H2DecompError(
            f"{target}: cannot be written ({error.strerror}). Make room, or choose another --out."
        ) from None


def _write_csv(file: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def inert(cell: object) -> object:
        """A spreadsheet would run such text as a formula."""
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    with file.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(header)
        writer.writerows([inert(cell) for cell in row] for row in rows)
