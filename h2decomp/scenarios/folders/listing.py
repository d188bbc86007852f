"""Matching the files of a folder to the series that a study needs, and reading its weights."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.given_tables import is_given, is_in_memory, tables_in
from h2decomp.scenarios.folders.manifest import Manifest, read_manifest
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.tables.cells import TABLE_SUFFIXES, header_text
from h2decomp.scenarios.tables.sheet import Column, read_sheet
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, DEMAND, PRICE, SIDE_KINDS, SeriesKind
from h2decomp.scenarios.timeline import Timeline
from h2decomp.study.schema import Study

_WEIGHT = re.compile(r"(.* )?weights?( [(\[].*)?", re.IGNORECASE)


@dataclass(frozen=True)
class SeriesPattern:
    """The file name pattern of one series."""

    key: str
    """The study key that names its file."""
    pattern: str
    kind: SeriesKind


@dataclass(frozen=True)
class Listing:
    """The files of a folder, sorted by their use."""

    path: Path
    tables: Sequence[tuple[Path, SeriesKind | None]] = ()
    """The files to read, and what each holds if that is known."""
    manifest: Manifest | None = None
    weights: Path | None = None
    unused: Sequence[Path] = ()
    problems: Sequence[str] = ()


def series_of(study: Study) -> list[SeriesPattern]:
    """List the series to read: price and demand unless constant, the parks, then hourly keys."""
    return main_series_of(study) + [
        SeriesPattern(f"{key}.series", one.series, SIDE_KINDS[one.kind])
        for key, one in study.hourly.items()
        if one.series
    ]


def main_series_of(study: Study) -> list[SeriesPattern]:
    price = SeriesPattern("scenarios.price", study.scenarios.price, PRICE)
    demand = SeriesPattern("scenarios.demand", study.scenarios.demand, DEMAND)
    parks = [
        SeriesPattern(
            f"{key}.series", park.series or f"{key.replace('.', '_', 1)}_*", CAPACITY_FACTOR
        )
        for key, park in study.parks.items()
    ]
    return (
        [price] * (study.flat_price_per_mwh is None)
        + [demand] * (not study.offtake.volume_mw)
        + parks
    )


def scenario_from(study: Study, rows: Floats, timeline: Timeline | None) -> Scenario:
    """Build a scenario from `rows`, which holds the series in the order of `series_of`."""
    read, flats = iter(rows), flat_series(study)
    price, demand = (next(read) if flat is None else np.full(rows.shape[1], flat) for flat in flats)
    parks, side = np.split(rows[flats.count(None) :], [len(study.parks)])
    keys = (key for key, one in study.hourly.items() if one.series)
    return Scenario(price, demand, parks, timeline, dict(zip(keys, side, strict=False)))


def flat_series(study: Study) -> tuple[float | None, float | None]:
    """Return the study's constant price and demand, if set. A volume counts at its maximum."""
    volume = study.offtake.volume_mw
    return study.flat_price_per_mwh, volume.max if volume else None


def list_folder(folder: Path, wanted: list[SeriesPattern]) -> Listing:
    try:
        if is_in_memory(folder):
            return _listing(folder, [folder / name for name in tables_in(folder)], wanted, None)
        entries, manifest = sorted(folder.iterdir()), read_manifest(folder)
    except InputError as error:
        return Listing(folder, problems=error.problems)
    except OSError as error:
        problem = f"{folder}: {error.strerror}. Name a folder with a table for each series."
        return Listing(folder, problems=[problem])
    # Office and macOS leave lock files and resource forks beside the real ones.
    tables = [
        entry
        for entry in entries
        if entry.suffix.lower() in TABLE_SUFFIXES and not entry.name.startswith(("~$", "."))
    ]
    if not tables:
        inner = [entry.name for entry in entries if entry.is_dir()]
        fix = (
            f"Name one of its folders: {some_of(inner)}" if inner else "Add a table for each series"
        )
        problem = f"{folder}: holds no CSV, XLSX or Parquet file. {fix}."
        return Listing(folder, problems=[problem])
    return _listing(folder, tables, wanted, manifest)


def _listing(
    folder: Path, tables: list[Path], wanted: list[SeriesPattern], manifest: Manifest | None
) -> Listing:
    files, problems = match_series(folder, tables, wanted, bool(manifest) or is_given(folder))
    weights = [table for table in tables if table.stem.lower() == "weights"]
    if len(weights) > 1:
        problems.append(f"{folder}: has {some_of(table.name for table in weights)}. Keep one.")
    unused = [table for table in tables if table not in files and table not in weights]
    found = [(file, series.kind) for file, series in zip(files, wanted, strict=True) if file]
    return Listing(folder, found, manifest, weights[0] if weights else None, unused, problems)


def match_series(
    folder: Path, tables: list[Path], wanted: list[SeriesPattern], has_manifest: bool
) -> tuple[list[Path | None], list[str]]:
    """Find the one table that matches each pattern, and report the patterns that fail.

    A set with a manifest keeps its source's file names in another format, so suffixes are ignored.
    """
    if has_manifest:
        suffix = rf"({'|'.join(map(re.escape, TABLE_SUFFIXES))})$"
        wanted = [replace(s, pattern=re.sub(suffix, "", s.pattern, flags=re.I)) for s in wanted]
    files: list[Path | None] = []
    problems = []
    for series in wanted:
        # ppa_wind_* must leave ppa_wind_north.csv to ppa_wind_north_*.
        stem = series.pattern.lower().rstrip("*")
        narrower = [
            other.pattern
            for other in wanted
            if series.pattern.endswith("*")
            and other.pattern.lower().startswith(stem)
            and len(other.pattern) > len(series.pattern)
        ]
        found = [
            table
            for table in tables
            if _matches(table, series.pattern) and not any(_matches(table, p) for p in narrower)
        ]
        files.append(found[0] if len(found) == 1 else None)
        if not found:
            problems.append(
                f"{folder}: the {series.kind.name} is missing: no file matches {series.pattern!r}. "
                f"Add one, or set {series.key} to match one of {some_of(t.name for t in tables)}."
            )
        elif len(found) > 1:
            problems.append(
                f"{folder}: {series.pattern!r} matches {some_of(t.name for t in found)}. "
                f"Keep one, or narrow {series.key}."
            )
    return files, problems


def _matches(file: Path, pattern: str) -> bool:
    """Match a name, ignoring case. `*` and `?` are wildcards, and `price_*` matches `price`."""
    expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    expression = re.sub(r"_\.\*$", "([-_ ].*)?", expression)
    return any(re.fullmatch(expression, name, re.IGNORECASE) for name in (file.name, file.stem))


def read_weights(file: Path | None, names: Sequence[str]) -> list[float]:
    """Read one weight for each scenario, scaled to a mean of 1. With no file, all are 1.

    Rows match the scenarios by name if a column holds exactly their names, and else by position.
    """
    if file is None:
        return [1.0] * len(names)
    sheet = read_sheet(file)
    if any(_WEIGHT.fullmatch(str(column.cells[0])) for column in sheet.columns[1:]):
        # Where each row starts with a name, a row of titles is taken for the header.
        named = [replace(column, header=str(column.cells[0])) for column in sheet.columns]
        sheet = replace(sheet, columns=named).only(range(1, len(sheet.row_numbers)))
    columns = [column for column in sheet.columns if _WEIGHT.fullmatch(column.header)]
    columns = [one for one in columns if one.header.lower() in ("weight", "weights")] or columns
    if len(columns) != 1:
        raise InputError(f"{file}: needs one column headed 'weight', with one row a scenario.")
    [(column, weights)] = sheet.numbers(columns)
    refuse(
        f"{sheet.place(int(row), column)}: {column.cells[row]!r} is not a valid weight. "
        "Give a number above 0."
        for row in np.flatnonzero(~(np.isfinite(weights) & (weights > 0)))[:3]
    )
    if len(weights) != len(names):
        raise InputError(
            f"{file}: has {len(weights)} weights for {len(names)} scenarios. Give one each."
        )
    weights = weights[_rows_of(names, [one for one in sheet.columns if one is not column])]
    weights = weights / weights.max() if weights.max() > 1e300 else weights  # a sum may overflow
    return list((weights / weights.mean()).tolist())


def _rows_of(names: Sequence[str], columns: list[Column]) -> list[int]:
    """Return each scenario's row in the first column that names them all, or else its position."""
    counters = [[str(start + at) for at in range(len(names))] for start in (0, 1)]
    for column in columns:
        row_of = {header_text(cell): row for row, cell in enumerate(column.cells)}
        only_counts = list(row_of) in counters and (column.is_named_as_index or not column.header)
        if len(row_of) == len(names) and row_of.keys() == set(names) and not only_counts:
            return [row_of[name] for name in names]
    return list(range(len(names)))
