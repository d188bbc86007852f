"""Timestamps as people write them, and the check that they are one an hour."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from h2decomp.arrays import Floats, Stamps
from h2decomp.scenarios.timeline import Timeline, steady_times

_CLOCK = re.compile(
    r"(?<![\d:+])(\d{1,2})[:h](\d{2})(?::(\d{2})(?:[.,]\d+)?)?\s*([ap])?(?:\.?m\.?)?"
    r"(?:\s*(z|utc|gmt)|([+-])(\d{2}):?(\d{2})?$)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{2,4}|\d{4}([-/.])\d{1,2}\2\d{1,2}|^\d{8}T"
    r"|\d{1,2}\.?[- ][^\W\d]{3,9}\.?[- ]\d{2,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4}"
)
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_DAYS_TO_EPOCH = 25_569


class StampError(ValueError):
    """The stamps are not one an hour, from this row on."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


@dataclass(frozen=True)
class Order:
    """What a table's index says of its rows."""

    timeline: Timeline | None = None
    is_reversed: bool = False


def is_time(cell: object) -> bool:
    if isinstance(cell, str):
        return len(cell) < 60 and bool(_DATE.search(cell) or _CLOCK.match(cell.strip()))
    return isinstance(cell, date | time | timedelta)


def has_date(cell: object) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and bool(_DATE.search(cell)))


def stamps_from_numbers(values: Floats) -> list[datetime] | None:
    """Spreadsheet serial dates or Unix times, if the numbers are such."""
    low, high = values.min(), values.max()
    if 20_000 < low < high < 80_000:
        minutes = np.round((values - _SPREADSHEET_DAYS_TO_EPOCH) * 1440)
        return [_EPOCH + timedelta(minutes=minute) for minute in minutes]
    for per_second in (1, 1e3):
        if 1e8 < low / per_second < high / per_second < 5e9:
            return [datetime.fromtimestamp(value / per_second, UTC) for value in values]
    return None


def order_of_stamps(cells: Sequence[Any], clock: Sequence[Any] | None, timezone: str) -> Order:
    """Check the stamps. `clock` is a separate column with the time of day."""
    orders, errors = [], []
    has_text = any(isinstance(cell, str) and not re.match(r"\s*\d{4}", cell) for cell in cells[:9])
    for day_first in (True, False) if has_text else (True,):
        try:
            stamps = [_parse(cell, day_first, row) for row, cell in enumerate(cells)]
            if clock is not None:
                stamps = [
                    datetime.combine(stamp, time()) + _time_of_day(cell, row)
                    for row, (stamp, cell) in enumerate(zip(stamps, clock, strict=True))
                ]
            orders.append(_order(stamps, timezone))
        except StampError as error:
            errors.append(error)
    if not orders:
        raise max(errors, key=lambda error: error.row)
    # A day of 01/02/2030 reads both ways, so its date stays unknown.
    return orders[0] if orders[0] == orders[-1] else Order(None, orders[0].is_reversed)


def _parse(cell: Any, day_first: bool, row: int) -> datetime:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    text = str(cell).strip()
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        clock = _CLOCK.search(text)
    day = _day(text[: clock.start()].rstrip("Tt ,") if clock else text, day_first)
    if day is None:
        raise StampError(row, f"{text!r} is no timestamp. Write it like 2030-01-31 13:00")
    if clock is None:
        return day
    stamp = day + _since_midnight(clock)
    if clock[6]:
        stamp -= int(f"{clock[6]}1") * timedelta(hours=int(clock[7]), minutes=int(clock[8] or 0))
    return stamp.replace(tzinfo=UTC) if clock[5] or clock[6] else stamp


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> datetime | None:
    from dateutil import parser

    if not (_DATE.search(text) or re.fullmatch(r"\d{8}", text)):
        return None
    try:
        day: datetime = parser.parse(text, dayfirst=day_first and not re.match(r"\d{4}", text))
    except (ValueError, OverflowError):
        return None
    return day


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour = int(clock[1]) % 12 + 12 * (clock[4] in "pP") if clock[4] else int(clock[1])
    return timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))


def _time_of_day(cell: Any, row: int) -> timedelta:
    if isinstance(cell, timedelta):
        return cell
    if clock := _CLOCK.search(str(cell)):
        return _since_midnight(clock)
    raise StampError(row, f"{cell!r} is no time of day. Write it like 13:00")


def _order(stamps: list[datetime], timezone: str) -> Order:
    is_instant = stamps[0].tzinfo is not None
    seconds = [
        stamp.timestamp() if stamp.tzinfo else (stamp - _EPOCH).total_seconds() for stamp in stamps
    ]
    # Spreadsheets store 13:00 as 12:59:59.999.
    times = np.round(np.array(seconds) / 60).astype(np.int64).astype("datetime64[m]")
    if not np.datetime64("1800") < times.min() <= times.max() < np.datetime64("2400"):
        raise StampError(0, "the stamps are not of this era. Write them like 2030-01-31 13:00")
    is_reversed = bool(times[0] > times[-1])
    try:
        timeline = _timeline(times[::-1] if is_reversed else times, is_instant, timezone)
    except StampError as error:
        error.row = len(times) - 1 - error.row if is_reversed else error.row
        raise
    return Order(timeline, is_reversed)


def _timeline(times: Stamps, is_instant: bool, timezone: str) -> Timeline:
    """The timeline that gives these stamps: with clock changes or none, 29 February or none."""
    zone, hours = ZoneInfo(timezone), len(times)
    first: datetime = times[0].item()
    days_only = hours > 1 and bool((times == times.astype("datetime64[D]")).all())
    if is_instant:
        steady_start = first.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None)
    else:
        # A clock that never changes is taken to be the zone's standard time.
        steady_start = first + (zone.dst(first) or timedelta())
    furthest = 0
    for skips in (False, True):
        steady = Timeline(steady_start, hours, timezone, skips)
        candidates = [(steady, steady_times(first, hours, skips))]
        if not is_instant:
            wall_clock = Timeline(first, hours, timezone, skips)
            candidates.insert(0, (wall_clock, wall_clock.local_times()))
        for timeline, expected in candidates:
            differs = (expected.astype("datetime64[D]") if days_only else expected) != times
            if not differs.any():
                return timeline
            furthest = max(furthest, int(differs.argmax()))
    raise StampError(furthest, _misstep(times[furthest - 1], times[furthest], timezone))


def _misstep(before: np.datetime64, after: np.datetime64, timezone: str) -> str:
    minutes = int((after - before) / np.timedelta64(1, "m"))
    step = f"{str(after).replace('T', ' ')} follows {str(before).replace('T', ' ')}"
    if 0 < minutes < 60:
        return f"{step}: the rows are not hourly. Average them to one row an hour"
    if minutes > 60:
        return f"{step}: hours are missing. Add their rows (clocks change as in {timezone})"
    return f"{step}: an hour repeats or is out of order. Keep one row an hour, sorted by time"
