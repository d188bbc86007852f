"""A study's scenarios straight from a recipe, with each rank generating only its own years."""

from pathlib import Path
from statistics import fmean

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.folders.folder_scenarios import zero_demand_problems
from h2decomp.scenarios.folders.listing import list_folder, match_series, scenario_from, series_of
from h2decomp.scenarios.folders.manifest import Part
from h2decomp.scenarios.generators.generator import YearGenerator
from h2decomp.scenarios.recipes.schema import Generate, load_recipe
from h2decomp.scenarios.recipes.source_years import source_years
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.tables.table import DEMAND
from h2decomp.scenarios.timeline import Timeline
from h2decomp.study.schema import Study


class RecipeScenarios:
    def __init__(self, path: Path, study: Study, is_test: bool, ranks: Ranks) -> None:
        """Open `path`, which is a recipe file or a folder of downloads for the study's recipe."""
        self.path, self._ranks, self._study = path, ranks, study
        settings, self._source, said = ranks.on_root(_open, path, study)
        self.notes, self.warnings = said.notes, said.warnings
        part: Part = "test" if is_test and settings.test_count else "planning"
        is_made = settings.count or settings.test_count
        if part == "planning" and is_made and not settings.count:
            raise InputError(f"{path}: generate.count is missing. Say how many years to plan on.")
        self._generator = YearGenerator(self._source, settings, part, ranks) if is_made else None
        self._metadata = metadata = (self._generator or self._source).metadata
        self.names, self.hours = metadata.names, metadata.hours
        self.source_years = metadata.source_years
        mean_weight = fmean(label.weight for label in metadata.labels)
        self.weights = [label.weight / mean_weight for label in metadata.labels]
        tables, wanted = [Path(f"{name}.parquet") for name in metadata.kinds], series_of(study)
        files, problems = match_series(path, tables, wanted, has_manifest=True)
        refuse(problems)
        self._order = [tables.index(file) for file in files if file]
        kinds = list(metadata.kinds.values())
        refuse(
            f"{path}: {tables[at].stem} is a {kinds[at].name}, not a {series.kind.name}. "
            f"Correct {series.key}, or name the study in the recipe."
            for at, series in zip(self._order, wanted, strict=True)
            if kinds[at] != series.kind
        )
        if any(label.timeline is None for label in metadata.labels) and study.needs_dates:
            raise InputError(
                f"{path}: its years have no dates. Name a study with calendar.start in it."
            )
        for at in set(self._order) & set(metadata.positions(DEMAND)):
            demands = zip(self._source.metadata.names, self._source.values[:, at], strict=True)
            refuse(zero_demand_problems(path, [name for name, mw in demands if not mw.any()]))

    def load_share(self, shares: list[range]) -> list[Scenario]:
        mine = shares[self._ranks.rank]
        years: Floats = (
            self._generator.make(mine) if self._generator else self._source.values[list(mine)]
        )
        scenarios = []
        for number, year in zip(mine, years, strict=True):
            rows = year[self._order]
            if len(rows) <= len(year):  # so that the years are not held twice
                year[: len(rows)], rows = rows, year[: len(rows)]
            timeline = self._local(self._metadata.labels[number].timeline)
            scenarios.append(scenario_from(self._study, rows, timeline))
        return scenarios

    def _local(self, timeline: Timeline | None) -> Timeline | None:
        zone = self._study.calendar.timezone
        if timeline is None or self._metadata.is_zone_known:
            return timeline and timeline.seen_from(zone)
        return Timeline(timeline.start, timeline.hours, zone, timeline.skips_leap_day)


def holds_downloads(folder: Path, study: Study) -> bool:
    """Return whether a folder lacks the study's tables but has a file that its recipe names."""
    if not study.scenarios.recipe or not list_folder(folder, series_of(study)).problems:
        return False
    downloads = load_recipe(study.scenarios.recipe).downloads.values()
    return any(any(folder.glob(Path(name).name)) for one in downloads for name in one.files)


def _open(path: Path, study: Study) -> tuple[Generate, ScenarioData, Notes]:
    notes = Notes(is_logged=False)
    if path.is_dir():
        recipe = load_recipe(study.scenarios.recipe, {"folder": path})
    else:
        recipe = load_recipe(path)
    years = source_years(recipe, notes, study)
    return recipe.generate, years, notes
