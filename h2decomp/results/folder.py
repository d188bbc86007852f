"""What a result folder holds, and writing one."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.output_folders import Layout, OutputFolder, writing
from h2decomp.common.spreadsheets import workbook, write_csv
from h2decomp.experiments.results import Point, Survey
from h2decomp.operation.results import Financing, Operation
from h2decomp.plant.component import Dispatch
from h2decomp.price_game.results import Pricing
from h2decomp.results.plans import ModelResult, Result
from h2decomp.study.files import study_to_toml
from h2decomp.study.toml_files import PathLike

Stored = Result | ModelResult | Survey | Operation | Financing | Pricing
Kept = TypeVar("Kept", bound=Stored)

RESULT_FORMAT_VERSION = 1
CHECKPOINT = "checkpoint.npz"
YEAR_FILE = "year.json"
RESULT_FOLDER = Layout(
    what="result",
    main_file="result.json",
    other_files=r"study\.toml|year\.json|cash-flows\.xlsx|(plan|scenarios|convergence|points)\.csv"
    r"|dispatch(/scenario_\d+\.csv)?|report\.html|report-tables(/\w+\.(csv|xlsx))?",
    working_files=r"checkpoint\.(npz|partial)",
)


def claim_for_result(out: PathLike | None, force: bool) -> OutputFolder | None:
    folder = None if out is None else world().on_root(OutputFolder.claim, out, RESULT_FOLDER, force)
    if folder and not force and any(folder.path.glob("checkpoint.*")):
        raise InputError(f"{folder.path}: holds an unfinished run. Choose another --out.")
    return folder


def saved(folder: OutputFolder | None, make: Callable[[Path | None], Kept]) -> Kept:
    """All ranks call this. `make` may put files of its own into the folder that it is given."""
    if folder is None:
        return make(None)

    def write(staging: Path, result: Kept) -> None:
        with writing(folder.path):
            write_result(staging, result)

    with folder.staged(world()) as staging:
        world().on_root(write, staging, result := make(staging))
    return result


def write_result(folder: Path, result: Stored) -> None:
    """The JSON and TOML files hold everything. The tables are copies, for people."""
    kind = "model" if isinstance(result, ModelResult) else "plant"
    stored = {"format_version": RESULT_FORMAT_VERSION, "kind": kind} | result.to_dict()
    text = json.dumps(stored, indent=1)
    (folder / RESULT_FOLDER.main_file).write_text(text + "\n", encoding="utf-8")
    if isinstance(result, Pricing):
        return
    if not isinstance(result, ModelResult):
        (folder / "study.toml").write_text(study_to_toml(result.study), encoding="utf-8")
    if isinstance(result, Survey):
        write_csv(folder / "points.csv", [_point_row(point) for point in result.points])
    elif isinstance(result, Financing):
        _write_plan(folder, result.operation)
        (folder / "cash-flows.xlsx").write_bytes(workbook({"Cash flows": result.cash_flow_rows()}))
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


def _write_plan(folder: Path, result: Result | ModelResult | Operation) -> None:
    plan: list[dict[str, Any]] = [
        {"key": key, "value": value} for key, value in result.design.items()
    ]
    if not isinstance(result, ModelResult):
        plan = [dict(item) for item in result.plan]
        if result.year:
            (folder / YEAR_FILE).write_text(result.year.model_dump_json(), encoding="utf-8")
    write_csv(folder / "plan.csv", plan)
    if not isinstance(result, Operation):
        write_csv(folder / "convergence.csv", [asdict(step) for step in result.convergence])
    scenarios = []
    for number, outcome in enumerate(result.scenarios, start=1):
        row = {"scenario": number, **outcome.model_dump(exclude={"fingerprint"})}
        costs = row.pop("costs", {})
        last = {name: row.pop(name) for name in ("excess_mwh", "curtailed_mwh") if name in row}
        scenarios.append(row | {f"{item}_cost": cost for item, cost in costs.items()} | last)
    write_csv(folder / "scenarios.csv", scenarios)


def refuse_homeless_dispatch(dispatch: bool, out: PathLike | None) -> None:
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
