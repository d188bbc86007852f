"""Reading a study's folders, each table by one rank."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.folders.calendar import timelines_of
from h2decomp.scenarios.folders.listing import (
    Listing,
    list_folder,
    read_weights,
    scenario_from,
    series_of,
)
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.tables.table import DEMAND, Table, read_table
from h2decomp.scenarios.timeline import Timeline, have_same_offsets
from h2decomp.study.schema import Study


@dataclass(frozen=True)
class _Outline:
    """What every rank knows of a table that one rank read."""

    file: Path
    headers: list[str]
    hours: int
    timeline: Timeline | None
    notes: list[str]
    reader: int
    all_zero: list[str]

    @property
    def shape(self) -> tuple[int, int]:
        return self.hours, len(self.headers)


@dataclass
class FolderYears:
    path: Path
    names: list[str]
    weights: list[float]
    hours: int
    notes: list[str]
    _timelines: list[Timeline | None]
    _outlines: list[_Outline]
    _tables: dict[int, Table]
    """Those that this rank read, by series."""
    _ranks: Ranks
    _study: Study

    def load_share(self, spans: list[range]) -> list[Scenario]:
        columns = spans[self._ranks.rank]
        mine = np.empty((len(columns), len(self._outlines), self.hours))
        for series, metadata in enumerate(self._outlines):
            table = self._tables.pop(series, None)
            parts = [table.values[span.start : span.stop] for span in spans] if table else None
            mine[:, series] = self._ranks.scatter(parts, metadata.reader)
        if self._study.scenarios.demand_unit == "kg_per_hour":
            is_demand = [series.kind is DEMAND for series in series_of(self._study)]
            mine[:, is_demand] /= self._study.offtake.kg_per_mwh
        return [
            scenario_from(self._study, values, self._timelines[column])
            for column, values in zip(columns, mine, strict=True)
        ]


def read_folders(study: Study, folders: list[Path], ranks: Ranks) -> list[FolderYears]:
    """The faults of all folders are raised at once."""
    wanted = series_of(study)
    listings = ranks.on_root(lambda: [list_folder(folder, wanted) for folder in folders])
    tables, outlines, problems = _read_in_turn(study, listings, ranks)
    by_folder = [
        [outlines.get((at, series)) for series in range(len(wanted))] for at in range(len(folders))
    ]
    found = [[metadata for metadata in row if metadata] for row in by_folder]
    problems += [problem for listing in listings for problem in listing.problems]
    problems += _shape_problems(found)
    problems += [
        f"{demand.file}: the demand of {some_of(demand.all_zero)} is zero in every hour, so it "
        "has no cost per kilogram. Give it a demand, or remove the scenario from every table."
        for row in by_folder
        for demand, series in zip(row, wanted, strict=True)
        if demand and demand.all_zero and series.kind is DEMAND
    ]
    read = []
    for at, (folder, listing, row) in enumerate(zip(folders, listings, by_folder, strict=True)):
        if (lead := row[0]) is None:
            continue
        count, mine = len(lead.headers), [key for key in tables if key[0] == at]
        try:
            read.append(
                FolderYears(
                    folder,
                    lead.headers,
                    list(read_weights(listing.weights, count))
                    if listing.weights
                    else [1.0] * count,
                    lead.hours,
                    _notes(folder, listing, found[at], study),
                    _timelines(study, lead, listing),
                    found[at],
                    {key[1]: tables.pop(key) for key in mine},
                    ranks,
                    study,
                )
            )
        except InputError as error:
            problems += error.problems
    refuse(problems)
    return read


def _read_in_turn(
    study: Study, listings: list[Listing], ranks: Ranks
) -> tuple[dict[tuple[int, int], Table], dict[tuple[int, int], _Outline], list[str]]:
    """Each file is read once, by one rank. Tables are keyed by folder and series."""
    wanted = series_of(study)
    files = [
        ((at, series), file)
        for at, listing in enumerate(listings)
        for series, file in enumerate(listing.files)
        if file
    ]
    tables, rank = {}, ranks.rank

    def read(key: tuple[int, int], file: Path) -> _Outline | InputError:
        try:
            tables[key] = table = read_table(file, wanted[key[1]].kind, study.calendar.timezone)
        except InputError as error:
            return error
        zero = [table.headers[at] for at in np.flatnonzero(~table.values.any(axis=1))]
        hours = table.values.shape[1]
        return _Outline(file, table.headers, hours, table.timeline, table.notes, rank, zero)

    def read_mine() -> list[_Outline | InputError]:
        # Workbooks are parsed outside Python's lock, so a process that is alone gains from two.
        with ThreadPoolExecutor(2 if ranks.size == 1 else 1) as pool:
            return list(pool.map(lambda at: read(*files[at]), ranks.share(len(files))))

    outlines = {}
    problems: list[str] = []
    for (key, _), outcome in zip(files, ranks.concatenate(ranks.together(read_mine)), strict=True):
        if isinstance(outcome, InputError):
            problems += outcome.problems
        else:
            outlines[key] = outcome
    return tables, outlines, problems


def _shape_problems(folders: list[list[_Outline]]) -> list[str]:
    problems = []
    for outlines in filter(None, folders):
        shape = Counter(metadata.shape for metadata in outlines).most_common(1)[0][0]
        model = next(metadata for metadata in outlines if metadata.shape == shape)
        problems += [
            f"{odd.file}: has {odd.hours:,} hours by {len(odd.headers)} scenarios, but "
            f"{model.file.name} has {shape[0]:,} by {shape[1]}. Give every series the same shape."
            for odd in outlines
            if odd.shape != shape
        ]
    return problems


def _timelines(study: Study, lead: _Outline, listing: Listing) -> list[Timeline | None]:
    timelines = timelines_of(
        lead.headers, lead.hours, lead.timeline, listing.manifest, study.calendar
    )
    if study.needs_dates and None in timelines:
        raise InputError(
            f"{lead.file}: has no timestamps that say which day a row is, which a tariff, "
            "traded futures and monthly matching need. Add a column of them, or set calendar.start."
        )
    return timelines


def _notes(folder: Path, listing: Listing, outlines: list[_Outline], study: Study) -> list[str]:
    notes = [note for metadata in outlines for note in metadata.notes]
    if listing.unused:
        unused = some_of(file.name for file in listing.unused)
        notes.append(f"{folder.name}: the study does not use {unused}.")
    own_zone, zone = listing.manifest and listing.manifest.timezone, study.calendar.timezone
    if own_zone and study.needs_dates and not have_same_offsets(own_zone, zone):
        notes.append(
            f"{folder.name}: its local time is {own_zone}, but tariff and futures follow "
            f"calendar.timezone, {zone}."
        )
    lead = outlines[0]
    notes += [
        f"{other.file.name}: has the headers of {lead.file.name} in another order; "
        "scenarios match by position."
        for other in outlines
        if other.headers != lead.headers and sorted(other.headers) == sorted(lead.headers)
    ]
    starts = {metadata.timeline.start: metadata.file for metadata in outlines if metadata.timeline}
    if len(starts) > 1:
        each = some_of(f"{file.name} on {start:%Y-%m-%d %H:%M}" for start, file in starts.items())
        notes.append(f"{folder.name}: the series start apart ({each}); rows match by position.")
    return notes
