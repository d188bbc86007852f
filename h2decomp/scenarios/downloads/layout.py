"""Finding the time columns and the wanted series in a table, in wide or long format."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import time
from typing import Any

import numpy as np

from h2decomp.common.errors import InputError, some_of
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.downloads.units import kind_in
from h2decomp.scenarios.tables.numbers import is_number
from h2decomp.scenarios.tables.sheet import Column, Sheet, header_text, is_missing
from h2decomp.scenarios.tables.timestamp_parsing import (
    TimestampError,
    has_date,
    parse_timestamp,
    timestamps_from_numbers,
)

_HOUR = r"(hour|hr|h|he|stunde|heure|hora|periodo?|time ?of ?day)s?([ _]?(of[ _]day|ending|utc))?"
_HOUR_OF_DAY = r"(h|he|hr|hour|stunde|heure|hora)?[ _]?(\d{1,2})(:00(:00)?|h)?( ?- ?[\d:]+)?"
_DATE_PARTS = ("year|jahr|année|año", "month|monat|mois|mes", "day|tag|jour|d[ií]a")
_ABOUT_ROWS = r"minutes|resolution\w*|duration|scenario|zone|area|member|sequence|\w+[ _]id"
_UNIT = r"units?|currency|einheit|unit[ée]"
_NAMES_SHOWN = 20


class SeveralSeriesError(InputError):
    """The table holds several series, and the user has to pick one."""


@dataclass(frozen=True)
class TimeColumns:
    """The columns that give a row's time. If there are none, the rows are consecutive hours."""

    date: Column | None = None
    time_of_day: Column | None = None
    hour_number: Column | None = None


@dataclass(frozen=True)
class SeriesColumn:
    """One series of a table: a column, and the rows of it that belong to the series."""

    name: str
    column: Column
    rows: Sequence[int]
    year: int | None = None
    """The year in its header, if the table has one column for each year."""
    about: str = ""
    """The text labels that all rows share, which the `column` key may also match."""
    unit_label: str = ""


def find_series(
    sheet: Sheet, portal: Portal, context: ReadContext
) -> tuple[Sheet, TimeColumns, list[SeriesColumn]]:
    """Find the series that the user means, as one column or one column for each year."""
    clock, rest = _clock_of(sheet)
    valued = [one for one in rest if _holds_values(one)]
    if clock.date and not (clock.time_of_day or clock.hour_number) and _has_one_row_per_day(valued):
        sheet = _unpivot_hours(sheet, clock.date, rest)
        clock, valued, rest = (
            TimeColumns(sheet.columns[0], None, sheet.columns[1]),
            sheet.columns[2:],
            [],
        )
    numbers = sheet.row_numbers
    skipped = {
        numbers[row] if -len(numbers) <= row < 0 else row for row in context.download.skip_rows
    }
    if absent := skipped.difference(sheet.row_numbers):
        raise InputError(f"{sheet.file}: has no values in row {min(absent)}. Correct skip_rows.")
    if skipped:
        context.notes.append(f"{sheet.file.name}: left out row {some_of(sorted(skipped))}.")
    rows = [row for row, number in enumerate(sheet.row_numbers) if number not in skipped]
    years = [one.header for one in valued if re.fullmatch(r"(19|20|21)\d\d", one.header)]
    if len(set(years)) == len(valued) > 1 and not context.download.column:
        return sheet, clock, [SeriesColumn("value", one, rows, int(one.header)) for one in valued]
    labels = {one: _texts(one) for one in rest if one not in valued}
    groups = _groups(clock, [one for one, texts in labels.items() if len(texts) > 1], rows)
    shared = {one: texts.pop() for one, texts in labels.items() if len(texts) == 1}
    units = (text for one, text in shared.items() if re.fullmatch(_UNIT, one.header, re.I))
    about, unit = " ".join(shared.values()), " ".join(units)
    picks = [
        SeriesColumn(
            " ".join([*names, _name(one, valued)]), one, members, about=about, unit_label=unit
        )
        for names, members in groups.items()
        for one in valued
    ]
    return sheet, clock, [_chosen(picks, rest, sheet, portal, context)]


def _named(columns: list[Column], pattern: str) -> Column | None:
    return next((one for one in columns if re.fullmatch(pattern, one.header, re.IGNORECASE)), None)


def _clock_of(sheet: Sheet) -> tuple[TimeColumns, list[Column]]:
    """Return the time columns, and the other columns that have a header."""
    times = [one for one in sheet.columns if one.holds_times]
    dated = [
        one
        for one in times
        if any(map(has_date, one.cells[:25]))
        and not re.search("update|publi|creat", one.header, re.IGNORECASE)
    ]
    others = [one for one in sheet.columns if one not in times]
    indexes = [one for one in others if one.is_named_as_index or re.search("utc", one.header, re.I)]
    indexes += [one for one in others[:1] if not one.header]
    dated = dated or _dates_from_numbers(sheet, indexes)
    used = {one.position for one in dated}
    parts = [found for name in _DATE_PARTS if (found := _named(others, name))]
    if not dated and len(parts) == len(_DATE_PARTS):
        cells = zip(*(map(header_text, one.cells) for one in parts), strict=True)
        dated = [Column(parts[0].position, parts[0].header, ["-".join(day) for day in cells])]
    hour = _named(others, _HOUR)
    rest = [
        one
        for one in others
        if one.header and not one.is_named_as_index and one.position not in used
        if one not in parts and one is not hour
    ]
    if not dated:
        return TimeColumns(), rest
    # UTC has no repeated hour.
    date = next((one for one in dated if "utc" in one.header.lower()), dated[0])
    if any(map(_is_after_midnight, [*date.cells[:50], *date.cells[:: len(date.cells) // 97 + 1]])):
        return TimeColumns(date), rest
    time_of_day = next((one for one in times if not any(map(has_date, one.cells[:25]))), None)
    return TimeColumns(date, time_of_day, None if time_of_day else hour), rest


def _is_after_midnight(cell: Any) -> bool:
    for day_first in (True, False):
        with contextlib.suppress(TimestampError):
            return parse_timestamp(cell, day_first, 0).time() != time()
    return False


def _dates_from_numbers(sheet: Sheet, indexes: list[Column]) -> list[Column]:
    """Find spreadsheet serial dates, Unix times, or dates written as 20300131."""
    for column, values in (sheet.numbers([one])[0] for one in indexes):
        if ((values > 19e6) & (values < 22e6)).all():
            return [replace(column, cells=[f"{value:.0f}" for value in values])]
        if stamps := timestamps_from_numbers(values):
            return [replace(column, cells=stamps)]
    return []


def _holds_values(column: Column) -> bool:
    if re.fullmatch(_ABOUT_ROWS, column.header, re.IGNORECASE):
        return False
    if isinstance(column.cells, np.ndarray):
        return bool(np.isfinite(column.cells).any())
    return any(cell != "" and _is_numeric(cell) for cell in column.cells)


def _is_numeric(cell: Any) -> bool:
    return is_number(cell) or hasattr(cell, "as_tuple")  # Parquet has decimals too


def _has_one_row_per_day(valued: list[Column]) -> bool:
    hours = (re.fullmatch(_HOUR_OF_DAY + "[ab]?", one.header, re.IGNORECASE) for one in valued)
    return 23 <= len(valued) <= 25 and all(hours)


def _unpivot_hours(sheet: Sheet, date: Column, rest: list[Column]) -> Sheet:
    numbered = [
        (int(found[2]), one)
        for one in rest
        if (found := re.fullmatch(_HOUR_OF_DAY + "[ab]?", one.header, re.IGNORECASE))
    ]
    first = min(hour for hour, _ in numbered)
    cells = [
        (number, day, hour - first, one.cells[row])
        for row, (number, day) in enumerate(zip(sheet.row_numbers, date.cells, strict=True))
        for hour, one in numbered
        if not is_missing(one.cells[row])
    ]
    numbers, days, hours, values = zip(*cells, strict=True)
    columns = [
        replace(date, cells=days),
        Column(None, "hour", hours),
        Column(None, "value", values),
    ]
    return replace(sheet, columns=columns, row_numbers=numbers)


def _groups(clock: TimeColumns, labels: list[Column], rows: list[int]) -> dict[Any, Sequence[int]]:
    """Group the rows by series. In long format, times repeat and labels name the series."""
    columns = [one.cells for one in (clock.date, clock.time_of_day, clock.hour_number) if one]
    stamps = list(zip(*columns, strict=True))
    distinct = len(set(stamps))
    # The autumn clock change repeats a few timestamps in any table.
    is_long = len(stamps) - distinct > min(distinct // 2, 4 + len(stamps) // 1000)
    telling = [
        one.cells
        for one in labels
        if is_long and len(set(zip(stamps, one.cells, strict=True))) > distinct
    ]
    groups: dict[Any, list[int]] = defaultdict(list)
    for row in rows:
        groups[tuple(header_text(cells[row]) for cells in telling)].append(row)
    return dict(groups)


def _texts(column: Column) -> set[str]:
    return {header_text(cell) for cell in set(column.cells) if not is_missing(cell)}


def _name(column: Column, valued: list[Column]) -> str:
    repeats = sum(one.header == column.header for one in valued) > 1
    return str(column) if repeats else column.header


def _chosen(
    picks: list[SeriesColumn],
    rest: list[Column],
    sheet: Sheet,
    portal: Portal,
    context: ReadContext,
) -> SeriesColumn:
    wanted, offered = context.download.column, picks
    if wanted:
        picks = _matching(picks, wanted)
        if not picks:
            is_empty = any(wanted.lower() in one.header.lower() for one in rest)
            cause = f"{wanted!r} has no values" if is_empty else f"no series matches {wanted!r}"
            raise InputError(f"{sheet.file}: {cause}. {_choices(offered, context)}")
    usual = [one for one in picks if re.search(portal.column, one.column.header, re.IGNORECASE)]
    if portal.without_column and not usual:
        raise InputError(f"{sheet.file}: {portal.without_column}.")
    picks = usual or picks
    fitting = [one for one in picks if context.kind and kind_in(one.column.header) is context.kind]
    if len(picks) > 1 and len(fitting) == 1:
        picks = fitting
        context.notes.append(f"{sheet.file.name}: took {picks[0].name}, as its name fits best.")
    if not picks:
        raise InputError(
            f"{sheet.file}: no column has a header and numbers. Give the series a header, and "
            "write its numbers without a unit."
        )
    if len(picks) > 1:
        raise SeveralSeriesError(
            f"{sheet.file}: has {len(picks):,} columns or series that could be meant. "
            + _choices(picks, context)
        )
    return picks[0]


def _matching(picks: list[SeriesColumn], wanted: str) -> list[SeriesColumn]:
    """Match by the whole name if possible, then by whole words, then by any part of the name."""

    def bare(text: str) -> str:
        return " ".join(re.sub(r"\[.*", "", text).lower().split())

    def words(text: str) -> set[str]:
        return set(re.findall(r"[^\W_]+", text.lower()))

    tests = (
        lambda pick: wanted.lower().strip() in (pick.name.lower(), pick.column.header.lower()),
        lambda pick: bare(wanted) == bare(pick.column.header),
        lambda pick: words(wanted) and words(wanted) <= words(f"{pick.name} {pick.about}"),
        lambda pick: all(part in pick.name.lower() for part in wanted.lower().split()),
    )
    return next(filter(None, (list(filter(test, picks)) for test in tests)), [])


def _choices(picks: list[SeriesColumn], context: ReadContext) -> str:
    names = some_of((repr(pick.name) for pick in picks), _NAMES_SHOWN)
    return f"Pick one with {context.setting('column', 'NAME')}; a few words will do: {names}."
