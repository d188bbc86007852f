"""Checking that a scenario table's timestamps are consecutive hours."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time
from typing import Any

import numpy as np

from h2decomp.common.arrays import Stamps
from h2decomp.scenarios.clock_changes import daylight_saving, local_datetime
from h2decomp.scenarios.tables.timestamp_parsing import (
    TimestampError,
    in_either_date_order,
    is_year_first,
    minutes_of,
    parse_timestamp,
    time_of_day,
)
from h2decomp.scenarios.timeline import Timeline


@dataclass(frozen=True)
class RowOrder:
    """The dates and the direction of a table's rows, as far as its index shows them."""

    timeline: Timeline | None = None
    is_reversed: bool = False
    has_utc_offset: bool = False
    """Whether the timestamps carry their own offset from UTC."""


def check_hourly_index(
    cells: Sequence[Any], clock: Sequence[Any] | None, timezone: str, is_utc: bool = False
) -> RowOrder:
    """Check that the timestamps are hourly.

    `clock` is a separate column with the time of day, and `is_utc` is what the header says.
    """

    def read(day_first: bool) -> RowOrder:
        stamps = [parse_timestamp(cell, day_first, row) for row, cell in enumerate(cells)]
        if clock is not None:
            stamps = [
                datetime.combine(stamp, time()) + time_of_day(cell, row)
                for row, (stamp, cell) in enumerate(zip(stamps, clock, strict=True))
            ]
        if is_utc:
            stamps = [stamp.replace(tzinfo=stamp.tzinfo or UTC) for stamp in stamps]
        return _order(stamps, timezone)

    is_known = all(map(is_year_first, cells[:9]))
    orders = in_either_date_order(read, [True] if is_known else [True, False])
    # A day of 01/02/2030 reads both ways, so its date stays unknown.
    return orders[0] if orders[0] == orders[-1] else RowOrder(None, orders[0].is_reversed)


def _order(stamps: list[datetime], timezone: str) -> RowOrder:
    has_utc_offset = stamps[0].tzinfo is not None
    times = minutes_of(stamps).astype("datetime64[m]")
    is_reversed = bool(times[0] > times[-1])
    try:
        timeline = _timeline(times[::-1] if is_reversed else times, has_utc_offset, timezone)
    except TimestampError as error:
        error.row = len(times) - 1 - error.row if is_reversed else error.row
        raise
    return RowOrder(timeline, is_reversed, has_utc_offset)


def _timeline(times: Stamps, has_utc_offset: bool, timezone: str) -> Timeline:
    """Find the timeline of these timestamps, with or without clock changes and 29 February."""
    hours, first = len(times), times[0].item()
    days_only = hours > 1 and bool((times == times.astype("datetime64[D]")).all())
    if has_utc_offset:
        start = local_datetime(int(times[0].astype(np.int64)), timezone)
    else:
        # Timestamps that ignore the clock changes are read as the zone's standard time.
        start = first + daylight_saving(first, timezone)
    # Each candidate is the local start that it implies, and the clock that the timestamps follow.
    candidates = [(start, "UTC")] if has_utc_offset else [(first, timezone), (start, "UTC")]
    furthest = 0
    for skips_leap_day in (False, True):
        for local_start, clock in candidates:
            expected = Timeline(first, hours, clock, skips_leap_day).local_times()
            differs = (expected.astype("datetime64[D]") if days_only else expected) != times
            if not differs.any():
                return Timeline(local_start, hours, timezone, skips_leap_day)
            furthest = max(furthest, int(differs.argmax()))
    raise TimestampError(
        furthest, _describe_bad_step(times[furthest - 1], times[furthest], timezone)
    )


def _describe_bad_step(before: np.datetime64, after: np.datetime64, timezone: str) -> str:
    minutes = int((after - before) / np.timedelta64(1, "m"))
    step = f"{str(after).replace('T', ' ')} follows {str(before).replace('T', ' ')}"
    if 0 < minutes < 60:
        return f"{step}: the rows are not hourly. Average them to one row an hour"
    if minutes > 60:
        return f"{step}: hours are missing. Add their rows (clocks change as in {timezone})"
    return f"{step}: an hour repeats or is out of order. Keep one row an hour, sorted by time"
