"""The study keys of the hydrogen supply contract."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import (
    KG_PER_MWH,
    LARGEST_NUMBER,
    AnyCase,
    Cost,
    KgPerMwh,
    Price,
    Section,
    Share,
    Size,
)
from h2decomp.study.hourly import HourlyKg, HourlyMw
from h2decomp.study.markers import InKg, IsMoney, Keeps

BandEnd = Annotated[float, Field(ge=0, allow_inf_nan=True)]


class Delivery(Section):
    """The keys that every buyer's contract has."""

    volume_mw: Annotated[Size | None, InKg.amount("volume_kg_per_hour")] = None
    """A constant delivery in place of a demand series. To optimise it, give a range with `max`."""
    period: Annotated[Literal["hour", "day", "week", "month", "year"], AnyCase, Keeps.SCENARIOS] = (
        "hour"
    )
    """The demand is owed in sum over each such period. Days and weeks count from the first row."""
    hourly_band: Annotated[
        Annotated[list[BandEnd], Field(min_length=2, max_length=2)] | None, Keeps.SCENARIOS
    ] = None
    """With a longer period, `[low, high]`: each hour's delivery as a multiple of its demand."""

    @property
    def band(self) -> tuple[float, float]:
        low, high = self.hourly_band or (0.0, math.inf)
        return (1.0, 1.0) if self.period == "hour" else (low, high)

    @property
    def is_flexible(self) -> bool:
        """Whether delivery can be moved between hours. A band that ends at 1 pins every hour."""
        low, high = self.band
        return low < 1 < high

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.volume_mw and not 0 < (self.volume_mw.max or 0) <= LARGEST_NUMBER:
            raise ValueError("the volume needs a max above 0: the most that the buyer would take")
        if self.hourly_band and not self.hourly_band[0] <= 1 <= self.hourly_band[1]:
            raise ValueError(
                "hourly_band must reach from at most 1 to at least 1, or the hours cannot add up "
                "to the demand. Write it like [0.8, 1.5]"
            )
        return self


class Buyer(Delivery):
    """A further buyer, beside that of `[offtake]`. Give it a demand or a volume."""

    demand_mw: HourlyMw | None = None
    """The hourly demand."""
    demand_kg_per_hour: HourlyKg | None = None
    """The hourly demand in kilograms, in place of `demand_mw`."""
    price_per_mwh: Annotated[Cost | None, Keeps.SCENARIOS, InKg("price_per_kg")] = None
    """Sale price of delivered hydrogen. If left out, that of `[offtake]`."""
    shortfall_penalty: Annotated[Cost | None, Keeps.SCENARIOS, InKg("shortfall_penalty_per_kg")] = (
        None
    )
    """Penalty per MWh not delivered, in tests too. If left out, that of `[offtake]`."""

    @model_validator(mode="after")
    def _one_demand(self) -> Self:
        if sum(map(bool, (self.volume_mw, self.demand_mw, self.demand_kg_per_hour))) != 1:
            raise ValueError(
                "a buyer needs exactly one of volume_mw, volume_kg_per_hour, demand_mw and "
                "demand_kg_per_hour. Give one"
            )
        return self


class Offtake(Delivery):
    """The supply contract."""

    shortfall_penalty: Annotated[
        Cost, Keeps.SCENARIOS, InKg("shortfall_penalty_per_kg"), IsMoney()
    ] = 10_000.0
    """Penalty per MWh of hydrogen not delivered, when planning."""
    kg_per_mwh: KgPerMwh = KG_PER_MWH
    """Kilograms in one MWh of hydrogen: 30 at the lower heating value."""
    price_per_mwh: Annotated[
        Cost | None, Keeps.SCENARIOS | Keeps.OPERATION, InKg("price_per_kg")
    ] = None
    """Sale price of delivered hydrogen. If given, the objective is cost less revenue."""
    shortfall_price_factor: Annotated[Cost, Keeps.SCENARIOS] = 0.0
    """A further shortfall penalty, as a multiple of the price, on top of the lost sale."""
    excess_price_per_mwh: Annotated[
        Price | None, Keeps.SCENARIOS, InKg("excess_price_per_kg", least=lambda _: -math.inf)
    ] = None
    """Price of hydrogen beyond the demand; 0 vents it. If left out, no excess is allowed."""
    excess_price_share: Annotated[Share | None, Keeps.SCENARIOS] = None
    """Price of excess hydrogen as a share of `price_per_mwh`, in place of a price of its own."""

    @property
    def penalty_per_mwh(self) -> float:
        return self.shortfall_penalty + self.shortfall_price_factor * (self.price_per_mwh or 0)

    @property
    def excess_per_mwh(self) -> float | None:
        if self.excess_price_share is None:
            return self.excess_price_per_mwh
        return self.excess_price_share * (self.price_per_mwh or 0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.excess_price_per_mwh is not None and self.excess_price_share is not None:
            raise ValueError("the excess has both a price and a share of the price. Keep one")
        if self.price_per_mwh is None and (self.shortfall_price_factor or self.excess_price_share):
            raise ValueError(
                "a key is a multiple of the price, but there is none. Add price_per_mwh"
            )
        return self
