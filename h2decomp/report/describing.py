"""Statistics and charts of a time series file or a scenario set."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.given_tables import given_tables, is_in_memory
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.output_folders import Layout, OutputFolder, writing
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.describe.description import FileDescription, SetDescription
from h2decomp.scenarios.describe.inspection import describe_file, describe_set
from h2decomp.scenarios.recipes.schema import Download, load_recipe
from h2decomp.study.toml_files import Document, Overrides, PathLike

DESCRIPTION_FORMAT_VERSION = 1
_FOLDER = Layout("description", "description.json", r"(series_\d+|together)\.png")


def describe_scenarios(
    path: PathLike | Mapping[str, Any],
    *,
    overrides: Overrides | None = None,
    beside: PathLike | None = None,
    arima: bool = False,
    out: PathLike | None = None,
    force: bool = False,
) -> FileDescription | SetDescription:
    """Compute the statistics of one time series file or of a scenario set.

    Parameters
    ----------
    path
        The file of one series, or a scenario set: its folder, or a dict of tables.
    overrides
        For a file, keys of a recipe's series, such as `column` or `unit`. For a set, `study` and
        `timezone`.
    beside
        The folder of another set to compare this set with.
    arima
        Whether to also fit ARIMA and SARIMA models to prices and capacity factors. Each takes
        some seconds.
    out
        A folder in which to save the statistics as JSON and the charts as PNG files.
    force
        Whether to replace an earlier description in `out`.

    Returns
    -------
    FileDescription or SetDescription
        Means, duration curves, daily and seasonal shapes and autocorrelations. `to_dict()` gives
        what `--json` prints.

    Examples
    --------
    >>> import h2decomp
    >>> description = h2decomp.describe_scenarios("years")
    >>> means = {name: series.mean for name, series in description.series.items()}
    """
    path = given_tables(path) if isinstance(path, Mapping) else path
    return world().on_root(
        _describe, Path(path).expanduser(), overrides or {}, beside, arima, out, force
    )


@holding_locks()
def _describe(
    path: Path,
    overrides: Overrides,
    beside: PathLike | None,
    arima: bool,
    out: PathLike | None,
    force: bool,
) -> FileDescription | SetDescription:
    folder, notes = out and OutputFolder.claim(out, _FOLDER, force), Notes()
    description: FileDescription | SetDescription
    if path.is_dir() or is_in_memory(path):
        if misplaced := sorted(set(overrides) - {"study", "timezone"}):
            raise InputError(
                f"{path}: this is a scenario set, but {misplaced[0]} is for a file. Name a file."
            )
        recipe = load_recipe(None, {**overrides, "sets": path})
        description = describe_set(recipe, Path(beside).resolve() if beside else None, notes, arima)
    elif beside or "study" in overrides:
        raise InputError(f"{path}: --beside and --study are for a set. Name its folder.")
    else:
        download = Document({"files": str(path)}, str(path)).checked(Download, overrides)
        description = describe_file(download, notes, arima)
    if folder:
        from h2decomp.report.scenario_charts import charts_of

        stored = {"format_version": DESCRIPTION_FORMAT_VERSION} | description.to_dict()
        with folder.staged(Ranks()) as staging, writing(folder.path):
            (staging / _FOLDER.main_file).write_text(json.dumps(stored, indent=1), encoding="utf-8")
            for name, figure in charts_of(description).items():
                figure.savefig(staging / f"{name}.png", dpi=100)
    return description
