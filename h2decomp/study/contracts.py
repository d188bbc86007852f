"""The study keys of what is bought and sold."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import (
    LARGEST_NUMBER,
    AnyCase,
    Cost,
    OneOrMany,
    Park,
    Price,
    Section,
    Share,
    Size,
)

Product = Literal[
    "base_y", "base_q1", "base_q2", "base_q3", "base_q4",
    "peak_y", "peak_q1", "peak_q2", "peak_q3", "peak_q4",
]  # fmt: skip


class Market(Section):
    """The day-ahead market."""

    resale: bool = True
    """Whether surplus power may be sold when planning."""
    flat_price_per_mwh: Price | None = None
    """One price for all hours, in place of a price series."""
    firm_energy_penalty_per_mwh: Cost = 0.0
    """On what a scenario buys day-ahead in all, beyond what it sells."""


class Ppa(Park):
    """A take-or-pay contract for a park's output, which may be curtailed."""

    price_per_mwh: Price
    """Paid for all that the park could produce."""
    size_mwp: Size = Size()
    """Peak power contracted."""


class Futures(Section):
    """Base and peak futures, by year and quarter. They are bought, never sold."""

    products: Annotated[list[Annotated[Product, AnyCase]], OneOrMany] = []
    """On offer: any of `base_y`, `base_q1` to `base_q4`, `peak_y`, `peak_q1` to `peak_q4`."""
    calendar: Annotated[Literal["paper", "traded"], AnyCase] = "paper"
    """`paper`: quarters of 2190 rows, peak every day. `traded`: local time, peak on weekdays."""
    price_per_mwh: dict[Product, Price] = {}
    """Quoted prices. Any other product costs the mean day-ahead price of its hours."""
    size_mwh: dict[Product, Size] = {}
    """Yearly volume, by product."""

    @model_validator(mode="after")
    def _on_offer(self) -> Self:
        if len(set(self.products)) < len(self.products):
            raise ValueError("products names a product twice. Keep one")
        for name in (*self.price_per_mwh, *self.size_mwh):
            if name not in self.products:
                raise ValueError(f"{name} has a price or size but is not in products. Add it there")
        return self


class Offtake(Section):
    """The supply contract."""

    shortfall_penalty: Cost = 10_000.0
    """Per MWh of hydrogen not delivered, when planning."""
    kg_per_mwh: Annotated[float, Field(ge=20, le=40)] = 30.0
    """Mass of one MWh of hydrogen: 30 at the lower heating value."""
    volume_mw: Size | None = None
    """An even flow of hydrogen, in place of a demand series. A range needs a `max`."""
    price_per_mwh: Cost | None = None
    """Earned on what is delivered. With it, the objective is the loss: profit, below zero."""
    shortfall_price_factor: Cost = 0.0
    """A further penalty, in multiples of the price. The sale itself is lost too."""
    excess_price_per_mwh: Price | None = None
    """Earned on hydrogen beyond the demand; 0 vents it. If left out, there may be none."""
    excess_price_share: Share | None = None
    """The same, as a share of the price."""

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
            raise ValueError("a factor or share of the price is given. Add price_per_mwh")
        return self


class Green(Section):
    """When hydrogen counts as green, and what that is worth."""

    subsidy: Cost = 0.0
    """Per MWh of green hydrogen, less what the store loses."""
    min_share: Share = 0.0
    """Least green share of each scenario's production."""
    matching: Annotated[Literal["hourly", "monthly", "yearly"], AnyCase] = "hourly"
    """The period within which renewable power must cover green hydrogen."""
    low_price_per_mwh: Price | None = None
    """Hours at or below this day-ahead price need cover only within the scenario."""
    zone_renewable_share: Share = 0.0
    """Of the bidding zone. Above 0.9, grid power is green for that share of the hours."""

    @property
    def is_valued(self) -> bool:
        return bool(self.subsidy or self.min_share)

    @property
    def is_grid_green(self) -> bool:
        return self.zone_renewable_share > 0.9

    @property
    def is_by_the_hour(self) -> bool:
        """Whether no hour's claim depends on another hour."""
        has_exception = self.is_grid_green or self.low_price_per_mwh is not None
        return self.matching == "hourly" and not has_exception
