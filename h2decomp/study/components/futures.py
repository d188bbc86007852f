"""The study keys of power futures."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from h2decomp.study.fields import AnyCase, OneOrMany, Price, Section, Size
from h2decomp.study.markers import FIRST_STAGE

Product = Literal[
    "base_y", "base_q1", "base_q2", "base_q3", "base_q4",
    "peak_y", "peak_q1", "peak_q2", "peak_q3", "peak_q4",
]  # fmt: skip


class Futures(Section):
    """Base and peak futures, by year and quarter. They are bought, never sold."""

    products: Annotated[list[Annotated[Product, AnyCase]], OneOrMany] = []
    """Products to offer: `base_y`, `base_q1` to `base_q4`, `peak_y`, `peak_q1` to `peak_q4`."""
    calendar: Annotated[Literal["paper", "traded"], AnyCase] = "paper"
    """`paper`: fixed blocks, after Palmer et al. (2024). `traded`: local time, weekday peaks."""
    price_per_mwh: Annotated[dict[Product, Price], FIRST_STAGE] = {}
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
