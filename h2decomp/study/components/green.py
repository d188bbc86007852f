"""The study keys of the rules for green hydrogen."""

from typing import Annotated, Literal

from h2decomp.study.fields import AnyCase, Cost, Price, Section, Share
from h2decomp.study.markers import InKg


class Green(Section):
    """When hydrogen counts as green, and what that is worth."""

    subsidy: Annotated[Cost, InKg("subsidy_per_kg")] = 0.0
    """Subsidy per MWh of green hydrogen. Hydrogen that is lost in the store earns none."""
    min_share: Share = 0.0
    """Minimum green share of each scenario's production."""
    matching: Annotated[Literal["hourly", "monthly", "yearly"], AnyCase] = "hourly"
    """The period within which renewable power must cover green hydrogen."""
    low_price_per_mwh: Price | None = None
    """Hours at or below this day-ahead price are matched over the whole scenario instead."""
    zone_renewable_share: Share = 0.0
    """The bidding zone's renewable share. Above 0.9, that share of the hours counts as green."""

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
