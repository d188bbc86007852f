"""Reading one series from files that may differ in time step, be out of order, or overlap."""

import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.errors import InputError, refuse
from h2decomp.scenarios.clock_changes import NO_TIME, local_datetime
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.layout import SeriesRows, find_series
from h2decomp.scenarios.downloads.pages import read_download
from h2decomp.scenarios.downloads.portals import Portal, portal_of
from h2decomp.scenarios.downloads.row_times import row_times
from h2decomp.scenarios.downloads.time_series import TimeSeries
from h2decomp.scenarios.downloads.units import Unit, convert
from h2decomp.scenarios.tables.cells import is_missing
from h2decomp.scenarios.tables.plausibility import (
    fill_value_warnings,
    greatest_price,
    mixed_unit_warnings,
    not_a_price,
    usual_size,
)
from h2decomp.scenarios.tables.sheet import Column, Sheet
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, PRICE, SeriesKind
from h2decomp.study.toml_files import user_path

_HOURS_TO_TRUST_A_STEP = 24
_MOST_GRID_POINTS = 20_000_000


@dataclass(frozen=True)
class _Rows:
    """One series of one file, with each row's start and length in minutes."""

    sheet: Sheet
    rows: Ints
    """The position in `sheet` of each value."""
    starts: Ints
    minutes: Ints
    values: Floats
    kind: SeriesKind
    name: str
    portal: Portal
    zone: str | None
    unit: Unit | None


def read_series(context: ReadContext, folder: Path) -> TimeSeries:
    parts: list[_Rows] = []
    problems: list[str] = []
    for file in _files(context.download.files, folder):
        try:
            sheet = read_download(file, context)
            portal = portal_of(sheet)
            beside = [one for one in sheet.columns[:30] if not one.holds_times]
            found = find_series(sheet, portal, context)
            parts += [_read_rows(series, beside, portal, context) for series in found]
            context.notes += sheet.notes if not portal.without_column else ()
        except InputError as error:
            if len(context.download.files) == 1 and not context.key:
                raise
            problems += error.problems
    refuse(problems)
    # A single day's prices can really be near zero, so only files of a month or more are compared.
    months = [part for part in parts if part.kind == PRICE and part.minutes.sum() >= 28 * 24 * 60]
    if months:
        names, prices = [part.sheet.file.name for part in months], [part.values for part in months]
        context.warnings += mixed_unit_warnings(context.key or names[0], names, prices)
    return _joined(parts, context)


def _files(patterns: list[str], folder: Path) -> list[Path]:
    files = []
    for pattern in patterns:
        path = folder / user_path(pattern)
        # The method of Path raises on a name that is too long.
        if os.path.exists(path) or "*" not in pattern or "\0" in pattern:  # noqa: PTH110
            files.append(path)
            continue
        matches = glob.glob(glob.escape(str(path)).replace("[*]", "*"))  # noqa: PTH207
        if not (found := [Path(one) for one in sorted(matches) if "/~$" not in one]):
            raise InputError(f"{path}: no file matches. Check the pattern and the folder.")
        files += found
    return list(dict.fromkeys(files))


def _read_rows(
    series: SeriesRows, beside: list[Column], portal: Portal, context: ReadContext
) -> _Rows:
    """Read one series. The columns `beside` it help to tell its decimal separator."""
    sheet = series.sheet
    [(column, values)] = sheet.numbers(sheet.columns, beside)
    unread = np.flatnonzero(~np.isfinite(values)).tolist()
    if texts := [row for row in unread if not is_missing(column.cells[row])]:
        raise InputError(
            f"{sheet.place(texts[0], column)}: {str(column.cells[texts[0]])[:40]!r} is not a "
            "number. Write it like the others, or leave it empty."
        )
    if np.isnan(values).all():
        raise InputError(f"{sheet.file}: {series.name} has no values. Pick another series.")
    times = row_times(series, ~np.isnan(values), portal, context)
    rows = np.flatnonzero(times.minutes != NO_TIME)
    values, stamps = values[rows], times.minutes[rows]
    # An interval's end belongs to the hour before it, so the steps are found in reversed time.
    starts, minutes = _steps(-stamps if times.marks_interval_end else stamps, sheet.file, context)
    starts = -starts - minutes if times.marks_interval_end else starts
    # Of the labels, only one that looks like a unit is searched for it: CT is also a price zone.
    labels = [label for label in series.labels if re.search(r"(?i)[kmg]w|[%/]|_eur|\bkg", label)]
    name = " ".join([*labels, column.header])
    name = f"{name} ({series.unit_label})" if series.unit_label else name
    values, kind, unit = convert(values, minutes, name, series.name, sheet, portal, context)
    values = _checked(values, rows, kind, sheet, context)
    return _Rows(sheet, rows, starts, minutes, values, kind, series.name, portal, times.zone, unit)


def _checked(
    values: Floats, rows: Ints, kind: SeriesKind, sheet: Sheet, context: ReadContext
) -> Floats:
    """Refuse values that the kind of series cannot have, or clip them if the user asks to."""
    [column], file = sheet.columns, sheet.file.name
    outside = (values < kind.least) | (values > kind.greatest)
    if outside.any() and kind == CAPACITY_FACTOR and context.download.clip:
        context.notes.append(f"{file}: clipped {outside.sum():,} values to 0 or 1.")
        return values.clip(kind.least, kind.greatest)
    if outside.any():
        fix = f"Correct it, or the unit with {context.setting('unit', 'UNIT')}"
        if kind == CAPACITY_FACTOR:
            fix = (
                f"For power, add {context.setting('capacity_mw', 'MW')}; for per cent, "
                f"{context.setting('unit', '%')}; for a slight excess, "
                f"{context.setting('clip', 'true')}"
            )
        raise InputError(
            f"{sheet.place(rows[outside][0], column)}: {values[outside][0]:.10g} is not a valid "
            f"{kind.name}, which runs from {kind.least:,.0f} to {kind.greatest:,.0f} "
            f"({outside.sum():,} such values). {fix}."
        )
    if kind == PRICE:
        usual = usual_size(values)
        if (is_absurd := np.abs(values) > greatest_price(usual)).any():
            cause, fix = not_a_price(values[is_absurd][0], usual)
            raise InputError(f"{sheet.place(rows[is_absurd][0], column)}: {cause}. {fix}.")
        context.warnings += fill_value_warnings(file, values, usual)
    return values


def _steps(stamps: Ints, file: Path, context: ReadContext) -> tuple[Ints, Ints]:
    """Return each row's start and length. A file may change its time step, or leave rows out."""
    distances = np.diff(np.unique(stamps))
    if len(distances) and distances.min() > 60:
        raise InputError(
            f"{file}: its rows are at least {distances.min() / 60:g} hours apart. "
            "Give a row for every hour, or more often, each with its time of day."
        )
    finest = int(np.gcd.reduce(distances, initial=60))
    if late := int(stamps[0] % finest):
        context.notes.append(
            f"{file.name}: its timestamps are {late} minutes off the {finest}-minute steps of "
            "UTC, so each value is assigned to the step that contains its timestamp."
        )
    starts = stamps - late
    hours, hour_of_row = np.unique(starts // 60, return_inverse=True)
    step = np.full(len(hours), 60)
    np.gcd.at(step, hour_of_row, starts % 60)
    # If only a few hours seem to have a coarser step than those before, rows are missing there.
    changes = np.flatnonzero(np.diff(step)) + 1
    for first, stop in zip(changes, [*changes[1:], len(step)], strict=False):
        if stop - first < _HOURS_TO_TRUST_A_STEP:
            is_stray = first > 1 and step[first - 2] == step[first] == 60
            step[first:stop] = 60 if is_stray else np.gcd(step[first], step[first - 1])
    return starts, step[hour_of_row]


def _joined(parts: list[_Rows], context: ReadContext) -> TimeSeries:
    starts, minutes, values, origins = (
        np.concatenate([getattr(part, field) for part in parts])
        for field in ("starts", "minutes", "values", "rows")
    )
    part_of = np.repeat(np.arange(len(parts)), [len(part.values) for part in parts])
    step, first_hour = int(np.gcd.reduce(minutes)), int(starts.min() // 60)
    points = (int(starts.max() // 60) + 1 - first_hour) * 60 // step
    if points > _MOST_GRID_POINTS:
        raise InputError(
            f"{parts[0].sheet.file}: its timestamps run from {_utc(starts.min())} to "
            f"{_utc(starts.max())} in {step}-minute steps, which is too many. "
            "Look for a mistyped timestamp."
        )
    valued = np.flatnonzero(~np.isnan(values))
    spans = minutes[valued] // step
    row = np.repeat(valued, spans)
    within = np.arange(len(row)) - np.repeat(np.cumsum(spans) - spans, spans)
    point = (starts[row] - 60 * first_hour) // step + within
    order = np.argsort(point, kind="stable")
    point, row = point[order], row[order]
    repeats = np.diff(point) == 0
    differs = repeats & ~np.isclose(values[row[1:]], values[row[:-1]], rtol=1e-9, atol=0)
    how, name = context.download.duplicates, parts[0].sheet.file.name
    if differs.any() and how is None:
        at = int(differs.argmax())
        (one, first), (other, second) = (
            ((sheet := parts[part_of[r]].sheet).file, sheet.row_name(origins[r]))
            for r in row[at : at + 2]
        )
        second = second if other == one else f"{other}, {second}"
        raise InputError(
            f"{one}, {first} and {second}: two different "
            f"values, {values[row[at]]:.10g} and {values[row[at + 1]]:.10g}, for the same instant, "
            f"{_utc(60 * first_hour + step * point[at])} UTC ({differs.sum():,} such duplicates). "
            f"Choose with {context.setting('duplicates', 'first')}, or last, or mean. If clocks "
            f"change there, name their zone with {context.setting('timezone', 'ZONE')}."
        )
    if repeats.any():
        taken = f"; of {differs.sum():,} that differ, took the {how}" if differs.any() else ""
        context.notes.append(f"{name}: {repeats.sum():,} values repeat a timestamp{taken}.")
    grid = np.full(points, np.nan)
    filled, firsts, counts = np.unique(point, return_index=True, return_counts=True)
    if how == "mean":
        grid[filled] = np.add.reduceat(values[row], firsts) / counts
    else:
        grid[filled] = values[row[firsts + (counts - 1) * (how == "last")]]
    head, lengths = parts[0], np.unique(minutes).tolist()[::-1]
    if names := {part.name for part in parts} - {head.name}:
        context.notes.append(f"{name}: {head.name} is joined with {', '.join(sorted(names))}.")
    by_hour = grid.reshape(-1, 60 // step)
    return TimeSeries(
        first_hour, by_hour, head.kind, head.name, head.portal, head.zone, lengths, head.unit
    )


def _utc(minute: int | np.integer) -> str:
    return f"{local_datetime(int(minute), 'UTC'):%Y-%m-%d %H:%M}"
