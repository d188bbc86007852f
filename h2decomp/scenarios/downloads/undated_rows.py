"""The times of rows that have no timestamps, or only the months and days of a typical year."""

import calendar
from datetime import date, datetime, time

import numpy as np

from h2decomp.common.arrays import Flags, Ints
from h2decomp.common.errors import InputError
from h2decomp.scenarios.clock_changes import NO_TIME, standard_offset_minutes, utc_minute
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.layout import SeriesRows
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.downloads.time_columns import PLACEHOLDER_YEAR
from h2decomp.scenarios.downloads.zones import assumed_zones
from h2decomp.scenarios.tables.sheet import Sheet
from h2decomp.scenarios.tables.timestamp_parsing import minutes_of
from h2decomp.scenarios.timeline import HOURS_A_YEAR, year_in

_NEARLY_A_YEAR_HOURS = 48
_ANY_YEAR = 2001


def consecutive_hours(
    series: SeriesRows, has_value: Flags, context: ReadContext
) -> tuple[Ints, str | None]:
    """Give rows consecutive hours from a first day. Also return their zone, if they have dates."""
    sheet, hours = series.sheet, series.clock.within_day
    if hours and len(hours.cells) > 3:
        repeats = sum(a == b for a, b in zip(hours.cells, hours.cells[1:], strict=False))
        if 3 * repeats > len(hours.cells):
            raise InputError(
                f"{sheet.file}, {hours}: each hour has several rows, and no column gives their "
                "date. Add timestamps, or keep one row for each hour."
            )
    start, year, zone = _first_day(series, context)
    first = datetime.combine(start or date(_ANY_YEAR, 1, 1), time())
    counted = np.ones(len(has_value), dtype=bool)
    if series.year and not calendar.isleap(series.year) and has_value.sum() == HOURS_A_YEAR:
        counted = has_value  # next to a leap year's column, one day's rows are blank
    count, whole = int(counted.sum()), (HOURS_A_YEAR, HOURS_A_YEAR + 24)
    an_hour = next((n for n in (2, 4) if count in (n * whole[0], n * whole[1]) and year), 1)
    of_year = HOURS_A_YEAR + 24 * calendar.isleap(first.year)
    may_be = whole if start is None else (HOURS_A_YEAR, of_year)
    if count not in may_be and abs(count - of_year) <= _NEARLY_A_YEAR_HOURS:
        _report_odd_count(sheet, count, of_year, context)
    elif an_hour > 1 and context.key:
        raise InputError(
            f"{sheet.file}: {count:,} rows without timestamps could be a year of "
            f"{60 // an_hour}-minute steps, or {an_hour} years of hours. Add timestamps, or, for "
            f"hours, {context.setting('start', str(start))}."
        )
    offsets = 60 * np.arange(count)
    if count == HOURS_A_YEAR < of_year and (first.month, first.day) == (1, 1):
        offsets[59 * 24 :] += 24 * 60  # 29 February is left out
    minutes = np.full(len(counted), NO_TIME)
    minutes[counted] = utc_minute(first, zone) + offsets
    return minutes, zone if start else None


def in_typical_year(
    series: SeriesRows, local: Ints, portal: Portal, context: ReadContext
) -> tuple[Ints, str | None]:
    """Move times from the placeholder year to the series' own. They follow no clock change."""
    start, _, zone = _first_day(series, context)
    times: list[datetime] = local.astype("datetime64[m]").tolist()
    has_leap_day = any((one.month, one.day) == (2, 29) for one in times)
    first = start or date(PLACEHOLDER_YEAR if has_leap_day else _ANY_YEAR, 1, 1)
    try:
        times = [
            one.replace(year=first.year + ((one.month, one.day) < (first.month, first.day)))
            for one in times
        ]
    except ValueError:
        raise InputError(
            f"{series.sheet.file}: has a 29 February, but the year from {first} has none. "
            f"Give a leap year with {context.setting('start', '2032-01-01')}."
        ) from None
    local, earliest = minutes_of(times), min(times)
    offset = local.min() - utc_minute(earliest, zone)
    if portal.is_standard_time:
        offset = standard_offset_minutes(earliest, zone)
    return local - offset, zone if start else None


def _first_day(series: SeriesRows, context: ReadContext) -> tuple[date | None, int | None, str]:
    """Return the first day if it is known, the year that it was inferred from, and the zone."""
    file, download = series.sheet.file, context.download
    year = series.year or (None if download.start else year_in(file.stem))
    start = date(year, 1, 1) if year else download.start
    lack = "has no year" if series.clock.date else "has no timestamps"
    if start is None and context.key:
        raise InputError(
            f"{file}: {lack}. Put its year in the file's name, or give its first day "
            f"with {context.setting('start', '2030-01-01')}."
        )
    if year and not series.year:
        context.notes.append(f"{file.name}: {lack}, so it starts on 1 January {year}.")
    assumed = assumed_zones(file.name, context)[0]
    if context.key and not (download.timezone or context.set_zone):
        assumed.report(context)
    return start, year, download.timezone or assumed.zone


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
