"""Converting a download's local times to UTC, in the zone that fits its clock changes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Flags, Ints
from h2decomp.scenarios.clock_changes import NO_TIME, to_utc
from h2decomp.scenarios.downloads.numbered_periods import Periods
from h2decomp.scenarios.downloads.time_columns import TimeColumns
from h2decomp.scenarios.downloads.zones import PossibleZone, is_standard_time
from h2decomp.scenarios.tables.cells import header_text

_YES = ("y", "yes", "true", "1", "x", "j", "ja")


@dataclass(frozen=True)
class LocalTimes:
    """The clock time of each row, and what else the file says about it."""

    minutes: Ints
    has_value: Flags
    clock: TimeColumns
    periods: Periods | None
    marks_interval_end: bool

    def in_utc(self, zones: list[PossibleZone]) -> tuple[Ints, PossibleZone]:
        """Return the reading with the fewest impossible times and gaps. Ties go to the first."""
        readings = [(utc, zone) for zone in zones for utc in self._readings(zone.zone)]
        best, least = readings[0], self._faults(readings[0][0])
        for utc, zone in readings[1:]:
            faults = self._faults(utc)
            if faults < least and (faults[0] < least[0] or not zone.needs_proof or zone is best[1]):
                best, least = (utc, zone), faults
        return best

    def _readings(self, zone: str) -> Iterator[Ints]:
        if self.marks_interval_end and not self.periods:
            # The hour from 01:00 can be written as ending at 02:00, even where clocks then change.
            step = _usual_step(self.minutes)
            starts = self._converted(self.minutes - step, zone)
            yield np.where(starts == NO_TIME, NO_TIME, starts + step)
        utc = self._converted(self.minutes, zone)
        yield (
            self.periods.on_days_of_clock_change(utc, self.has_value, zone) if self.periods else utc
        )

    def _converted(self, local: Ints, zone: str) -> Ints:
        if zone == "UTC":
            return local
        utc, later = to_utc(local, zone), to_utc(local, zone, is_second=True)
        rows = np.flatnonzero(utc != later)
        is_second = self._marked_as_second(rows)
        if is_second is None:
            is_second = _comes_second(local, rows)
        utc[rows] = np.where(is_second, later[rows], utc[rows])
        return utc

    def _marked_as_second(self, rows: Ints) -> Flags | None:
        """Read from a flag or a zone's name which rows of the repeated hour are its second pass."""
        clock = self.clock
        if clock.repeat_flag and len(rows):
            cells = clock.repeat_flag.cells
            yes = {cell for cell in set(cells) if header_text(cell).lower() in _YES}
            flags = np.array([cell in yes for cell in cells])
            if flags[rows].any() and not flags[rows].all():
                # A flag that is also set on other hours marks summer time, and so the first pass.
                is_second: Flags = flags[rows] ^ (flags.sum() > flags[rows].sum())
                return is_second
        for column in filter(None, (clock.zone_label, clock.time_of_day, clock.date)):
            names = [is_standard_time(str(column.cells[row])) for row in rows]
            if set(names) == {True, False} or (names and set(names) == {False}):
                return np.array(names)
        return None

    def _faults(self, utc: Ints) -> tuple[int, int]:
        """Count the times that do not exist or that repeat, and then the gaps."""
        is_real = utc != NO_TIME
        steps = np.diff(np.sort(utc[is_real]))
        impossible = np.count_nonzero(~is_real & self.has_value) + np.count_nonzero(steps == 0)
        return int(impossible), int(np.count_nonzero(steps > _usual_step(self.minutes)))


def _usual_step(minutes: Ints) -> int:
    steps, counts = np.unique(np.diff(np.unique(minutes)), return_counts=True)
    return min(int(steps[counts.argmax()]), 60) if len(steps) else 60


def _comes_second(local: Ints, rows: Ints) -> Flags:
    """Of two rows with the same time, take the later in the file's direction as the second."""
    is_backward = np.sign(np.diff(local)).sum() < 0
    is_second = np.zeros(len(rows), dtype=bool)
    seen: set[int] = set()
    for at in range(len(rows))[:: -1 if is_backward else 1]:
        is_second[at] = (minute := int(local[rows[at]])) in seen
        seen ^= {minute}
    return is_second
