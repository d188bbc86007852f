"""Which local hour each row of a scenario is."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from h2decomp.common.arrays import Ints, Stamps

HOURS_A_YEAR = 8760
_HOUR = np.timedelta64(60, "m")


@dataclass(frozen=True)
class Timeline:
    """Consecutive hours, seen from a time zone."""

    start: datetime
    """The local time at which the first hour starts."""
    hours: int
    timezone: str
    skips_leap_day: bool = False

    def in_year(self, year: int) -> "Timeline":
        """The same dates in another year. A table of whole common years leaves out 29 February."""
        day = min(self.start.day, 28) if self.start.month == 2 else self.start.day
        skips = self.skips_leap_day or self.hours % HOURS_A_YEAR == 0
        return replace(self, start=self.start.replace(year=year, day=day), skips_leap_day=skips)

    def seen_from(self, timezone: str) -> "Timeline":
        """The same instants."""
        start = self.start.replace(tzinfo=ZoneInfo(self.timezone)).astimezone(ZoneInfo(timezone))
        return replace(self, start=start.replace(tzinfo=None), timezone=timezone)

    def local_times(self) -> Stamps:
        return _local_times(self)

    def month_weekday_hour(self) -> tuple[Ints, Ints, Ints]:
        """January and Monday are 1."""
        times = self.local_times()
        days = times.astype("datetime64[D]")
        months = times.astype("datetime64[M]").astype(np.int64) % 12 + 1
        weekdays = (days.astype(np.int64) + 3) % 7 + 1  # 1970-01-01 was a Thursday
        return months, weekdays, ((times - days) // _HOUR).astype(np.int64)


def minute_of(local: datetime, timezone: str) -> int:
    """Since 1970, in UTC."""
    return round(local.replace(tzinfo=ZoneInfo(timezone)).timestamp() / 60)


def local_time_at(hour: int, timezone: str) -> datetime:
    """The local start of an hour that is counted from 1970 in UTC."""
    local = datetime.fromtimestamp(3600 * hour, ZoneInfo(timezone))
    # Some zones are half an hour off UTC's hours.
    return (local + timedelta(minutes=-local.minute % 60)).replace(tzinfo=None)


def have_same_offsets(timezone: str, other: str) -> bool:
    days = (datetime(2025, 1, 1), datetime(2025, 7, 1))
    return all(minute_of(day, timezone) == minute_of(day, other) for day in days)


def year_in(name: str) -> int | None:
    """The year that a header or a file's name mentions first."""
    found = re.search(r"(?<!\d)(19|20|21)\d\d(?!\d)", name)
    return int(found[0]) if found else None


def steady_times(start: datetime, hours: int, skips_leap_day: bool) -> Stamps:
    """The hours of a clock that never changes."""
    times = np.datetime64(start, "m") + np.arange(_with_spare(hours)) * _HOUR
    return _first(hours, times, skips_leap_day)


@lru_cache(maxsize=256)
def _local_times(timeline: Timeline) -> Stamps:
    zone = ZoneInfo(timeline.timezone)
    first = timeline.start.replace(tzinfo=zone).astimezone(UTC)
    count = _with_spare(timeline.hours)
    offsets = [(first + timedelta(hours=h)).astimezone(zone).utcoffset() for h in range(count)]
    minutes = np.array([int(offset.total_seconds()) // 60 if offset else 0 for offset in offsets])
    times = np.datetime64(first.replace(tzinfo=None), "m") + np.arange(count) * _HOUR
    return _first(timeline.hours, times + minutes.astype("timedelta64[m]"), timeline.skips_leap_day)


def _with_spare(hours: int) -> int:
    return hours + 24 * (hours // HOURS_A_YEAR + 1)


def _first(hours: int, times: Stamps, skips_leap_day: bool) -> Stamps:
    if skips_leap_day:
        months = times.astype("datetime64[M]")
        day = (times.astype("datetime64[D]") - months).astype(np.int64) + 1
        times = times[(months.astype(np.int64) % 12 != 1) | (day != 29)]
    return times[:hours]
