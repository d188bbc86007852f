"""The time of each row of a download, in minutes since 1970 in UTC."""

import calendar
import contextlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from h2decomp.common.arrays import Flags, Ints
from h2decomp.common.errors import InputError
from h2decomp.scenarios.clock_changes import (
    NO_TIME,
    local_datetime,
    local_day,
    standard_offset_minutes,
    to_utc,
    utc_minute,
)
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.layout import SeriesColumn, TimeColumns
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.tables.sheet import Column, Sheet
from h2decomp.scenarios.tables.timestamp_parsing import (
    TimestampError,
    in_either_date_order,
    is_year_first,
    minutes_of,
    parse_timestamp,
    time_of_day,
)
from h2decomp.scenarios.timeline import HOURS_A_YEAR, year_in

_ZONES_NAMED = {
    r"utc|gmt": "UTC",
    r"ces?t|mes?z": "Europe/Paris",
    r"ees?t": "Europe/Helsinki",
    r"wes?t|bst": "Europe/Lisbon",
    r"(hour|time)dk": "Europe/Copenhagen",
}
_NEARLY_A_YEAR_HOURS = 48
_ANY_YEAR = 2001


@dataclass(frozen=True)
class RowTimes:
    minutes: Ints
    """The time of each row, or `NO_TIME` for an empty row such as the hour skipped in spring."""
    zone: str | None
    """The time zone of the timestamps, or `None` if there are none and no year is known."""
    marks_interval_end: bool = False


def row_times(
    sheet: Sheet,
    clock: TimeColumns,
    pick: SeriesColumn,
    has_value: Flags,
    portal: Portal,
    context: ReadContext,
) -> RowTimes:
    if clock.date is None:
        return _consecutive(sheet, pick, has_value, context)
    column, rows = clock.date, pick.rows
    stated = context.download.timezone or _zone_named(column, clock, sheet) or portal.timezone
    zone = stated or context.local_zone
    try:
        stamps = _stamps([column.cells[row] for row in rows], column, sheet, portal, context)
        if clock.time_of_day:
            cells = clock.time_of_day.cells
            stamps = [s + time_of_day(cells[rows[at]], at) for at, s in enumerate(stamps)]
        elif clock.hour_number:
            stamps = _with_hours(stamps, sheet.numbers([clock.hour_number])[0][1][rows], zone)
        minutes = minutes_of(stamps)
        if pick.year:
            if minutes[0] > minutes[-1] or not np.isin(np.diff(minutes), (0, 60, 120)).all():
                cause = "a table with a column for each year needs a row for every hour, in order"
                raise TimestampError(0, cause)
            return _consecutive(sheet, pick, has_value, context)
        has_offset = [stamp.tzinfo is not None for stamp in stamps]
        if len(set(has_offset)) > 1:
            cause = "some timestamps have an offset and some have none. Write them all alike"
            raise TimestampError(has_offset.index(not has_offset[0]), cause)
        if has_offset[0]:
            zone = "UTC"
        else:
            minutes = _in_utc(minutes, has_value, zone, bool(stated), sheet.file.name, context)
    except TimestampError as error:
        raise InputError(f"{sheet.place(rows[error.row], column)}: {error}.") from None
    says_end = re.search(r"(?<![a-z])(end|ending|bis)\b", column.header.replace("_", " "), re.I)
    return RowTimes(minutes, zone, (context.download.stamps or (says_end and "end")) == "end")


def _zone_named(column: Column, clock: TimeColumns, sheet: Sheet) -> str | None:
    beside = clock.time_of_day or clock.hour_number
    text = f"{column.header} {beside.header if beside else ''} {column.cells[0]}"
    text = re.sub(r"(?<=[a-z])UTC", " UTC", text).replace("_", " ")
    if re.search(r"\b(time|stamps?) in utc", sheet.preamble, re.IGNORECASE):
        text += " UTC" * ("local" not in text.lower())
    if offset := re.search(r"\b(?:utc|gmt) ?([+-](?:1[0-2]|0?\d))(?::00)?(?![\d:])", text, re.I):
        return f"Etc/GMT{-int(offset[1]):+d}"
    named = (z for word, z in _ZONES_NAMED.items() if re.search(rf"\b({word})\b", text, re.I))
    return next(named, None)


def _stamps(
    cells: Sequence[Any], column: Column, sheet: Sheet, portal: Portal, context: ReadContext
) -> list[datetime]:
    # 13:00-14:00 is an hour, not an offset, if the "offset" keeps changing.
    ends = {found[0] for c in cells[:30] if (found := re.search(r"-\d\d:\d\d$", str(c)))}
    if len(ends) > 2:
        cells = [re.sub(r"-\d\d:\d\d$", "", str(cell)) for cell in cells]
    order = context.download.date_order
    is_dotted = re.match(r"\D*\d+\.", str(cells[0]))
    is_known = order or all(map(is_year_first, cells))

    def read(day_first: bool) -> list[datetime]:
        return [parse_timestamp(cell, day_first, row) for row, cell in enumerate(cells)]

    if not is_known and (is_dotted or portal.is_day_first):
        with contextlib.suppress(TimestampError):
            return read(True)
    readings = in_either_date_order(read, [order != "month_first"] if is_known else [True, False])
    if readings[0] != readings[-1]:
        row = next(at for at, stamp in enumerate(readings[0]) if stamp != readings[1][at])
        raise TimestampError(
            row,
            f"the date order is ambiguous: {cells[row]!r} could be {readings[0][row]:%d %B} or "
            f"{readings[1][row]:%d %B}. Say which with "
            f"{context.setting('date_order', 'day_first')}, or month_first",
        )
    return readings[0]


def _with_hours(days: list[datetime], numbers: Any, zone: str) -> list[datetime]:
    """Add hour numbers, from 0 or 1, to dates. On a 23- or 25-hour day they count elapsed hours."""
    if (odd := ~np.isin(numbers, range(26))).any():
        raise TimestampError(
            int(odd.argmax()), "its hour is not from 0 to 25. Number each day's hours from 0 or 1"
        )
    hours = (numbers - min(numbers.min(), 1)).astype(int).tolist()
    stamps = [day + timedelta(hours=hour) for day, hour in zip(days, hours, strict=True)]
    rows_of = defaultdict(list)
    for row, day in enumerate(days):
        rows_of[day].append(row)
    for day, rows in rows_of.items():
        minutes = local_day(day, zone)
        if len(rows) != 24 and 60 * len(rows) == len(minutes):
            for elapsed, row in enumerate(sorted(rows, key=hours.__getitem__)):
                stamps[row] = local_datetime(minutes[60 * elapsed], zone)
    return stamps


def _in_utc(
    wall: Ints, has_value: Flags, zone: str, is_stated: bool, file: str, context: ReadContext
) -> Ints:
    """Convert local times to UTC. If no zone is stated, they may be standard time all year."""
    if zone == "UTC":
        return wall
    import pandas as pd

    # Of the two rows with the same time in autumn's repeated hour, the earlier is summer time.
    step = -1 if wall[0] > wall[-1] else 1
    seen = pd.Series(wall[::step]).groupby(wall[::step]).cumcount().to_numpy()[::step]
    earlier, later = to_utc(wall, zone), to_utc(wall, zone, is_second=True)
    minutes, is_repeated = np.where(seen % 2 == 1, later, earlier), earlier != later
    skipped = (minutes == NO_TIME) & has_value
    ignores_changes = skipped.any() or (is_repeated.any() and not seen[is_repeated].any())
    standard_minutes = standard_offset_minutes(wall[:1].astype("datetime64[m]").item(), zone)
    other_zone = context.setting("timezone", "ZONE")
    if ignores_changes and not is_stated:
        context.notes.append(
            f"{file}: the timestamps name no zone and ignore the clock changes, so they are read "
            f"as UTC{standard_minutes / 60:+g}. If they are in another zone, add {other_zone}."
        )
        return wall - standard_minutes
    if skipped.any():
        raise TimestampError(
            int(skipped.argmax()),
            f"has a value, but clocks in {zone} skip this hour. If the file keeps one UTC offset, "
            f"add {context.setting('timezone', f'UTC{standard_minutes / 60:+g}')}; "
            "otherwise empty the row",
        )
    if not is_stated:
        context.notes.append(
            f"{file}: the timestamps name no zone, and are read as local time in {zone}. "
            f"If they are not, add {other_zone}."
        )
    return minutes


def _consecutive(
    sheet: Sheet, pick: SeriesColumn, has_value: Flags, context: ReadContext
) -> RowTimes:
    """Give rows without timestamps consecutive hours, from a stated or inferred first day."""
    zone, file = context.download.timezone or context.local_zone, sheet.file
    year = pick.year or (None if context.download.start else year_in(file.stem))
    start = date(year, 1, 1) if year else context.download.start
    if start is None and context.key:
        raise InputError(
            f"{file}: has no timestamps. Put its year in the file's name, or give its first day "
            f"with {context.setting('start', '2030-01-01')}."
        )
    if year and not pick.year:
        context.notes.append(f"{file.name}: has no timestamps, so it starts on 1 January {year}.")
    first = datetime.combine(start or date(_ANY_YEAR, 1, 1), time())
    counted = np.ones(len(has_value), dtype=bool)
    if pick.year and not calendar.isleap(pick.year) and has_value.sum() == HOURS_A_YEAR:
        counted = has_value  # next to a leap year's column, one day's rows are blank
    count, whole = int(counted.sum()), (HOURS_A_YEAR, HOURS_A_YEAR + 24)
    an_hour = next((n for n in (2, 4) if count in (n * whole[0], n * whole[1]) and year), 1)
    of_year = HOURS_A_YEAR + 24 * calendar.isleap(first.year)
    may_be = whole if start is None else (HOURS_A_YEAR, of_year)
    if count not in may_be and abs(count - of_year) <= _NEARLY_A_YEAR_HOURS:
        _report_odd_count(sheet, count, of_year, context)
    elif an_hour > 1 and context.key:
        raise InputError(
            f"{file}: {count:,} rows without timestamps could be a year of "
            f"{60 // an_hour}-minute steps, or {an_hour} years of hours. Add timestamps, or, for "
            f"hours, {context.setting('start', str(start))}."
        )
    offsets = 60 * np.arange(count)
    if count == HOURS_A_YEAR < of_year and (first.month, first.day) == (1, 1):
        offsets[59 * 24 :] += 24 * 60  # 29 February is left out
    minutes = np.full(len(counted), NO_TIME)
    minutes[counted] = utc_minute(first, zone) + offsets
    return RowTimes(minutes, zone if start else None)


def _report_odd_count(sheet: Sheet, count: int, of_year: int, context: ReadContext) -> None:
    extra = count - of_year
    rows = "one row" if abs(extra) == 1 else f"{abs(extra)} rows"
    fix = f"name it with {context.setting('skip_rows', 'ROW')}" if extra > 0 else "add the rest"
    text = (
        f"{sheet.file}: has {count} rows for a year of {of_year} hours: {rows} too "
        f"{'many' if extra > 0 else 'few'}, and no timestamps to say which. Add them, or {fix}."
    )
    if context.key:
        raise InputError(text)
    context.warnings.append(text)
