"""The study keys of the hydrogen supply contract."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import LARGEST_NUMBER, Cost, Price, Section, Share, Size
from h2decomp.study.markers import InKg, IsMoney, Keeps


class Offtake(Section):
    """The supply contract."""

    shortfall_penalty: Annotated[
        Cost, Keeps.SCENARIOS, InKg("shortfall_penalty_per_kg"), IsMoney()
    ] = 10_000.0
    """Penalty per MWh of hydrogen not delivered, when planning."""
    kg_per_mwh: Annotated[float, Field(ge=20, le=40)] = 30.0
    """Kilograms in one MWh of hydrogen: 30 at the lower heating value."""
    volume_mw: Annotated[Size | None, InKg.amount("volume_kg_per_hour")] = None
    """A constant delivery in place of a demand series. To optimise it, give a range with `max`."""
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
        if self.volume_mw and not 0 < (self.volume_mw.max or 0) <= LARGEST_NUMBER:
            raise ValueError("the volume needs a max above 0: the most that the buyer would take")
        if self.excess_price_per_mwh is not None and self.excess_price_share is not None:
            raise ValueError("the excess has both a price and a share of the price. Keep one")
        if self.price_per_mwh is None and (self.shortfall_price_factor or self.excess_price_share):
            raise ValueError(
                "a key is a multiple of the price, but there is none. Add price_per_mwh"
            )
        return self
