"""The study keys of the rules for green hydrogen."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from h2decomp.study.fields import AnyCase, Cost, Price, Section, Share, WholeYears
from h2decomp.study.green_presets import PresetName
from h2decomp.study.hourly import HourlyEmissions
from h2decomp.study.markers import InKg

Period = Literal["hourly", "monthly", "yearly"]
_NEED_EMISSIONS = (
    "emission_limit_kg_per_kg",
    "co2_cap_kg_per_kg",
    "co2_price_per_tonne",
    "other_emissions_kg_per_kg",
)


class Tier(Section):
    """A smaller subsidy for hydrogen that emits more."""

    limit_kg_per_kg: Cost
    """The most CO2 that earns it."""
    subsidy_per_kg: Cost
    """The subsidy."""


class Green(Section):
    """When hydrogen counts as green, what it emits, and what that is worth."""

    preset: Annotated[PresetName, AnyCase] | None = None
    """A named set of rules. It fills in the keys of this table that are left out."""
    subsidy: Annotated[Cost, InKg("subsidy_per_kg")] = 0.0
    """Subsidy per MWh of green hydrogen. Hydrogen that is lost in the store earns none."""
    subsidy_years: WholeYears | None = None
    """For how many years of operation the subsidy is paid. If left out, for ever."""
    min_share: Share = 0.0
    """Minimum green share of each scenario's production."""
    matching: Annotated[Period, AnyCase] = "hourly"
    """The period within which renewable power must cover green hydrogen."""
    low_price_per_mwh: Price | None = None
    """Hours at or below this day-ahead price are matched over the whole scenario instead."""
    zone_renewable_share: Share = 0.0
    """The bidding zone's renewable share. Above 0.9, that share of the hours counts as green."""
    grid_renewable_share: Share = 0.0
    """The share of unmatched grid power that counts as renewable. All of it still emits."""
    basis: Annotated[Literal["renewable_power", "emissions"], AnyCase] = "renewable_power"
    """In a period within the emission limit, whether the renewable share counts, or all."""
    grid_emissions_kg_per_mwh: HourlyEmissions | None = None
    """CO2 of unmatched power. If it is left out, no emissions are reported."""
    other_emissions_kg_per_kg: Cost = 0.0
    """Further CO2 for each kilogram made, such as that of transport."""
    emission_limit_kg_per_kg: Cost | None = None
    """No hydrogen of a period that emits more counts as green."""
    emission_period: Annotated[Period, AnyCase] | None = None
    """The period over which emissions are averaged for that limit. If left out, `matching`."""
    lower_tiers: list[Tier] = []
    """What a period over the limit earns, as `[{ limit_kg_per_kg = 1.5, subsidy_per_kg = 1 }]`."""
    co2_cap_kg_per_kg: Cost | None = None
    """The most that each scenario's hydrogen may emit on average, green or not."""
    co2_price_per_tonne: Cost = 0.0
    """The price of the CO2 that the hydrogen emits."""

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

    @property
    def unmatched_green_share(self) -> float:
        """The share that counts as green of the hydrogen from unmatched power."""
        return 1.0 if self.basis == "emissions" else self.grid_renewable_share

    @property
    def averaging_period(self) -> Period:
        return self.emission_period or self.matching

    @property
    def must_pass_limit(self) -> bool:
        return self.is_valued and self.emission_limit_kg_per_kg is not None

    @property
    def emissions_matter(self) -> bool:
        """Whether emissions limit the plan or cost money, and are not only reported."""
        is_capped = self.co2_cap_kg_per_kg is not None
        return self.must_pass_limit or is_capped or bool(self.co2_price_per_tonne)

    @property
    def needs_dates(self) -> bool:
        has_limit = self.emission_limit_kg_per_kg is not None
        return self.matching == "monthly" or (has_limit and self.averaging_period == "monthly")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [k for k in _NEED_EMISSIONS if getattr(self, k) != Green.model_fields[k].default]
        if given and self.grid_emissions_kg_per_mwh is None:
            raise ValueError(
                f"{'this preset' if self.preset else given[0]} needs the emissions of grid power. "
                "Add grid_emissions_kg_per_mwh, which is the same number as g/kWh"
            )
        limit = self.emission_limit_kg_per_kg
        if limit is None and (self.basis == "emissions" or self.lower_tiers):
            key = "lower_tiers" if self.lower_tiers else 'basis = "emissions"'
            raise ValueError(f"{key} needs a limit. Add emission_limit_kg_per_kg")
        if any(tier.limit_kg_per_kg <= (limit or 0) for tier in self.lower_tiers):
            raise ValueError(
                "a limit in lower_tiers is not above emission_limit_kg_per_kg. Remove that tier"
            )
        for most in (limit, self.co2_cap_kg_per_kg):
            if most is not None and most < self.other_emissions_kg_per_kg:
                raise ValueError(
                    f"other_emissions_kg_per_kg alone is above the limit of {most:g}, so no "
                    "hydrogen could meet it. Change one of them"
                )
        return self
