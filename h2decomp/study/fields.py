"""The building blocks of the study schema."""

import re
import zoneinfo
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from h2decomp.study.markers import FIRST_STAGE, Keeps

LARGEST_NUMBER = 1e12
# Solvers see money in scaled units, but an exported file does not, and 1e20 is its infinity.
LARGEST_MONEY = 1e18
KG_PER_MWH = 30.0
"""Kilograms in one MWh of hydrogen, at the lower heating value."""


class Section(BaseModel):
    """A table of the study file: frozen, and strict about keys and types."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _known_zone(name: str) -> str:
    if offset := re.fullmatch(r"(?:utc|gmt) ?([+-]\d{1,2})(?::00)?", name, re.IGNORECASE):
        name = f"Etc/GMT{-int(offset[1]):+d}"  # the database counts westward
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in zoneinfo.available_timezones():
            if known.lower() == name.lower():
                return known
        raise ValueError(f"{name!r} is not a time zone. Write one like 'Europe/Paris'") from None
    return name


AnyCase = BeforeValidator(_lower_case)
OneOrMany = BeforeValidator(_as_list)

Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Cost = Annotated[float, Field(ge=0, le=LARGEST_MONEY)]
Price = Annotated[float, Field(ge=-LARGEST_MONEY, le=LARGEST_MONEY)]
Years = Annotated[float, Field(ge=0.1, le=200)]
WholeYears = Annotated[int, Field(ge=1, le=100)]
KgPerMwh = Annotated[float, Field(ge=20, le=40)]
Name = Annotated[str, Field(min_length=1)]
Zone = Annotated[Name, AfterValidator(_known_zone)]


class Park(Section):
    """A wind or solar park, whose output follows an hourly capacity factor."""

    series: Name | None = None
    """File pattern of the capacity factor. If left out, `ppa_NAME_*` or `generation_NAME_*`."""
    technology: Annotated[Literal["solar", "wind"], AnyCase] | None = None
    """The park's technology, which is needed to generate synthetic years."""
    synthetic_capacity_factor: Annotated[float, Field(ge=0.02, le=0.6)] | None = None
    """Mean capacity factor in synthetic years. If left out, 0.15 for solar and 0.30 for wind."""
    qualifies: Annotated[bool, Keeps.SCENARIOS] = True
    """Whether the green rules accept the park. If not, its power counts as grid power."""


class Size(Section):
    """The range of a decision. A plain number fixes it."""

    min: Annotated[Cost, FIRST_STAGE] = 0.0
    """Minimum size."""
    max: Annotated[Annotated[float, Field(ge=0, allow_inf_nan=True)] | None, FIRST_STAGE] = None
    """Maximum size; `inf` for no limit. If left out, a wide bound is derived from the demand."""

    @model_validator(mode="before")
    @classmethod
    def _fix(cls, value: Any) -> Any:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return {"min": value, "max": value} if is_number else value

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max is not None and self.max < self.min:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap or change them")
        return self


class Asset(Section):
    """Equipment that is paid off by an annuity."""

    lifetime_years: Annotated[Years, FIRST_STAGE] = 25.0
    """Years over which its capital cost is paid off."""
    fixed_om_share: Annotated[Share, FIRST_STAGE] = 0.0
    """Yearly fixed O&M, as a share of the capital cost."""
