"""The local date and time of each row of a scenario."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

import numpy as np

from h2decomp.common.arrays import Ints, Stamps
from h2decomp.scenarios.clock_changes import local_datetime, to_local, utc_minute

HOURS_A_YEAR = 8760
HOURS_A_WEEK = 168
_HOUR = np.timedelta64(60, "m")


@dataclass(frozen=True)
class Timeline:
    """A run of consecutive hours in a time zone."""

    start: datetime
    """The local time at which the first hour starts."""
    hours: int
    timezone: str
    skips_leap_day: bool = False

    def in_year(self, year: int) -> "Timeline":
        """Move to the same dates in another year. Whole 8,760-hour years skip 29 February."""
        day = min(self.start.day, 28) if self.start.month == 2 else self.start.day
        skips = self.skips_leap_day or self.hours % HOURS_A_YEAR == 0
        return replace(self, start=self.start.replace(year=year, day=day), skips_leap_day=skips)

    def seen_from(self, timezone: str) -> "Timeline":
        """Return the same hours, expressed in another time zone."""
        start = local_datetime(utc_minute(self.start, self.timezone), timezone)
        return replace(self, start=start, timezone=timezone)

    def local_times(self) -> Stamps:
        return _local_times(self)

    def month_weekday_hour(self) -> tuple[Ints, Ints, Ints]:
        """Return each row's local month, weekday and hour. January and Monday are 1."""
        times = self.local_times()
        days = times.astype("datetime64[D]")
        months = times.astype("datetime64[M]").astype(np.int64) % 12 + 1
        weekdays = (days.astype(np.int64) + 3) % 7 + 1  # 1970-01-01 was a Thursday
        return months, weekdays, ((times - days) // _HOUR).astype(np.int64)

    def day_codes(self) -> Ints:
        """Return each row's local date as one number, such as 20181225."""
        times = self.local_times()
        months = times.astype("datetime64[M]")
        years, month = np.divmod(months.astype(np.int64), 12)
        days = (times.astype("datetime64[D]") - months).astype(np.int64) + 1
        codes: Ints = 10_000 * (1970 + years) + 100 * (month + 1) + days
        return codes


def year_in(name: str) -> int | None:
    """Return the first year that a header or a file's name mentions."""
    found = re.search(r"(?<!\d)(19|20|21)\d\d(?!\d)", name)
    return int(found[0]) if found else None


@lru_cache(maxsize=256)
def _local_times(timeline: Timeline) -> Stamps:
    # A spare day for each year makes up for every 29 February that is left out.
    count = timeline.hours + 24 * (timeline.hours // HOURS_A_YEAR + 1)
    utc = utc_minute(timeline.start, timeline.timezone) + 60 * np.arange(count)
    times = to_local(utc, timeline.timezone).astype("datetime64[m]")
    if timeline.skips_leap_day:
        months = times.astype("datetime64[M]")
        day = (times.astype("datetime64[D]") - months).astype(np.int64) + 1
        times = times[(months.astype(np.int64) % 12 != 1) | (day != 29)]
    return times[: timeline.hours]
