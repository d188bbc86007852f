"""The reader of scenario folders, for studies, recipes and the price game.

Each table is read once, by one rank. Every rank learns its shape, and later receives only the
scenarios that it asks for.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.folders.listing import Listing, read_weights
from h2decomp.scenarios.tables.table import (
    CAPACITY_FACTOR,
    DEMAND,
    PRICE,
    SeriesKind,
    Table,
    read_table,
)
from h2decomp.scenarios.timeline import Timeline, year_in
from h2decomp.solve.runtime.threads import each_on_threads, thread_count, using_threads
from h2decomp.study.schema import Calendar, Scenarios

# While it is read, a table takes many times the memory of its file.
_MOST_BYTES_AT_ONCE = 50_000_000


@dataclass
class Folder:
    """The tables of one folder. They can be used only if there are no `problems`."""

    listing: Listing
    ranks: Ranks
    problems: list[str]
    tables: list[Table] = field(default_factory=list)
    """In the listing's order. Each has its values only on the rank that read it."""
    readers: list[int] = field(default_factory=list)
    """The rank that read each table."""
    weights: list[float] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def scatter(self, shares: list[range] | None = None) -> Floats:
        """Return this rank's scenarios by series by hours, given the positions that each wants.

        All ranks call this together, and only once, because it frees the tables' values.
        A single rank that wants every scenario can leave `shares` out.
        """
        shares = shares or [range(len(self.weights))]
        mine = np.empty((len(shares[self.ranks.rank]), len(self.tables), self.tables[0].hours))
        for at, (table, reader) in enumerate(zip(self.tables, self.readers, strict=True)):
            parts = [table.values[share.start : share.stop] for share in shares]
            mine[:, at] = self.ranks.scatter(parts, reader)
            self.tables[at] = _without_values(table)
        return mine

    def timelines(self, calendar: Calendar) -> list[Timeline | None]:
        """Date each scenario by the manifest, or else the first table, or else the calendar."""
        first, manifest, zone = self.tables[0], self.listing.manifest, calendar.timezone
        shared, recorded = first.timeline, {}
        if shared is None and calendar.start:
            shared = Timeline(datetime.combine(calendar.start, time()), first.hours, zone)
        if manifest:
            for entry in manifest.scenarios:
                recorded[entry.name] = entry.timeline(first.hours, manifest.timezone, zone)

        def timeline(header: str) -> Timeline | None:
            if calendar.year_from_header and (year := year_in(header)):
                return (shared or Timeline(datetime(2001, 1, 1), first.hours, zone)).in_year(year)
            return shared

        return [recorded.get(header) or timeline(header) for header in first.headers]


def read_folder(listing: Listing, timezone: str, settings: Scenarios | None = None) -> Folder:
    """Read one folder in this process, and raise its problems."""
    refuse(listing.problems)
    [folder] = read_folders([listing], timezone, Ranks(), settings or Scenarios())
    refuse(folder.problems)
    return folder


def read_folders(
    listings: list[Listing], timezone: str, ranks: Ranks, settings: Scenarios
) -> list[Folder]:
    """Share out the tables of all folders over the ranks. Problems are collected, not raised."""
    folders = [Folder(listing, ranks, list(listing.problems)) for listing in listings]
    files = [(folder, file, kind) for folder in folders for file, kind in folder.listing.tables]
    rank, mine = ranks.rank, {}

    def read(at: int) -> tuple[int, Table | InputError]:
        _, file, kind = files[at]
        try:
            mine[at] = read_table(file, kind or CAPACITY_FACTOR, timezone, settings)
        except InputError as error:
            return rank, error
        return rank, _without_values(mine[at])

    share = ranks.share(len(files))
    largest = max((_size_bytes(files[at][1]) for at in share), default=0)
    with using_threads(min(thread_count(), max(_MOST_BYTES_AT_ONCE // (largest or 1), 2))):
        outcomes = each_on_threads(ranks, read, share)
    for at, (reader, outcome) in enumerate(ranks.concatenate(outcomes)):
        folder, file, kind = files[at]
        if isinstance(outcome, Table):
            folder.tables.append(mine.pop(at, outcome))
            folder.readers.append(reader)
            folder.notes += outcome.notes
        elif kind:
            folder.problems += outcome.problems
        else:
            _report_unknown_table(folder, file)
    for folder in folders:
        if folder.tables:
            _check_shapes_and_read_weights(folder)
    return folders


def _size_bytes(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:  # its reader will say why
        return 0


def _without_values(table: Table) -> Table:
    return replace(table, values=np.empty((0, table.hours)))


def _report_unknown_table(folder: Folder, file: Path) -> None:
    """Report a table whose name does not say what it holds, and that holds no capacity factors."""
    kinds: set[SeriesKind | None] = {kind for _, kind in folder.listing.tables}
    if {PRICE, DEMAND} <= kinds:
        folder.notes.append(f"{file.name}: left out, as it is not a table of capacity factors.")
    else:
        folder.problems.append(
            f"{file}: its name does not say what it holds. Start it with price_, demand_ or "
            "ppa_, or move it, or name the study that reads the folder with --study."
        )


def _check_shapes_and_read_weights(folder: Folder) -> None:
    shapes = [(table.hours, len(table.headers)) for table in folder.tables]
    [((hours, count), _)] = Counter(shapes).most_common(1)
    usual = folder.tables[shapes.index((hours, count))]
    folder.problems += [
        f"{table.file}: has {shape[0]:,} hours by {shape[1]} scenarios, but {usual.file.name} "
        f"has {hours:,} by {count}. Give every series the same shape."
        for table, shape in zip(folder.tables, shapes, strict=True)
        if shape != (hours, count)
    ]
    try:
        folder.weights = read_weights(folder.listing.weights, usual.headers)
    except InputError as error:
        folder.problems += error.problems
