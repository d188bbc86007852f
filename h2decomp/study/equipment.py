"""The study keys of what is built."""

from itertools import pairwise, product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import AnyCase, Cost, Efficiency, Name, Park, Section, Share, Size, Years
from h2decomp.study.tariff import TURPE_7, Slot

CurvePoint = Annotated[list[Efficiency], Field(min_length=2, max_length=2)]


class Asset(Section):
    """Equipment that is paid off by an annuity."""

    lifetime_years: Years = 25.0
    """Years over which it is paid off."""
    fixed_om_share: Share = 0.0
    """Yearly fixed O&M, as a share of the capital cost."""


class Electrolyser(Asset):
    """The electrolyser."""

    lifetime_years: Years = 13.0
    """Years over which it is paid off."""
    efficiency: Efficiency = 0.56
    """MWh of hydrogen from one MWh of power, at full load."""
    capex_per_mw: Cost = 1_700_000.0
    """Capital cost per MW of power drawn."""
    size_mw: Size = Size()
    """Power drawn at full load."""
    module_mw: Annotated[Cost, Field(gt=0)] | None = None
    """If given, the size is a whole number of these."""
    part_load: list[CurvePoint] = []
    """Pairs of a share of full load and the efficiency there, such as `[[0.3, 0.62]]`."""
    water_cost_per_mwh: Cost = 0.0
    """Per MWh of hydrogen made."""
    stack_cost_per_mw: Cost = 0.0
    """Of a new stack. Each MWh of power wears off its share of that."""
    stack_life_hours: Annotated[Cost, Field(ge=100)] = 80_000.0
    """Hours that a stack runs."""
    change_cost_per_mw: Cost = 0.0
    """For each MW by which the hydrogen output rises or falls from one hour to the next."""
    ramp_share_per_hour: Share | None = None
    """The greatest such change, as a share of the full output."""

    @property
    def segments(self) -> list[tuple[float, float]]:
        """Of the output curve: each one's share of the size, and what a MWh more yields in it."""
        inner = [(load, load * there) for load, there in self.part_load if load < 1]
        if not inner:
            return [(1.0, self.efficiency)]
        corners = [(0.0, 0.0), *inner, (1.0, self.efficiency)]
        return [(x1 - x0, (y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in pairwise(corners)]

    @property
    def wear_per_mwh(self) -> float:
        return self.stack_cost_per_mw / self.stack_life_hours

    @property
    def ties_hours(self) -> bool:
        return bool(self.change_cost_per_mw) or self.ramp_share_per_hour not in (None, 1)

    @model_validator(mode="before")
    @classmethod
    def _full_load_from_curve(cls, given: Any) -> Any:
        match given:
            case {"part_load": [*_, [1, float() as last]]} if "efficiency" not in given:
                return {"efficiency": last, **given}
        return given

    @model_validator(mode="after")
    def _concave(self) -> Self:
        if any(low[0] >= high[0] for low, high in pairwise(self.part_load)):
            raise ValueError("the loads of part_load do not rise. Sort them")
        if any(load == 1 and there != self.efficiency for load, there in self.part_load):
            raise ValueError("part_load and efficiency differ at full load. Keep one")
        yields = [*(there for _, there in self.segments), 1e-6]
        if any(later > earlier + 1e-12 for earlier, later in pairwise(yields)):
            shown = ", ".join(f"{one:.3g}" for one in yields[:-1])
            raise ValueError(
                f"part_load is not concave: from point to point, a MWh more yields {shown}. Make "
                "these fall and stay above 0, and leave out low loads of poor efficiency"
            )
        return self


class Store(Asset):
    """Something that holds energy from hour to hour."""

    capex_per_mwh: Cost = 75_000.0
    """Capital cost per MWh held."""
    capex_per_mw: Cost = 50_000.0
    """Capital cost per MW moved in or out."""
    charge_efficiency: Efficiency = 1.0
    """Share of the inflow that reaches the stock."""
    discharge_efficiency: Efficiency = 1.0
    """Share of what leaves the stock that is delivered."""
    self_discharge_per_hour: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the stock lost each hour."""
    initial_share: Share = 0.5
    """First stock, as a share of the size."""
    final_share: Share | None = None
    """Least last stock, as a share of the size. If left out, the first stock."""
    size_mwh: Size = Size()
    """Held when full."""
    size_mw: Size = Size()
    """Greatest flow in or out."""

    @property
    def has_losses(self) -> bool:
        """Whether some is lost on its way in or out."""
        return self.charge_efficiency * self.discharge_efficiency < 1

    @property
    def loses_energy(self) -> bool:
        return self.has_losses or self.self_discharge_per_hour > 0

    @property
    def least_final_share(self) -> float:
        return self.initial_share if self.final_share is None else self.final_share


class Storage(Store):
    """The hydrogen store."""


class Battery(Store):
    """A battery on the site. There is none unless this table is given."""

    lifetime_years: Years = 15.0
    """Years over which it is paid off."""
    capex_per_mwh: Cost = 200_000.0
    """Capital cost per MWh held."""
    capex_per_mw: Cost = 150_000.0
    """Capital cost per MW moved in or out."""


class Compressor(Asset):
    """Fills the hydrogen store. There is none unless this table is given."""

    capex_per_mw: Cost = 0.0
    """Capital cost per MW of hydrogen."""
    power_per_mwh: Share = 0.0
    """MWh of power for each MWh of hydrogen stored."""
    size_mw: Size = Size()
    """Greatest flow of hydrogen into the store."""
    limits_outflow: bool = False
    """Whether that is also the greatest flow out of it."""


class Generation(Asset, Park):
    """A park of the plant's own, behind the meter."""

    capex_per_mw: Cost
    """Capital cost per MW of peak power."""
    size_mw: Size = Size()
    """Peak power."""


class Curtailment(Section):
    """Output of the plant's own parks that is not used."""

    cost_per_mwh: Cost = 0.0
    """Charged on it."""


class Grid(Asset):
    """The grid connection and its tariff."""

    capex_per_mw: Cost = 75_000.0
    """Capital cost per MW of connection."""
    size_mw: Size = Size()
    """Greatest power drawn: the import contract."""
    export_mw: Size = Size()
    """Greatest power fed in, by a site with generation or a battery."""
    import_tariff_per_mw_year: Cost = 0.0
    """On the import contract."""
    export_tariff_per_mw_year: Cost = 0.0
    """On the part of the export contract above it. That part also pays the capital cost."""
    import_within_electrolyser: bool = False
    """Whether the import contract may not exceed the electrolyser."""
    tariff: Annotated[Literal["none", "turpe7", "custom"], AnyCase] = "none"
    """No tariff, the French one, or the study's own `slots`."""
    slots: dict[Name, Slot] = {}
    """The slots of a custom tariff. Subscriptions may not fall from one to the next."""
    energy_charge_on: Annotated[Literal["draw", "day_ahead"], AnyCase] = "draw"
    """The slots charge all power drawn, or only what is bought day-ahead."""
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
        for month, weekday, hour in product(range(1, 13), range(1, 8), range(24)):
            if not any(slot.covers(month, weekday, hour) for slot in slots.values()):
                raise ValueError(
                    f"no slot covers month {month}, weekday {weekday}, hour {hour}. "
                    "End grid.slots with a slot that gives no months, weekdays or hours"
                )
        return self
