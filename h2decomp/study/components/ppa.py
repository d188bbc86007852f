"""The study keys of a power purchase agreement (PPA)."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from h2decomp.study.fields import AnyCase, Efficiency, Park, Price, Size, WholeYears
from h2decomp.study.markers import Keeps


class Ppa(Park):
    """A take-or-pay power purchase agreement (PPA) with a park."""

    floor_per_mwh: Annotated[Price | None, Keeps.SCENARIOS] = None
    """In place of a fixed price: each hour pays the day-ahead price, but at least this."""
    cap_per_mwh: Annotated[Price | None, Keeps.SCENARIOS] = None
    """In place of a fixed price: each hour pays the day-ahead price, but at most this."""
    price_per_mwh: Annotated[
        Price | None, Field(validate_default=True), Keeps.SCENARIOS | Keeps.OPERATION
    ] = None
    """Fixed price for all that is delivered, used or not. Required without a floor or a cap."""
    baseload_share: Annotated[Efficiency | None, Keeps.SCENARIOS] = None
    """The share of the size that is delivered in every hour. If left out, pay-as-produced."""
    negative_hours: Annotated[Literal["paid", "unpaid", "curtailed"], AnyCase, Keeps.SCENARIOS] = (
        "paid"
    )
    """At a negative day-ahead price, whether power is paid for, free, or not delivered."""
    size_mwp: Size = Size()
    """Peak power contracted."""
    term_years: Annotated[WholeYears | None, Keeps.SCENARIOS] = None
    """For how many years it runs once it is signed. If left out, for ever."""

    @property
    def delivers_as_produced(self) -> bool:
        return self.baseload_share is None and self.negative_hours != "curtailed"

    @field_validator("price_per_mwh")
    @classmethod
    def _has_a_price(cls, price: float | None, known: ValidationInfo) -> float | None:
        # A floor or a cap that is itself invalid is absent here, and gets its own message.
        collar = [known.data.get(key, 0.0) for key in ("floor_per_mwh", "cap_per_mwh")]
        if price is None and collar == [None, None]:
            raise PydanticKnownError("missing")
        return price

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        floor, cap = self.floor_per_mwh, self.cap_per_mwh
        has_collar = floor is not None or cap is not None
        if self.price_per_mwh is not None and has_collar:
            raise ValueError("there is both a fixed price and a floor or cap. Keep one kind")
        if floor is not None and cap is not None and floor > cap:
            raise ValueError(f"the floor ({floor:g}) is above the cap ({cap:g}). Swap them")
        return self
