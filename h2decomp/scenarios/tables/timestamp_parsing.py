"""Parsing dates and times in the formats that people and data portals use."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from h2decomp.common.arrays import Floats, Ints

T = TypeVar("T")

_CLOCK = re.compile(
    r"(?<![\d:+])(\d{1,2})[:h](\d{2})(?::(\d{2})(?:[.,]\d+)?)?\s*(?:([ap])(?:\.? ?m\.?|\b))?"
    r"(?:\s*(z|utc|gmt)\b(?![+-])|(?: ?(?:utc|gmt)?(?=[+-]\d{4}$|\+)|utc|gmt)?"
    r"([+-])(\d{2}):?(\d{2})?$)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{2,4}|\d{4}([-/.])\d{1,2}\2\d{1,2}|^\d{8}[T: ]\d\d"
    r"|(?<!\d)\d{1,2}\.?[- ][^\W\d]{3,10}\.?[- ]\d{2,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4}"
    # Only with a month's name: "2018 draw 12" names a scenario.
    r"|\d{4}\.?[- ](?i:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[^\W\d]*\.?[- ]\d\d"
)
_HOUR_RANGE = re.compile(r"([01]?\d|2[0-3])\s?[-\u2013]\s?([01]?\d|2[0-4])")
_BARE_HOUR = re.compile(r"(\S+\d[-/.]\d+) ([01]?\d|2[0-4])[*x]?", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"\D*(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d\d|\d{4})\D*")
_FOREIGN_MONTHS = {
    "jan": "janv|jän|ene", "feb": "févr|fev", "mar": "mär|mrz|mars", "apr": "avr|abr",
    "may": "mai|mayo", "jun": "jun|juin", "jul": "jul|juil", "aug": "aoû|aou|ago", "sep": "se[pt]",
    "oct": "okt|oct|out", "nov": "nov", "dec": "dez|déc|dic",
}  # fmt: skip
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_DAYS_TO_EPOCH = 25_569


class TimestampError(ValueError):
    """A timestamp is invalid or out of sequence at `row`."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def is_time(cell: object) -> bool:
    if isinstance(cell, str):
        if len(cell) >= 70:
            return False
        return bool(_DATE.search(cell) or _CLOCK.match(cell.strip())) or is_hour_range(cell)
    return isinstance(cell, date | time | timedelta)


def has_date(cell: object) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and bool(_DATE.search(cell[:200])))


def date_in(text: str) -> str | None:
    """Return the first date that a line of text mentions."""
    found = _DATE.search(text[:500])
    return found[0] if found else None


def is_hour_range(cell: str) -> bool:
    """Return whether a cell names an hour by both its ends, such as 07 - 08."""
    found = _HOUR_RANGE.fullmatch(cell.strip())
    return bool(found and (int(found[2]) - int(found[1])) % 24 == 1)


def is_range(cell: object) -> bool:
    """Return whether a cell gives both the start and the end of an interval."""
    text = str(cell)
    return is_hour_range(text) or bool(re.search(r"\d:\d\d.*\s[-\u2013]\s.*\d:\d\d", text))


def timestamps_from_numbers(values: Floats) -> list[datetime] | None:
    """Convert spreadsheet serial dates or Unix times, or return `None` for other numbers."""
    low, high = values.min(), values.max()
    if 20_000 < low < high < 80_000:
        minutes = np.round((values - _SPREADSHEET_DAYS_TO_EPOCH) * 1440)
        return [_EPOCH + timedelta(minutes=minute) for minute in minutes]
    for per_second in (1, 1e3):
        if 1e8 < low / per_second < high / per_second < 5e9:
            return [datetime.fromtimestamp(value / per_second, UTC) for value in values]
    return None


def in_either_date_order(read: Callable[[bool], T], day_firsts: Iterable[bool]) -> list[T]:
    """Return what `read` gives for each date order that works: day first, month first or both.

    If none works, raise the error of the one that got furthest down the file.
    """
    results, errors = [], []
    for day_first in day_firsts:
        try:
            results.append(read(day_first))
        except TimestampError as error:
            errors.append(error)
    if not results:
        raise max(errors, key=lambda error: error.row)
    return results


def is_year_first(cell: object) -> bool:
    """Return whether the date order is certain: the cell starts with a year, or is not text."""
    return not isinstance(cell, str) or bool(re.match(r"\s*\d{4}", cell))


def minutes_of(stamps: list[datetime]) -> Ints:
    """Count minutes since 1970: in UTC if a timestamp has an offset, and else in local time."""
    seconds = [
        stamp.timestamp() if stamp.tzinfo else (stamp - _EPOCH).total_seconds() for stamp in stamps
    ]
    # Spreadsheets store 13:00 as 12:59:59.999.
    minutes: Ints = np.round(np.array(seconds) / 60).astype(np.int64)
    times = minutes.astype("datetime64[m]")
    if (odd := (times <= np.datetime64("1800")) | (times >= np.datetime64("2250"))).any():
        cause = "the timestamp's year is not between 1800 and 2250. Write it like 2030-01-31 13:00"
        raise TimestampError(int(odd.argmax()), cause)
    return minutes


def parse_timestamp(cell: Any, day_first: bool, row: int) -> datetime:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    text = " ".join(str(cell).split())
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        clock = _CLOCK.search(text)
    if clock is None and (bare := _BARE_HOUR.fullmatch(text[:70])):
        return parse_timestamp(f"{bare[1]} {bare[2]}:00", day_first, row)
    day = _day(text[: clock.start()].rstrip("Tt ,") if clock else text, day_first)
    if day is None or not 1 < day.year < 9999:
        raise TimestampError(
            row, f"{text[:70]!r} is not a timestamp. Write it like 2030-01-31 13:00"
        )
    if clock is None:
        return day
    stamp = day + _since_midnight(clock)
    if clock[6]:
        stamp -= int(f"{clock[6]}1") * timedelta(hours=int(clock[7]), minutes=int(clock[8] or 0))
    return stamp.replace(tzinfo=UTC) if clock[5] or clock[6] else stamp


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> datetime | None:
    from dateutil import parser

    if len(text) > 70 or not (_DATE.search(text) or re.fullmatch(r"\d{8}", text)):
        return None
    try:
        # The parser would swap a day and a month that do not fit, without a word.
        if parts := _DAY_AND_MONTH.fullmatch(text):
            first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
            year += 0 if year > 99 else 2000 if year < 70 else 1900
            return datetime(year, *((second, first) if day_first else (first, second)))
        for month, foreign in _FOREIGN_MONTHS.items():
            text = re.sub(rf"\b({foreign})[^\W\d]*\.?", month, text, flags=re.IGNORECASE)
        day: datetime = parser.parse(text, dayfirst=not is_year_first(text), ignoretz=True)
    except (ValueError, OverflowError):
        return None
    return day


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour = int(clock[1]) % 12 + 12 * (clock[4] in "pP") if clock[4] else int(clock[1])
    return timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))


def time_of_day(cell: Any, row: int) -> timedelta:
    if isinstance(cell, timedelta):
        return cell
    if clock := _CLOCK.search(str(cell)):
        return _since_midnight(clock)
    if is_hour_range(str(cell)):
        return timedelta(hours=int(re.split(r"\D", str(cell).strip())[0]))
    raise TimestampError(row, f"{cell!r} is not a time of day. Write it like 13:00")
