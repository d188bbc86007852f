"""The time of each row of a download, in minutes since 1970 in UTC."""

import contextlib
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from h2decomp.common.arrays import Flags, Ints
from h2decomp.common.errors import InputError
from h2decomp.scenarios.clock_changes import NO_TIME, standard_offset_minutes
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.layout import SeriesRows
from h2decomp.scenarios.downloads.local_times import LocalTimes
from h2decomp.scenarios.downloads.numbered_periods import DAY_MINUTES, Periods, periods_of
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.downloads.time_columns import TimeColumns, stated_edge
from h2decomp.scenarios.downloads.undated_rows import consecutive_hours, in_typical_year
from h2decomp.scenarios.downloads.zones import offset_minutes, possible_zones, shown
from h2decomp.scenarios.tables.cells import header_text
from h2decomp.scenarios.tables.sheet import Column
from h2decomp.scenarios.tables.timestamp_parsing import (
    TimestampError,
    in_either_date_order,
    is_range,
    is_year_first,
    minutes_of,
    parse_timestamp,
    time_of_day,
)


@dataclass(frozen=True)
class RowTimes:
    minutes: Ints
    """The time of each row, or `NO_TIME` for an empty row such as the hour skipped in spring."""
    zone: str | None
    """The time zone of the timestamps, or `None` if there are none and no year is known."""
    marks_interval_end: bool = False


def row_times(
    series: SeriesRows, has_value: Flags, portal: Portal, context: ReadContext
) -> RowTimes:
    date = series.clock.date
    if date is None or (series.year and not series.clock.has_year):
        return RowTimes(*consecutive_hours(series, has_value, context))
    try:
        return _dated_times(series, date, has_value, portal, context)
    except TimestampError as error:
        if not series.clock.has_year:  # such as days or hours that count through the year
            return RowTimes(*consecutive_hours(series, has_value, context))
        raise InputError(f"{series.sheet.place(error.row, date)}: {error}.") from None


def _dated_times(
    series: SeriesRows, date: Column, has_value: Flags, portal: Portal, context: ReadContext
) -> RowTimes:
    clock, file = series.clock, series.sheet.file.name
    minutes, has_offset = _timestamps(date, portal, context)
    # A settlement day starts at local midnight, even if it is written with a Z.
    has_offset &= not (clock.period_number and portal.period_minutes)
    periods = periods_of(minutes, clock, portal)
    ends_at_24 = False
    if periods:
        minutes = minutes + periods.after_midnight
    elif clock.time_of_day:
        after_midnight = _times_of_day(clock.time_of_day, minutes)
        ends_at_24 = after_midnight.min() > 0 and after_midnight.max() == DAY_MINUTES
        minutes = minutes + after_midnight
    else:
        ends_at_24 = _runs_to_24(date, minutes)
    if series.year:
        if not np.isin(np.diff(minutes), (0, 60, 120)).all():
            cause = "a table with a column for each year needs a row for every hour, in order"
            raise TimestampError(0, cause)
        return RowTimes(*consecutive_hours(series, has_value, context))
    step = 0 if periods else _step_after_midnight(minutes)
    is_end = _marks_interval_end(clock, periods, ends_at_24 or 0 < step < 60, file, portal, context)
    # Hours from 01:00 to 00:00 are also what a year of UTC looks like in Central Europe.
    if step == 60 and not (is_end or has_offset or context.download.stamps):
        context.warnings.append(
            f"{file}: its timestamps run from 01:00 to 00:00, and are read as the start of each "
            f"hour. If they mark its end, add {context.setting('stamps', 'end')}."
        )
    if not clock.has_year:
        if len(np.unique(minutes)) < len(minutes):  # several years, or a repeated hour
            return RowTimes(*consecutive_hours(series, has_value, context))
        # An interval that ends at midnight belongs to the day before, also at the year's end.
        utc, name = in_typical_year(series, minutes - is_end, portal, context)
        return RowTimes(utc + is_end, name, is_end)
    if not has_offset and (offsets := _offsets(clock.zone_label)) is not None:
        minutes, has_offset = minutes - offsets, True
    if has_offset:
        if given := context.download.timezone:
            context.notes.append(
                f"{file}: its timestamps state their offset from UTC, so timezone "
                f"({shown(given)}) does not move them."
            )
        return RowTimes(minutes, "UTC", is_end)
    local = LocalTimes(minutes, has_value, clock, periods, is_end)
    utc, zone = local.in_utc(possible_zones(series.sheet, clock, portal, context))
    _refuse_skipped_times(local, utc, zone.zone, context)
    zone.report(context)
    return RowTimes(utc, zone.local_zone or zone.zone, is_end)


def _timestamps(column: Column, portal: Portal, context: ReadContext) -> tuple[Ints, bool]:
    """Parse a column into minutes since 1970, and say whether they carry an offset from UTC."""
    cells = column.cells
    # 13:00-14:00 is an hour, not an offset, if the "offset" keeps changing.
    ends = {found[0] for cell in cells[:3000] if (found := re.search(r"-\d\d:\d\d$", str(cell)))}
    if len(ends) > 2:
        cells = [re.sub(r"-\d\d:\d\d$", "", str(cell)) for cell in cells]
    # Equal instants compare equal only as text, in the hour that clocks repeat.
    keys = cells if column.types == {str} else list(map(str, cells))
    first_rows = {key: row for row, key in reversed(list(enumerate(keys)))}
    rows = sorted(first_rows.values())

    def read(day_first: bool) -> list[datetime]:
        return [parse_timestamp(cells[row], day_first, row) for row in rows]

    stamps = None
    order = context.download.date_order
    is_known = order or all(is_year_first(cells[row]) for row in rows)
    usual = "day_first" if re.match(r"\D*\d+\.", str(cells[0])) else portal.date_order
    if usual and not is_known:
        with contextlib.suppress(TimestampError):
            stamps = read(usual == "day_first")
    if stamps is None:
        orders = [order != "month_first"] if is_known else [True, False]
        readings = in_either_date_order(read, orders)
        stamps = readings[0]
        for row, one, other in zip(rows, stamps, readings[-1], strict=True):
            if one != other:
                raise TimestampError(
                    row,
                    f"the date order is ambiguous: {cells[row]!r} could be {one:%d %B} or "
                    f"{other:%d %B}. Say which with "
                    f"{context.setting('date_order', 'day_first')}, or month_first",
                )
    has_offset = [stamp.tzinfo is not None for stamp in stamps]
    try:
        if len(set(has_offset)) > 1:
            cause = "some timestamps have an offset and some have none. Write them all alike"
            raise TimestampError(has_offset.index(not has_offset[0]), cause)
        minute_of = dict(zip((keys[row] for row in rows), minutes_of(stamps).tolist(), strict=True))
    except TimestampError as error:
        error.row = rows[error.row]
        raise
    return np.array([minute_of[key] for key in keys]), has_offset[0]


def _times_of_day(column: Column, midnights: Ints) -> Ints:
    minute_of = {}
    for row, cell in enumerate(column.cells):
        if cell not in minute_of:
            minute_of[cell] = round(time_of_day(cell, row) / timedelta(minutes=1))
            if not 0 <= minute_of[cell] <= DAY_MINUTES:
                raise TimestampError(row, f"{cell} is not a time of day. Write it like 13:00")
    minutes: Ints = np.array([minute_of[cell] for cell in column.cells])
    # A day that runs from 01:00 to 00:00 means 24:00 by its last row.
    rows = np.flatnonzero(minutes == 0)
    follows_evening = (midnights[rows - 1] == midnights[rows]) & (minutes[rows - 1] >= 23 * 60)
    if 0 not in rows and follows_evening.all() and not is_range(column.cells[0]):
        minutes[rows] = DAY_MINUTES
    return minutes


def _runs_to_24(column: Column, minutes: Ints) -> bool:
    """Return whether every midnight is written as 24:00, which only the end of an interval is."""
    midnights = [str(column.cells[row]) for row in np.flatnonzero(minutes % DAY_MINUTES == 0)]
    return bool(midnights) and all(
        re.search(r"[ T]24(:00|$)", text) and not is_range(text) for text in midnights
    )


def _step_after_midnight(minutes: Ints) -> int:
    """Return the time step if whole days start one step late and end at midnight, or else 0."""
    times = np.unique(minutes)
    if len(times) < 24 or times[-1] % DAY_MINUTES or times[0] % DAY_MINUTES != times[1] - times[0]:
        return 0
    return int(times[1] - times[0])


def _marks_interval_end(
    clock: TimeColumns,
    periods: Periods | None,
    ends_at_midnight: bool,
    file: str,
    portal: Portal,
    context: ReadContext,
) -> bool:
    given, column = context.download.stamps, clock.within_day or clock.date
    assert column is not None
    if (periods and periods.counts_from_one) or is_range(column.cells[0]):
        if given == "end":
            context.notes.append(
                f"{file}: each row names a whole interval, so stamps does not move them."
            )
        return False
    stated = stated_edge(column.header)
    if stated is None and (ends_at_midnight or portal.marks_interval_end):
        stated = "end"
    if given and stated and given != stated:
        context.warnings.append(
            f"{file}: its timestamps seem to mark the {stated} of each interval, but they are read "
            f"as the {given}, because stamps says so."
        )
    elif stated == "end" and not given:
        context.notes.append(f"{file}: its timestamps mark the end of each interval.")
    return (given or stated) == "end"


def _offsets(labels: Column | None) -> Ints | None:
    """Return each row's offset from UTC in minutes, if a column gives them."""
    if labels is None:
        return None
    offset_of = {cell: offset_minutes(header_text(cell)) for cell in set(labels.cells)}
    if None in offset_of.values():
        return None
    return np.array([offset_of.get(cell, 0) for cell in labels.cells])


def _refuse_skipped_times(local: LocalTimes, utc: Ints, zone: str, context: ReadContext) -> None:
    skipped = (utc == NO_TIME) & local.has_value
    if not skipped.any():
        return
    row = int(skipped.argmax())
    if local.periods and local.periods.after_midnight[row] >= DAY_MINUTES:
        raise TimestampError(
            row,
            f"its number lies beyond the end of that day in {shown(zone)}. If clocks go back on "
            f"that day, name their zone with {context.setting('timezone', 'ZONE')}",
        )
    standard = standard_offset_minutes(local.minutes[row].astype("datetime64[m]").item(), zone)
    raise TimestampError(
        row,
        f"has a value, but clocks in {zone} skip this hour. If the file keeps one UTC offset, "
        f"add {context.setting('timezone', f'UTC{standard / 60:+g}')}; otherwise empty the row",
    )
