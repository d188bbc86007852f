"""Time-slot network tariffs, and the French one."""

import re
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from itertools import product
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from h2decomp.study.fields import Cost, Section

Month = Annotated[int, Field(ge=1, le=12)]
Weekday = Annotated[int, Field(ge=1, le=7)]
HourSpan = Annotated[list[Annotated[int, Field(ge=0, le=24)]], Field(min_length=2, max_length=2)]


SUNDAY = 7
_LEAP_YEAR = 2000


def _day(text: Any) -> Any:
    """Check a day of every year, such as `12-25`, or of one year, such as `2018-03-30`."""
    if isinstance(text, date):
        return text.isoformat()[:10]
    found = re.fullmatch(r"(?:(\d{4})-)?(\d\d?)-(\d\d?)", str(text).strip())
    try:
        day = date(int(found[1] or _LEAP_YEAR), int(found[2]), int(found[3])) if found else None
    except ValueError:
        day = None
    if not (found and day):
        raise ValueError(
            f'{text!r} is not a day. Write the month first, as "12-25" or "2018-12-25"'
        )
    return day.isoformat()[0 if found[1] else 5 :]


Day = Annotated[str, BeforeValidator(_day)]


def day_code(day: str) -> int:
    """A day as one number that sorts by date: 1225, or 20181225 if it has a year."""
    return int(day.replace("-", ""))


class Times(Section):
    """The hours that meet all of these keys."""

    dates: list[Annotated[list[Day], Field(min_length=2, max_length=2)]] = []
    """Spans of days covered, such as `[["06-16", "07-31"]]`, with both ends. If empty, all."""
    months: list[Month] = list(range(1, 13))
    """Months covered; 1 is January."""
    weekdays: list[Weekday] = list(range(1, 8))
    """Days covered; 1 is Monday."""
    hours: list[HourSpan] = [[0, 24]]
    """Spans of local time covered, each `[from, until]`."""

    @model_validator(mode="after")
    def _spans_run_forward(self) -> Self:
        for start, end in self.hours:
            if start >= end:
                raise ValueError(
                    f"the hours [{start}, {end}] do not run forward. "
                    f"Write a span across midnight as two: [{start}, 24], [0, {end}]"
                )
        if any(len(day) > len("12-25") for span in self.dates for day in span):
            raise ValueError('a span of dates holds in every year. Write its days as "06-16"')
        return self

    def covers(self, day: int, weekday: int, hour: int) -> bool:
        """`day` is 100 times the month, plus the day of the month."""
        return (
            weekday in self.weekdays
            and any(start <= hour < end for start, end in self.hours)
            and self.covers_day(day)
        )

    def covers_day(self, day: int) -> bool:
        is_in_dates = not self.dates or any(_is_within(day, *span) for span in self.dates)
        return day // 100 in self.months and is_in_dates


def _is_within(day: int, first_day: str, last_day: str) -> bool:
    first, last = day_code(first_day), day_code(last_day)
    return first <= day <= last if first <= last else not last < day < first


class Slot(Times):
    """A time slot. An hour belongs to the first slot that covers it."""

    power_per_mw_year: Cost
    """Yearly charge for each MW subscribed in this slot above that in the previous slot."""
    energy_per_mwh: Cost
    """Charge for each MWh drawn."""
    also: list[Times] = []
    """Further times covered, each with its own `dates`, `months`, `weekdays` and `hours`."""

    def covers(self, day: int, weekday: int, hour: int) -> bool:
        moment = day, weekday, hour
        return super().covers(*moment) or any(times.covers(*moment) for times in self.also)


def first_uncovered_hour(slots: Collection[Slot]) -> tuple[int, int, int] | None:
    """The first day, weekday and hour that no slot covers, if there is one."""
    all_times = [times for slot in slots for times in (slot, *slot.also)]
    for day in distinct_days(slots):
        left = set(product(range(1, SUNDAY + 1), range(24)))
        for times in (one for one in all_times if one.covers_day(day)):
            for span in times.hours:
                left.difference_update(product(times.weekdays, range(*span)))
        if left:
            return day, *min(left)
    return None


def distinct_days(slots: Iterable[Slot]) -> list[int]:
    """The days on which some slot may start or stop: all others repeat the day before them."""
    spans = [span for slot in slots for times in (slot, *slot.also) for span in times.dates]
    days = [date(_LEAP_YEAR, month, 1) for month in range(1, 13)]
    for first, last in spans:
        days.append(date.fromisoformat(f"{_LEAP_YEAR}-{first}"))
        days.append(date.fromisoformat(f"{_LEAP_YEAR}-{last}") + timedelta(days=1))
    return sorted({100 * day.month + day.day for day in days})


_WINTER = [11, 12, 1, 2, 3]
_MONDAY_TO_SATURDAY = [1, 2, 3, 4, 5, 6]

# TURPE 7, medium voltage, long use, as of August 2025. Day hours vary by region.
TURPE_7 = {
    "peak": Slot(
        power_per_mw_year=35_330,
        energy_per_mwh=26.5,
        months=[12, 1, 2],
        weekdays=_MONDAY_TO_SATURDAY,
        hours=[[8, 10], [17, 19]],
    ),
    "winter_day": Slot(
        power_per_mw_year=32_300,
        energy_per_mwh=21.0,
        months=_WINTER,
        weekdays=_MONDAY_TO_SATURDAY,
        hours=[[8, 20]],
    ),
    "winter_night": Slot(power_per_mw_year=20_390, energy_per_mwh=14.7, months=_WINTER),
    "summer_day": Slot(
        power_per_mw_year=14_330, energy_per_mwh=9.2, weekdays=_MONDAY_TO_SATURDAY, hours=[[8, 20]]
    ),
    "summer_night": Slot(power_per_mw_year=11_560, energy_per_mwh=6.8),
}
