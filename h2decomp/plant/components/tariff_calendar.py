"""The tariff slot of each hour: from the slots' own times, or from a series."""

import numpy as np

from h2decomp.common.arrays import Ints
from h2decomp.common.errors import InputError
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import Timeline
from h2decomp.study.components.grid import Grid
from h2decomp.study.tariff import SUNDAY, day_code, distinct_days


class TariffCalendar:
    def __init__(self, settings: Grid) -> None:
        self._settings, self._slots = settings, list(settings.active_slots.values())
        self._days = np.array(distinct_days(self._slots))
        self._by_timeline: dict[Timeline, Ints] = {}
        # By distinct day, weekday from 1, and hour. It is filled in as moments are met.
        self._shape = len(self._days), SUNDAY + 1, 24
        self._slot_of_moment = np.full(np.prod(self._shape), -1)

    def slot_of_each_hour(self, scenario: Scenario) -> Ints:
        """Slots count from 0."""
        if given := self._settings.slot_number:
            numbers = scenario.hourly("grid.slot_number", given)
            if len(odd := np.flatnonzero(~np.isin(numbers, np.arange(len(self._slots)) + 1))):
                raise InputError(
                    f"grid.slot_number: hour {odd[0] + 1:,} has {numbers[odd[0]]:g}, but there "
                    f"are slots 1 to {len(self._slots)}. Number them in the order of grid.slots."
                )
            return numbers.astype(np.int64) - 1
        assert scenario.timeline is not None
        if scenario.timeline not in self._by_timeline:
            self._by_timeline[scenario.timeline] = self._by_times(scenario.timeline)
        return self._by_timeline[scenario.timeline]

    def _by_times(self, timeline: Timeline) -> Ints:
        _, weekdays, hours = timeline.month_weekday_hour()
        dates, holidays = timeline.day_codes(), list(map(day_code, self._settings.holidays))
        days = dates % 10_000
        weekdays = np.where(np.isin(dates, holidays) | np.isin(days, holidays), SUNDAY, weekdays)
        moments = self._days.searchsorted(days, side="right") - 1, weekdays, hours
        codes = np.ravel_multi_index(moments, self._shape)
        for code in np.unique(codes[self._slot_of_moment[codes] < 0]):
            day, weekday, hour = map(int, np.unravel_index(code, self._shape))
            covers = [slot.covers(int(self._days[day]), weekday, hour) for slot in self._slots]
            self._slot_of_moment[code] = covers.index(True)
        return self._slot_of_moment[codes]
