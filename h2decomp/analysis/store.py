"""The files of a result folder."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError

from h2decomp.analysis.results import ModelResult, Result, Year
from h2decomp.analysis.surveys.results import Kind, Point, Survey
from h2decomp.errors import InputError, refuse_newer
from h2decomp.folders import Layout, write_csv, writing
from h2decomp.plant.component import Dispatch
from h2decomp.study.files import load_study, study_to_toml
from h2decomp.study.toml_files import PathLike
from h2decomp.text import encoding_of

Stored = Result | ModelResult | Survey

RESULT_FORMAT_VERSION = 1
CHECKPOINT = "checkpoint.npz"
_YEAR = "year.json"
RESULT_FOLDER = Layout(
    what="result",
    main_file="result.json",
    other_files=r"study\.toml|year\.json|(plan|scenarios|convergence|points)\.csv"
    r"|dispatch(/scenario_\d+\.csv)?|report\.html|report-tables(/\w+\.(csv|xlsx))?",
    working_files=r"checkpoint\.(npz|partial)",
)


def load_result(folder: PathLike) -> Stored:
    """Open a result folder: of a study, of a user's own model, or of a comparison or sweep."""
    path, name = Path(folder), RESULT_FOLDER.main_file
    file = path if path.name == name else path / name
    try:
        content = file.read_bytes()
    except OSError as error:
        fix = "Name the folder that `h2decomp solve --out` wrote"
        if file.with_name(CHECKPOINT).is_file():
            fix = "Its run is not finished: go on with `h2decomp solve --resume`"
        raise InputError(
            f"{path}: not a result folder ({name}: {error.strerror}). {fix}."
        ) from None
    try:
        stored = dict(json.loads(content.decode(encoding_of(content))))
        version = int(stored["format_version"])
    except (ValueError, TypeError, KeyError) as error:
        raise _damaged(file, f"{type(error).__name__}: {error}") from None
    refuse_newer(file, version, RESULT_FORMAT_VERSION)
    try:
        if stored.get("kind") == "model":
            return ModelResult.model_validate(stored)
        stored["study"] = load_study(file.with_name("study.toml"))
        if stored.get("kind") in get_args(Kind):
            return Survey.model_validate(stored)
        if (hours := file.with_name(_YEAR)).is_file():
            stored["year"] = _year(hours)
        return Result.model_validate(stored)
    except ValidationError as invalid:
        first = invalid.errors()[0]
        raise _damaged(file, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def _year(file: Path) -> Year:
    try:
        return Year.model_validate_json(file.read_bytes())
    except ValidationError as invalid:
        raise _damaged(file, invalid.errors()[0]["msg"]) from None


def _damaged(file: Path, cause: str) -> InputError:
    return InputError(f"{file}: damaged ({cause}). Restore it, or solve the study again.")


def write_result(folder: Path, result: Stored) -> None:
    """The JSON and TOML files hold everything. The tables are copies, for people."""
    kind = "model" if isinstance(result, ModelResult) else "plant"
    stored = {"format_version": RESULT_FORMAT_VERSION, "kind": kind} | result.to_dict()
    text = json.dumps(stored, indent=1)
    (folder / RESULT_FOLDER.main_file).write_text(text + "\n", encoding="utf-8")
    if not isinstance(result, ModelResult):
        (folder / "study.toml").write_text(study_to_toml(result.study), encoding="utf-8")
    if isinstance(result, Survey):
        write_csv(folder / "points.csv", [_point_row(point) for point in result.points])
    else:
        _write_plan(folder, result)


def _point_row(point: Point) -> dict[str, object]:
    row: dict[str, object] = {"name": point.name, "status": point.status, **point.settings}
    if point.planning:
        row |= {"objective": point.planning.objective, "gap": point.gap, **point.planning.design}
    for name, one in [("planning", point.planning), *point.tests.items()]:
        for figure in ("mean", "cvar", "worst") if one else ():
            row[f"{name}_lcoh_{figure}"] = one and getattr(one.lcoh, figure)
    return row | {"error": point.error}


def _write_plan(folder: Path, result: Result | ModelResult) -> None:
    plan: list[dict[str, Any]] = [
        {"key": key, "value": value} for key, value in result.design.items()
    ]
    if isinstance(result, Result):
        plan = [dict(item) for item in result.plan]
        if result.year:
            (folder / _YEAR).write_text(result.year.model_dump_json(), encoding="utf-8")
    write_csv(folder / "plan.csv", plan)
    write_csv(folder / "convergence.csv", [asdict(step) for step in result.convergence])
    scenarios = []
    for number, outcome in enumerate(result.scenarios, start=1):
        row = {"scenario": number, **outcome.model_dump(exclude={"fingerprint"})}
        costs = row.pop("costs", {})
        scenarios.append(row | {f"{item}_cost": cost for item, cost in costs.items()})
    write_csv(folder / "scenarios.csv", scenarios)


def write_dispatch(folder: Path, number: int, dispatch: Dispatch) -> None:
    names = sorted(dispatch)
    columns = [np.round(dispatch[name], 9) + 0.0 for name in names]
    table = np.column_stack([np.arange(1, len(columns[0]) + 1), *columns])
    file = folder / "dispatch" / f"scenario_{number + 1}.csv"
    with writing(file):
        file.parent.mkdir(exist_ok=True)
        np.savetxt(file, table, "%.12g", ",", header=",".join(["hour", *names]), comments="")
