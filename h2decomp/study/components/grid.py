"""The study keys of the grid connection."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from h2decomp.study.fields import AnyCase, Asset, Cost, Name, Size
from h2decomp.study.hourly import HourlyMw, HourlySlot
from h2decomp.study.markers import FIRST_STAGE, IsMoney
from h2decomp.study.tariff import TURPE_7, Day, Slot, first_uncovered_hour


class Grid(Asset):
    """The grid connection and its tariff."""

    capex_per_mw: Annotated[Cost, FIRST_STAGE, IsMoney("size_mw", "export_mw")] = 75_000.0
    """Capital cost per MW of connection."""
    size_mw: Size = Size()
    """Contracted import capacity: the maximum power drawn from the grid."""
    export_mw: Size = Size()
    """Contracted export capacity, for a site with its own generation or a battery."""
    import_limit_mw: HourlyMw | None = None
    """A further limit on the power drawn, as under a flexible connection."""
    export_limit_mw: HourlyMw | None = None
    """A further limit on the power fed in."""
    import_tariff_per_mw_year: Annotated[Cost, FIRST_STAGE] = 0.0
    """Yearly charge for each MW of the import contract."""
    export_tariff_per_mw_year: Annotated[Cost, FIRST_STAGE] = 0.0
    """Yearly charge for each MW of export capacity above import. That MW also pays the capex."""
    import_within_electrolyser: bool = False
    """Whether the import contract may not exceed the electrolyser."""
    tariff: Annotated[Literal["none", "turpe7", "custom"], AnyCase] = "none"
    """The network tariff: none, the French TURPE 7, or the study's own `slots`."""
    slots: dict[Name, Slot] = {}
    """The time slots of a custom tariff. Subscribed power may not fall from one to the next."""
    holidays: list[Day] = []
    """Days that the slots treat as Sundays, such as `["12-25", "2018-03-30"]`."""
    slot_number: HourlySlot | None = None
    """Each hour's slot by its place in `slots`, from 1. It replaces the slots' own times."""
    energy_charge_on: Annotated[Literal["draw", "day_ahead"], AnyCase] = "draw"
    """Whether the energy charge applies to all power drawn, or only to day-ahead purchases."""
    subscribed_mw: dict[Name, Size] = {}
    """Subscribed power, by slot."""

    @property
    def active_slots(self) -> dict[str, Slot]:
        return {"none": {}, "turpe7": TURPE_7, "custom": self.slots}[self.tariff]

    @property
    def charges_purchases(self) -> bool:
        return self.energy_charge_on == "day_ahead" and self.tariff != "none"

    @model_validator(mode="after")
    def _complete_tariff(self) -> Self:
        if self.slots and "tariff" not in self.model_fields_set:
            raise ValueError('slots are given but no tariff is chosen. Add tariff = "custom"')
        if self.tariff == "none":
            return self
        slots = self.active_slots
        for name in self.subscribed_mw:
            if name not in slots:
                raise ValueError(f"subscribed_mw names no slot {name!r}. Use {', '.join(slots)}")
        if self.slot_number and slots:
            return self
        if uncovered := first_uncovered_hour(slots.values()):
            day, weekday, hour = uncovered
            of_month = f"day {day % 100} of " * (day % 100 > 1)
            raise ValueError(
                f"no slot covers {of_month}month {day // 100}, weekday {weekday}, hour {hour}. "
                "End grid.slots with a slot that gives no dates, months, weekdays or hours"
            )
        return self
