"""Time-slot network tariffs, and the French one."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import Cost, Section

Month = Annotated[int, Field(ge=1, le=12)]
Weekday = Annotated[int, Field(ge=1, le=7)]
HourSpan = Annotated[list[Annotated[int, Field(ge=0, le=24)]], Field(min_length=2, max_length=2)]


class Slot(Section):
    """A time slot. An hour belongs to the first slot that covers it."""

    power_per_mw_year: Cost
    """Yearly charge for each MW subscribed in this slot above that in the previous slot."""
    energy_per_mwh: Cost
    """Charge for each MWh drawn."""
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
        return self

    def covers(self, month: int, weekday: int, hour: int) -> bool:
        return (
            month in self.months
            and weekday in self.weekdays
            and any(start <= hour < end for start, end in self.hours)
        )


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
