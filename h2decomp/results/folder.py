"""What a result folder holds, and how one is claimed, written and read."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np
from pydantic import Field, ValidationError

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError, refuse_newer
from h2decomp.common.given_tables import SAVED_FILES, is_given, save_tables
from h2decomp.common.launch import world
from h2decomp.common.output_folders import Layout, OutputFolder, writing
from h2decomp.common.records import Record
from h2decomp.plant.component import Dispatch
from h2decomp.study.files import load_study, study_to_toml
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import PathLike

RESULT_FORMAT_VERSION = 1
CHECKPOINT = "checkpoint.npz"
STUDY_FILE = "study.toml"
RESULT_FOLDER = Layout(
    what="result",
    main_file="result.json",
    other_files=rf"(study|operation|(phase|training)_\d+)\.toml|{SAVED_FILES}|year\.json"
    r"|cash-flows\.xlsx|(plan|phases|scenarios|convergence|points)\.csv"
    r"|dispatch(/scenario_\d+\.csv)?|report\.html|report-tables(/\w+\.(csv|xlsx))?",
    working_files=r"checkpoint\.(npz|partial)",
)


class StoredResult(Record):
    """A result that has a folder. Each kind writes and reads its own files beside `result.json`."""

    stored_kind: ClassVar[str] = ""
    """The `kind` in `result.json`, for a result that has no field of that name."""

    def write_files(self, folder: Path) -> None:
        """Write every file of the folder other than `result.json`."""

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the fields of `result.json`, completed with those kept in other files."""
        return fields


class StudyResult(StoredResult):
    """A result whose folder holds its study."""

    study: Study = Field(exclude=True, repr=False)

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        write_study(folder / STUDY_FILE, self.study)

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"study": load_study(folder / STUDY_FILE)}


def write_study(file: Path, study: Study) -> None:
    """Write a study, and beside it any scenarios that were given in memory."""

    def stored(path: str) -> str:
        return save_tables(path, file.parent) if is_given(path) else path

    file.write_text(study_to_toml(study, stored), encoding="utf-8")


Kept = TypeVar("Kept", bound=StoredResult)


def claim_for_result(
    out: PathLike | None, force: bool, source: object = None
) -> OutputFolder | None:
    """Claim the output folder, unless it holds the job's `source` and would overwrite it."""
    if out and isinstance(source, str | os.PathLike):
        places = [Path(path).expanduser().resolve() for path in (source, out)]
        if places[0].is_relative_to(places[1]):
            raise InputError(
                f"{out}: this folder holds the input, which would be lost. Choose another --out."
            )
    folder = None if out is None else world().on_root(OutputFolder.claim, out, RESULT_FOLDER, force)
    if folder and not force and any(folder.path.glob("checkpoint.*")):
        raise InputError(f"{folder.path}: holds an unfinished run. Choose another --out.")
    return folder


def saved(folder: OutputFolder | None, make: Callable[[Path | None], Kept]) -> Kept:
    """Make a result and save it, on all ranks. `make` may add files to the folder it is given."""
    if folder is None:
        return make(None)

    def write(staging: Path, result: Kept) -> None:
        with writing(folder.path):
            write_result(staging, result)

    with folder.staged(world()) as staging:
        world().on_root(write, staging, result := make(staging))
    return result


def write_result(folder: Path, result: StoredResult) -> None:
    """Write a result's files. The JSON and TOML hold everything; the CSVs are for people."""
    header = {"format_version": RESULT_FORMAT_VERSION, "kind": result.stored_kind}
    text = json.dumps(header | result.to_dict(), indent=1)
    (folder / RESULT_FOLDER.main_file).write_text(text + "\n", encoding="utf-8")
    result.write_files(folder)


@dataclass(frozen=True)
class ResultFile:
    """A folder's `result.json`, parsed but not yet checked against its kind of result."""

    path: Path
    fields: dict[str, Any]

    @classmethod
    def read(cls, folder: PathLike) -> "ResultFile":
        path, name = Path(folder), RESULT_FOLDER.main_file
        file = path if path.name == name else path / name
        try:
            content = file.read_bytes()
        except OSError as error:
            fix = "Name the folder that `h2decomp solve --out` wrote"
            if file.with_name(CHECKPOINT).is_file():
                fix = "Its run is not finished: go on with `h2decomp solve --resume`"
            cause = f"not a result folder ({name}: {error.strerror})"
            raise InputError(f"{path}: {cause}. {fix}.") from None
        try:
            fields = dict(json.loads(content.decode(encoding_of(content))))
            version = int(fields["format_version"])
        except (ValueError, TypeError, KeyError) as error:
            raise damaged(file, f"{type(error).__name__}: {error}") from None
        refuse_newer(file, version, RESULT_FORMAT_VERSION)
        return cls(file, fields)

    @property
    def kind(self) -> str:
        return str(self.fields.get("kind", "plant"))

    def open_as(self, result_class: type[Kept]) -> Kept:
        fields = result_class.read_files(self.path.parent, self.fields)
        try:
            return result_class.model_validate(fields)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise damaged(self.path, f"{place}: {first['msg']}") from None


def damaged(file: Path, cause: str) -> InputError:
    return InputError(f"{file}: damaged ({cause}). Restore it, or solve the study again.")


def refuse_dispatch_without_folder(dispatch: bool, out: PathLike | None) -> None:
    if dispatch and out is None:
        raise InputError("--dispatch: the hourly flows need a result folder. Add --out DIR.")


def write_dispatch(folder: Path, number: int, dispatch: Dispatch) -> None:
    names = sorted(dispatch)
    columns = [np.round(dispatch[name], 9) + 0.0 for name in names]
    table = np.column_stack([np.arange(1, len(columns[0]) + 1), *columns])
    file = folder / "dispatch" / f"scenario_{number + 1}.csv"
    with writing(file):
        file.parent.mkdir(exist_ok=True)
        np.savetxt(file, table, "%.12g", ",", header=",".join(["hour", *names]), comments="")
