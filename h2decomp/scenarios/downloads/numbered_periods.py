"""Hours and settlement periods that are numbered from midnight."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from h2decomp.common.arrays import Flags, Ints
from h2decomp.scenarios.clock_changes import NO_TIME, local_day, to_utc
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.downloads.time_columns import TimeColumns
from h2decomp.scenarios.tables.cells import header_text
from h2decomp.scenarios.tables.sheet import Column
from h2decomp.scenarios.tables.timestamp_parsing import TimestampError

DAY_MINUTES = 1440
_NUMBER = re.compile(r"(?:h|he|hr|hour|sp)? ?(\d{1,3})(?:[.,]0+)?(?:h|[abx*])?", re.IGNORECASE)


@dataclass(frozen=True)
class Periods:
    """Where in its day each row starts, going by its number."""

    midnights: Ints
    after_midnight: Ints
    """Minutes after midnight, which may be elapsed time or the time on the clock."""
    counts_from_one: bool
    is_always_elapsed: bool
    """Settlement periods run on through a clock change, but hours may follow the clock."""

    def on_days_of_clock_change(self, utc: Ints, has_value: Flags, zone: str) -> Ints:
        """Correct `utc`, which reads each number as a clock time, where it counts elapsed time.

        A number beyond the end of its day gets `NO_TIME`.
        """
        utc = np.where(self.after_midnight < DAY_MINUTES, utc, NO_TIME)
        for midnight in np.unique(self.midnights).tolist():
            day = local_day(datetime(1970, 1, 1) + timedelta(minutes=midnight), zone)
            if len(day) == DAY_MINUTES:
                continue
            rows = self.midnights == midnight
            own = self.after_midnight[rows & has_value]
            if not len(own) or own.max() >= len(day):
                continue
            is_on_no_clock = own.max() >= DAY_MINUTES or NO_TIME in to_utc(midnight + own, zone)
            if is_on_no_clock or (self.is_always_elapsed and len(np.unique(own)) == len(own)):
                elapsed = self.after_midnight[rows]
                utc[rows] = np.where(elapsed < len(day), day.start + elapsed, NO_TIME)
        return utc


def periods_of(midnights: Ints, clock: TimeColumns, portal: Portal) -> Periods | None:
    column = clock.hour_number or clock.period_number
    if column is None:
        return None
    numbers = _whole_numbers(column, 25 if clock.hour_number else 300)
    first = min(int(numbers.min()), 1)
    minutes = 60 if clock.hour_number else portal.period_minutes or _lengths(midnights, numbers)
    starts = (numbers - first) * minutes
    if clock.minute:
        starts += _whole_numbers(clock.minute, 59)
    elif clock.interval_number:
        parts = _whole_numbers(clock.interval_number, 12)
        parts -= min(parts.min(), 1)
        if (count := int(parts.max()) + 1) not in (1, 2, 4, 6, 12):
            cause = f"an hour cannot have {count} intervals. Give every interval of an hour"
            raise TimestampError(int(parts.argmax()), cause)
        starts += parts * (60 // count)
    return Periods(midnights, starts, first == 1, bool(np.all(minutes < 60)))


def _whole_numbers(column: Column, most: int) -> Ints:
    number_of = {}
    for cell in dict.fromkeys(column.cells):
        found = _NUMBER.fullmatch(text := header_text(cell))
        if not found or int(found[1]) > most:
            raise TimestampError(
                next(row for row, one in enumerate(column.cells) if header_text(one) == text),
                f"its {column.header}, {text[:40]!r}, is not a number from 0 to {most}. "
                "Number them from 0 or 1",
            )
        number_of[cell] = int(found[1])
    return np.array([number_of[cell] for cell in column.cells])


def _lengths(midnights: Ints, numbers: Ints) -> Ints:
    """Infer the length of each row's period from the number of periods in a whole day."""
    days, day_of = np.unique(midnights, return_inverse=True)
    most = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(most, day_of, numbers)
    lengths = np.zeros(len(days), dtype=np.int64)
    for minutes in (60, 30, 15, 5):
        lengths[(most * minutes >= 23 * 60) & (most * minutes <= 25 * 60)] = minutes
    if not lengths.any() or most.max() * lengths[lengths > 0].min() > 25 * 60:
        raise TimestampError(
            int(numbers.argmax()),
            f"the periods are numbered up to {most.max()}, which does not show how long one is. "
            "Give whole days, or add timestamps",
        )
    # Markets have moved to shorter periods, never back, so a later day with fewer is a part.
    finest = lengths[lengths > 0].min()
    lengths[(lengths == 0) | (np.arange(len(days)) > (lengths == finest).argmax())] = finest
    return lengths[day_of]
