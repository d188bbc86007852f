"""A study's scenarios from folders, with the checks and notes that depend on the study."""

from pathlib import Path

from h2decomp.common.errors import refuse, some_of
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.clock_changes import have_same_offsets
from h2decomp.scenarios.demand_unit import demand_divisor, demand_notes
from h2decomp.scenarios.folders.listing import list_folder, scenario_from, series_of
from h2decomp.scenarios.folders.manifest import recorded_demand_unit, recorded_source_years
from h2decomp.scenarios.folders.reading import Folder, read_folders
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.tables.table import DEMAND
from h2decomp.study.schema import Study


class FolderScenarios:
    """One folder as a source of a study's scenarios."""

    def __init__(self, folder: Folder, study: Study) -> None:
        self._folder, self._study = folder, study
        self.path, self.weights = folder.listing.path, folder.weights
        self.names, self.hours = folder.tables[0].headers, folder.tables[0].hours
        self.source_years = recorded_source_years(folder.listing.manifest)
        self.notes = folder.notes + _notes(folder, study)
        self.warnings: list[str] = []

    def load_share(self, shares: list[range]) -> list[Scenario]:
        folder, study = self._folder, self._study
        values, timelines = folder.scatter(shares), folder.timelines(study.calendar)
        divisor = demand_divisor(study, *recorded_demand_unit(folder.listing.manifest))
        if divisor != 1:
            values[:, [table.kind == DEMAND for table in folder.tables]] /= divisor
        mine = zip(shares[folder.ranks.rank], values, strict=True)
        return [scenario_from(study, rows, timelines[at]) for at, rows in mine]


def open_folders(study: Study, paths: list[Path], ranks: Ranks) -> list[FolderScenarios]:
    """Read the study's series from each folder. The problems of all folders are raised at once."""
    listings = ranks.on_root(lambda: [list_folder(path, series_of(study)) for path in paths])
    folders = read_folders(listings, study.calendar.timezone, ranks, study.scenarios)
    refuse(problem for one in folders for problem in one.problems + _problems(one, study))
    return [FolderScenarios(folder, study) for folder in folders]


def zero_demand_problems(file: Path, names: list[str]) -> list[str]:
    """Report the scenarios, if there are any, whose demand is zero in every hour."""
    problem = (
        f"{file}: the demand of {some_of(names)} is zero in every hour, so it has no cost per "
        "kilogram. Give it a demand, or remove the scenario from every table."
    )
    return [problem] if names else []


def _problems(folder: Folder, study: Study) -> list[str]:
    demands = (table for table in folder.tables if table.kind == DEMAND)
    problems = [
        one for table in demands for one in zero_demand_problems(table.file, table.all_zero)
    ]
    has_first_series = folder.tables and folder.tables[0].kind == series_of(study)[0].kind
    if study.needs_dates and has_first_series and None in folder.timelines(study.calendar):
        problems.append(
            f"{folder.tables[0].file}: has no timestamps, but a tariff, traded futures and monthly "
            "rules need the date of each row. Add a column of them, or set calendar.start."
        )
    return problems


def _notes(folder: Folder, study: Study) -> list[str]:
    listing, first, notes = folder.listing, folder.tables[0], []
    name = listing.path.name
    if listing.unused:
        notes.append(f"{name}: the study does not use {some_of(f.name for f in listing.unused)}.")
    if any(table.kind == DEMAND for table in folder.tables):
        notes += demand_notes(name, study, *recorded_demand_unit(listing.manifest))
    own_zone, zone = listing.manifest and listing.manifest.timezone, study.calendar.timezone
    if own_zone and study.needs_dates and not have_same_offsets(own_zone, zone):
        notes.append(
            f"{name}: its local time is {own_zone}, but tariff and futures follow "
            f"calendar.timezone, {zone}."
        )
    notes += [
        f"{other.file.name}: has the headers of {first.file.name} in another order; "
        "scenarios match by position."
        for other in folder.tables
        if other.headers != first.headers and sorted(other.headers) == sorted(first.headers)
    ]
    starts = {table.timeline.start: table.file for table in folder.tables if table.timeline}
    if len(starts) > 1:
        each = some_of(f"{file.name} on {start:%Y-%m-%d %H:%M}" for start, file in starts.items())
        notes.append(
            f"{name}: the series start at different times ({each}); rows match by position."
        )
    return notes
