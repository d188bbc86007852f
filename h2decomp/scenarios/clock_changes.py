"""Daylight saving time: every conversion between local clock time and UTC.

Times are minutes since 1970. A *local* time counts them as a wall clock shows them, so an hour
is skipped in spring and an hour is repeated in autumn.
"""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from h2decomp.common.arrays import Flags, Ints

NO_TIME = np.iinfo(np.int64).min
_DAY_MINUTES = 1440
_MINUTE = timedelta(minutes=1)
_EPOCH = datetime(1970, 1, 1)


def to_local(utc: Ints, timezone: str) -> Ints:
    """Return the local clock times of UTC times."""
    zone = ZoneInfo(timezone)

    def offsets(minutes: Ints) -> Ints:
        found = (_in_zone(minute, zone).utcoffset() or timedelta() for minute in minutes.tolist())
        return np.array([offset // _MINUTE for offset in found], np.int64)

    # Single times are looked up only on the few days on which the offset changes.
    days, day_of = np.unique(utc // _DAY_MINUTES, return_inverse=True)
    offset, next_offset = (offsets(_DAY_MINUTES * (days + later))[day_of] for later in (0, 1))
    changes = offset != next_offset
    offset[changes] = offsets(utc[changes])
    return utc + offset


def to_utc(local: Ints, timezone: str, is_second: Flags | bool = False) -> Ints:
    """Return the UTC times of local clock times, and `NO_TIME` for those that clocks skip.

    In the repeated hour, `is_second` picks the later of the two times. Elsewhere it has no effect.
    """
    candidates = []
    for nearby in (local - _DAY_MINUTES, local + _DAY_MINUTES):
        utc = local - (to_local(nearby, timezone) - nearby)
        candidates.append(np.where(to_local(utc, timezone) == local, utc, NO_TIME))
    earlier, later = candidates
    return np.where((earlier == NO_TIME) | (is_second & (later != NO_TIME)), later, earlier)


def utc_minute(local: datetime, timezone: str) -> int:
    """Return the UTC time of one local time. A skipped time keeps the offset before the change."""
    return round(local.replace(tzinfo=ZoneInfo(timezone)).timestamp() / 60)


def local_datetime(utc: int, timezone: str) -> datetime:
    """Return the local clock time of one UTC time. Its `fold` is 1 in the repeated hour."""
    return _in_zone(utc, ZoneInfo(timezone)).replace(tzinfo=None)


def local_hour_start(utc_hour: int, timezone: str) -> datetime:
    """Return the local start of a UTC hour, rounded up where the zone is off by half an hour."""
    local = local_datetime(60 * utc_hour, timezone)
    return local + (-local.minute % 60) * _MINUTE


def local_day(midnight: datetime, timezone: str) -> range:
    """Return the UTC minutes of a local day, which has 23, 24 or 25 hours."""
    return range(*(utc_minute(midnight + timedelta(days=later), timezone) for later in (0, 1)))


def daylight_saving(local: datetime, timezone: str) -> timedelta:
    """Return how far the clocks are ahead of the zone's standard time."""
    return ZoneInfo(timezone).dst(local) or timedelta()


def standard_offset_minutes(local: datetime, timezone: str) -> int:
    """Return the zone's offset from UTC without daylight saving time."""
    offset = ZoneInfo(timezone).utcoffset(local) or timedelta()
    return (offset - daylight_saving(local, timezone)) // _MINUTE


def have_same_offsets(timezone: str, other: str) -> bool:
    """Return whether two zones show the same time in both winter and summer."""
    days = (datetime(2025, 1, 1), datetime(2025, 7, 1))
    return all(utc_minute(day, timezone) == utc_minute(day, other) for day in days)


def _in_zone(utc: int, zone: ZoneInfo) -> datetime:
    return zone.fromutc((_EPOCH + utc * _MINUTE).replace(tzinfo=zone))
