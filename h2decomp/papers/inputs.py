"""Finds a paper's files in the user's data folder, and turns them into studies and scenarios."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from h2decomp.common.errors import H2DecompError, InputError, some_of
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.common.shipped import shipped_study
from h2decomp.experiments.results import Point
from h2decomp.results.plans import Performance
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.folders.manifest import Manifest
from h2decomp.scenarios.folders.writing import write_set
from h2decomp.scenarios.recipes.schema import load_recipe
from h2decomp.scenarios.recipes.source_years import source_years
from h2decomp.study.files import load_study, with_overrides
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides

SCRATCH_SUFFIX = ".parquet"
# Deep enough for a repository inside a folder of downloads, without searching a whole disk.
_SUBFOLDERS = ("", "*/", "*/*/", "*/*/*/", "*/*/*/*/")


@dataclass(frozen=True)
class Source:
    """A file or a folder that a paper needs."""

    pattern: str
    origin: str
    """What it holds and where to get it, in full sentences."""
    is_optional: bool = False


def find_files(sources: Sequence[Source], folder: Path | None) -> dict[Source, list[Path]]:
    """Find each source in or under the folder, or say where to get those that are missing."""
    paths = {source: _matches(source, folder) if folder else [] for source in sources}
    missing = [source for source in sources if not paths[source]]
    if all(source.is_optional for source in missing):
        return paths
    if folder is None:
        opening = "name a folder that holds the paper's data. It needs:"
    elif folder.is_dir():
        opening = f"{folder}: lacks some of the paper's data. Put these in it or in its subfolders:"
    else:
        opening = f"{folder}: is not a folder. Name one that holds the paper's data. It needs:"
    lines = [opening]
    for origin, alike in groupby(missing, key=lambda source: source.origin):
        lines += [f"  {source.pattern}{' (optional)' * source.is_optional}" for source in alike]
        lines += [f"    {line}" for line in textwrap.wrap(origin, 96, break_on_hyphens=False)]
    raise InputError("\n".join(lines))


def _matches(source: Source, folder: Path) -> list[Path]:
    """The matches that are nearest to the top of the folder."""
    for inside in _SUBFOLDERS:
        if found := sorted(folder.resolve().glob(inside + source.pattern)):
            if len(parents := {path.parent for path in found}) > 1:
                raise InputError(
                    f"{folder}: has {source.pattern} in several places: "
                    f"{some_of(sorted(parents))}. Keep one, or copy the right one to the top."
                )
            return found
    return []


@dataclass(frozen=True)
class Inputs:
    """What a paper is reproduced from, with a scratch folder for the sets that are made of it."""

    paths: dict[Source, list[Path]]
    scratch: Path
    overrides: dict[str, Any]
    """The user's changes to every study."""
    notes: Notes
    on_step: Callable[[str], None]

    def study(self, name: str, settings: Overrides | None = None) -> Study:
        """A shipped study with these settings, and then with the user's."""
        return with_overrides(load_study(shipped_study(name), settings), self.overrides)

    def path(self, source: Source) -> Path:
        return self.paths[source][0]

    def series(self, source: Source, **keys: Any) -> dict[str, Any]:
        """The table of a recipe that reads one series from this source."""
        return {"files": [str(path) for path in self.paths[source]], **keys}

    def read(self, keys: Overrides, recipe: str | None = None) -> ScenarioData:
        """Read years as `scenarios import` does."""
        return source_years(load_recipe(recipe, keys), self.notes)

    def saved(self, name: str, years: ScenarioData) -> Path:
        """Write the years as a scenario set that a study can read, and return its folder."""
        folder, head = self.scratch / name, Manifest(made_by="import", recipe=load_recipe(None))
        write_set(folder, years.metadata, years.values, head, Ranks(), SCRATCH_SUFFIX)
        return folder


def optimal_plan(point: Point) -> Performance:
    """The plan of an experiment's point. Only a certified one may stand beside a paper's."""
    if point.error:
        raise InputError(f"{point.name}: {point.error}")
    if not point.planning or point.status != "optimal":
        raise H2DecompError(f"{point.name}: the solve ended as {point.status}, not as optimal.")
    return point.planning
