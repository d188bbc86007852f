"""Finding the columns that give the time of each row."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from datetime import time
from typing import Any

from h2decomp.scenarios.downloads.names import spaced, without_unit
from h2decomp.scenarios.tables.cells import header_text
from h2decomp.scenarios.tables.sheet import Column, Sheet
from h2decomp.scenarios.tables.timestamp_parsing import (
    TimestampError,
    has_date,
    parse_timestamp,
    timestamps_from_numbers,
)

PLACEHOLDER_YEAR = 2000
"""The year in the dates of a table that has only months and days. It has a 29 February."""

_WHOSE = r"((delivery|trading|trade|market|settlement|opr|operating|local|utc) ?)?"
HOUR = (
    rf"{_WHOSE}(hour|hr|h|he|stunde|heure|hora|ora|uur|time ?of ?day)s?"
    r"( ?(of day|ending|ended|end|beginning|starting|start|number|no|utc|local)| \w{1,3}[sde]t)*"
)
_PERIOD = rf"{_WHOSE}(period[oe]?s?|half hour|slot|sp|時刻コード|コマ)( (id|no|number|utc))?"
_INTERVAL = rf"{_WHOSE}(interval|quarter( hour)?)( (id|no|number))?"
_MINUTE = r"minute|min|minuto"
_YEAR, _MONTH = r"year|yr|jahr|annee|ano|anno", r"month|monat|mois|mes|mese"
_DAY = r"day( of month)?|tag|jour|dia|giorno"
_YEAR_AND_MONTH = r"mes ?referencia|year ?month|yyyymm|ano ?mes|month"
_DATE = rf"{_WHOSE}(date|day|datum|data|fecha)( ?time)?"
_REPEAT_FLAG = r"(is )?(dst|repeated ?hour|summer ?time|daylight savings?( time)?)( ?flag)?"
_ZONE_LABEL = r".*\b(time ?zone|tz|zeitzone|(utc|gmt) offset)"
_OF_PUBLICATION = r"(?i)update|publi|creat|modified"
_END = r"\b(end|ends|ending|ended|ende|bis|fin|to|he)\b|(interval|period|hour)end|endtime"
_START = r"\b(start|starting|begin|beginning|von|anfang|from|debut)\b|starttime"


@dataclass(frozen=True)
class TimeColumns:
    """The columns that give a row's time. Without a `date`, the rows are consecutive hours."""

    date: Column | None = None
    """A whole timestamp, or the day to which the other columns add."""
    time_of_day: Column | None = None
    hour_number: Column | None = None
    period_number: Column | None = None
    """Periods of any length, counted from midnight."""
    interval_number: Column | None = None
    """Parts of the hour, such as quarters 1 to 4."""
    minute: Column | None = None
    repeat_flag: Column | None = None
    """Tells the two passes of autumn's repeated hour apart."""
    zone_label: Column | None = None
    has_year: bool = True

    @property
    def columns(self) -> list[Column]:
        return [one for one in vars(self).values() if isinstance(one, Column)]

    @property
    def within_day(self) -> Column | None:
        return self.time_of_day or self.hour_number or self.period_number

    @property
    def is_daily(self) -> bool:
        """Whether the `date` column has no time of day."""
        cells = self.date.cells if self.date else ()
        return not any(map(_is_after_midnight, {*cells[:50], *cells[:: len(cells) // 97 + 1]}))

    def changed(self, change: Callable[[Column], Column]) -> "TimeColumns":
        named = ((field.name, getattr(self, field.name)) for field in fields(self))
        changes: dict[str, Any] = {k: change(one) for k, one in named if isinstance(one, Column)}
        return replace(self, **changes)


def stated_edge(header: str) -> str | None:
    """Return `start` or `end` if a header says which edge of the interval its times mark."""
    is_start, is_end = (bool(re.search(words, spaced(header))) for words in (_START, _END))
    return "start" if is_start else "end" if is_end else None


def is_named(column: Column, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, spaced(without_unit(column.header))))


def find_time_columns(sheet: Sheet) -> tuple[TimeColumns, list[Column]]:
    """Return the time columns, and the other columns that have a header."""
    times = [one for one in sheet.columns if one.holds_times]
    others = [one for one in sheet.columns if one not in times]

    def named(pattern: str) -> Column | None:
        return next((one for one in others if is_named(one, pattern)), None)

    dated = [one for one in times if one.holds_dates and not re.search(_OF_PUBLICATION, one.header)]
    dated = dated or _dates_from_numbers(sheet, others)
    parts = [named(pattern) for pattern in (_YEAR, _MONTH, _DAY, _YEAR_AND_MONTH)]
    clocks = [one for one in times if not one.holds_dates]
    clock = TimeColumns(
        date=_best(dated) if dated else None,
        repeat_flag=named(_REPEAT_FLAG),
    )
    # Beside timestamps in UTC, a zone only says where the place is.
    if not (clock.date and re.search("(?i)utc|gmt", clock.date.header)):
        clock = replace(clock, zone_label=named(_ZONE_LABEL))
    if clock.is_daily:
        hour, interval = named(HOUR), named(_INTERVAL)
        if clocks:
            clock = replace(clock, time_of_day=_best(clocks))
        elif hour:
            clock = replace(clock, hour_number=hour, minute=named(_MINUTE))
            clock = replace(clock, interval_number=None if clock.minute else interval)
        else:
            clock = replace(clock, period_number=named(_PERIOD) or interval)
    if not dated:
        clock = _with_date_from_parts(clock, *parts)
    if clock.date is None and not any(has_date(one.header) for one in others):
        clock = replace(clock, period_number=None)  # without days, it may be a tariff's period
    used = {one.position for one in (*dated, *clock.columns, *filter(None, parts))} - {None}
    return clock, [
        one for one in others if one.header and not (one.is_named_as_index or one.position in used)
    ]


def _best(columns: list[Column]) -> Column:
    """Prefer the finest times, then UTC, which has no repeated hour, then an interval's start."""
    if len(columns) == 1:
        return columns[0]
    counts = {one: len(set(one.cells)) for one in columns}
    return min(
        (one for one in columns if 2 * counts[one] > max(counts.values())),
        key=lambda one: (
            not re.search("(?i)utc|gmt", one.header),
            stated_edge(one.header) == "end",
        ),
    )


def _is_after_midnight(cell: Any) -> bool:
    for day_first in (True, False):
        with contextlib.suppress(TimestampError):
            return parse_timestamp(cell, day_first, 0).time() != time()
    return False


def _dates_from_numbers(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """Find spreadsheet serial dates, Unix times, or dates written as 20300131."""
    indexes = [
        one
        for one in columns
        if one.is_named_as_index or is_named(one, _DATE) or re.search("(?i)utc", one.header)
    ]
    indexes += [one for one in columns[:1] if not one.header]
    for column, values in (sheet.numbers([one])[0] for one in indexes):
        if ((values > 19e6) & (values < 22e6)).all():
            return [replace(column, cells=[f"{value:.0f}" for value in values])]
        if stamps := timestamps_from_numbers(values):
            return [replace(column, cells=stamps)]
    return []


def _with_date_from_parts(
    clock: TimeColumns,
    year: Column | None,
    month: Column | None,
    day: Column | None,
    year_and_month: Column | None,
) -> TimeColumns:
    def joined(parts: list[Column], start: str = "") -> Column:
        rows = zip(*(map(header_text, one.cells) for one in parts), strict=True)
        return replace(parts[0], cells=[start + "-".join(row) for row in rows])

    if year and month and day:
        return replace(clock, date=joined([year, month, day]))
    if year_and_month and day and len(header_text(year_and_month.cells[0])) in (6, 7):
        date = joined([year_and_month, day])
        cells = [f"{cell[:4]}-{cell[4:].lstrip('-/')}" for cell in date.cells]
        return replace(clock, date=replace(date, cells=cells))
    if month and day and clock.within_day:
        return replace(clock, date=joined([month, day], f"{PLACEHOLDER_YEAR}-"), has_year=False)
    return clock
