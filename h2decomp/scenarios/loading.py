"""Loading a study's scenarios so that each rank holds only its own."""

import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path

import numpy as np

from h2decomp.arrays import Floats
from h2decomp.errors import InputError, refuse, some_of
from h2decomp.ranks import Ranks
from h2decomp.scenarios.folder import Listing, list_folder, read_weights, series_of
from h2decomp.scenarios.scenario import Scenario, ScenarioSet
from h2decomp.scenarios.synthetic import SyntheticYears
from h2decomp.scenarios.table import Table, read_table
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline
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


@dataclass(frozen=True)
class _Loaded:
    names: list[str]
    weights: Floats
    held: dict[int, Scenario]
    hours: int
    notes: list[str]


def load_scenarios(study: Study, ranks: Ranks) -> ScenarioSet:
    """The study's folders, stacked, or else its synthetic years."""
    loaded = _from_folders(study, ranks) if study.scenarios.paths else _synthetic(study, ranks)
    weights = np.array(study.scenarios.weights) if study.scenarios.weights else loaded.weights
    if len(weights) != len(loaded.names):
        raise InputError(
            f"scenarios.weights: has {len(weights)} weights for {len(loaded.names)} scenarios. "
            "Give one each, or none."
        )
    notes = loaded.notes
    if loaded.hours not in (HOURS_A_YEAR, HOURS_A_YEAR + 24):
        notes = [
            *notes,
            f"Scenarios have {loaded.hours:,} hours; their costs are scaled to a year.",
        ]
    return ScenarioSet(
        names=loaded.names,
        probabilities=weights / weights.sum(),
        held=loaded.held,
        digests=ranks.concatenate([held.fingerprints() for held in loaded.held.values()]),
        is_synthetic=not study.scenarios.paths,
        hours=loaded.hours,
        notes=notes,
    )


def _synthetic(study: Study, ranks: Ranks) -> _Loaded:
    count, hours = study.scenarios.synthetic.count, study.scenarios.synthetic.hours
    mine = ranks.share(count)
    maker = ranks.together(lambda: SyntheticYears(study, len(mine)))
    held = dict(zip(mine, ranks.each(maker.year, mine), strict=True))
    names = [f"synthetic {number}" for number in range(1, count + 1)]
    return _Loaded(names, np.ones(count), held, hours, [])


def _from_folders(study: Study, ranks: Ranks) -> _Loaded:
    folders = [Path(path) for path in study.scenarios.paths]
    wanted = series_of(study)
    listings = ranks.on_root(lambda: [list_folder(folder, wanted) for folder in folders])
    tables, outlines, problems = _read_in_turn(study, listings, ranks)
    by_folder = [
        [outlines.get((at, series)) for series in range(len(wanted))] for at in range(len(folders))
    ]
    found = [[outline for outline in row if outline] for row in by_folder]
    problems += [problem for listing in listings for problem in listing.problems]
    problems += _shape_problems(found)
    problems += [
        f"{demand.file}: the demand of {some_of(demand.all_zero)} is zero in every hour, so it "
        "has no cost per kilogram. Give it a demand, or remove the scenario from every table."
        for _, demand, *_ in by_folder
        if demand and demand.all_zero
    ]
    weights, timelines = [], []
    for listing, (price, *_) in zip(listings, by_folder, strict=True):
        try:
            if price:
                count = len(price.headers)
                weights += list(
                    read_weights(listing.weights, count) if listing.weights else [1.0] * count
                )
                timelines += _timelines(study, price)
        except InputError as error:
            problems += error.problems
    refuse(problems)

    prices = [row[0] for row in found]
    names = [
        f"{price.file.parent.name}/{header}" if len(folders) > 1 else header
        for price in prices
        for header in price.headers
    ]
    held, first = {}, 0
    for at, row in enumerate(found):
        count = len(row[0].headers)
        spans = [_within(ranks.share(len(names), rank), first, count) for rank in range(ranks.size)]
        mine = np.empty((len(spans[ranks.rank]), len(wanted), row[0].hours))
        for series, outline in enumerate(row):
            table = tables.pop((at, series), None)
            parts = [table.values[span.start : span.stop] for span in spans] if table else None
            mine[:, series] = ranks.scatter(parts, outline.reader)
        for column, values in zip(spans[ranks.rank], mine, strict=True):
            held[first + column] = Scenario(
                values[0], values[1], values[2:], timelines[first + column]
            )
        first += count
    notes = [
        note
        for folder, listing, row in zip(folders, listings, found, strict=True)
        for note in _notes(folder, listing, row)
    ]
    return _Loaded(_distinct(names), np.array(weights), held, prices[0].hours, notes)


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


def _within(share: range, first: int, count: int) -> range:
    """The part of a rank's share that lies in one folder, by column of that folder."""
    return range(*(min(max(end - first, 0), count) for end in (share.start, share.stop)))


def _shape_problems(folders: list[list[_Outline]]) -> list[str]:
    problems, usual = [], []
    for outlines in filter(None, folders):
        shape = Counter(outline.shape for outline in outlines).most_common(1)[0][0]
        usual.append(model := next(outline for outline in outlines if outline.shape == shape))
        problems += [
            f"{odd.file}: has {odd.hours:,} hours by {len(odd.headers)} scenarios, but "
            f"{model.file.name} has {shape[0]:,} by {shape[1]}. Give every series the same shape."
            for odd in outlines
            if odd.shape != shape
        ]
    return problems + [
        f"{odd.file.parent}: has {odd.hours:,} hours a scenario, but {usual[0].file.parent} has "
        f"{usual[0].hours:,}. Stack only folders of the same length."
        for odd in usual
        if odd.hours != usual[0].hours
    ]


def _timelines(study: Study, price: _Outline) -> list[Timeline | None]:
    """The price table dates the scenarios."""
    calendar, timeline = study.calendar, price.timeline
    if timeline is None and calendar.start:
        timeline = Timeline(
            datetime.combine(calendar.start, time()), price.hours, calendar.timezone
        )
    timelines: list[Timeline | None] = []
    for header in price.headers:
        year = re.search(r"(?<!\d)(19|20|21)\d\d(?!\d)", header)
        if calendar.year_from_header and year:
            dated = timeline or Timeline(datetime(2001, 1, 1), price.hours, calendar.timezone)
            timelines.append(dated.in_year(int(year[0])))
        else:
            timelines.append(timeline)
    if study.needs_dates and None in timelines:
        raise InputError(
            f"{price.file}: has no timestamps that say which day a row is, which a tariff and "
            "traded futures need. Add a column of them, or set calendar.start."
        )
    return timelines


def _notes(folder: Path, listing: Listing, outlines: list[_Outline]) -> list[str]:
    notes = [note for outline in outlines for note in outline.notes]
    if listing.unused:
        unused = some_of(file.name for file in listing.unused)
        notes.append(f"{folder.name}: the study does not use {unused}.")
    price = outlines[0]
    notes += [
        f"{other.file.name}: has the headers of {price.file.name} in another order; "
        "scenarios match by position."
        for other in outlines
        if other.headers != price.headers and sorted(other.headers) == sorted(price.headers)
    ]
    starts = {outline.timeline.start: outline.file for outline in outlines if outline.timeline}
    if len(starts) > 1:
        each = some_of(f"{file.name} on {start:%Y-%m-%d %H:%M}" for start, file in starts.items())
        notes.append(f"{folder.name}: the series start apart ({each}); rows match by position.")
    return notes


def _distinct(names: list[str]) -> list[str]:
    """Headers may repeat, so those that do get their position."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} #{at}" for at, name in enumerate(names, 1)]
