"""The job of describing a file or a scenario set, in figures and charts."""

import json
from pathlib import Path

from h2decomp.common.errors import InputError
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
    path: PathLike,
    *,
    overrides: Overrides | None = None,
    beside: PathLike | None = None,
    out: PathLike | None = None,
    force: bool = False,
) -> FileDescription | SetDescription:
    """Say what is in one series' file or in a set's folder, and draw it in the folder `out`.

    For a file, `overrides` holds keys of a recipe's series, such as `column`. For a set it may
    hold `study` and `timezone`, and `beside` may name a set to compare with.
    """
    return world().on_root(_describe, Path(path).expanduser(), overrides or {}, beside, out, force)


def _describe(
    path: Path, overrides: Overrides, beside: PathLike | None, out: PathLike | None, force: bool
) -> FileDescription | SetDescription:
    folder, notes = out and OutputFolder.claim(out, _FOLDER, force), Notes()
    description: FileDescription | SetDescription
    if path.is_dir():
        if misplaced := sorted(set(overrides) - {"study", "timezone"}):
            raise InputError(f"{path}: is a set, and {misplaced[0]} is for a file. Name a file.")
        recipe = load_recipe(None, {**overrides, "sets": path})
        description = describe_set(recipe, Path(beside).resolve() if beside else None, notes)
    elif beside or "study" in overrides:
        raise InputError(f"{path}: --beside and --study are for a set. Name its folder.")
    else:
        download = Document({"files": str(path)}, str(path)).checked(Download, overrides)
        description = describe_file(download, notes)
    if folder:
        from h2decomp.report.scenario_charts import charts_of

        stored = {"format_version": DESCRIPTION_FORMAT_VERSION} | description.to_dict()
        with folder.staged(Ranks()) as staging, writing(folder.path):
            (staging / _FOLDER.main_file).write_text(json.dumps(stored, indent=1), encoding="utf-8")
            for name, figure in charts_of(description).items():
                figure.savefig(staging / f"{name}.png", dpi=100)
    return description
