"""Study keys whose value may change by the hour: a number, a file, or a series of the scenarios."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, model_validator

from h2decomp.study.fields import Cost, Name, Price, Section, Share
from h2decomp.study.markers import HoldsPaths, Keeps


class Hourly(Section):
    """A number for every hour. A plain number stands for `value`."""

    kind: ClassVar[str] = "number"
    """The name of the kind of series, which fixes its unit and its valid range."""

    value: Price | None = None
    """The same number in all hours."""
    file: Annotated[Name | None, Keeps.CHECKPOINT, HoldsPaths()] = None
    """A table with one column, which holds in every scenario."""
    series: Annotated[Name | None, Keeps.CHECKPOINT] = None
    """File pattern of a table in the scenario folder, with a column for each scenario."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        if isinstance(given, str):
            raise ValueError(
                f'{given!r} is text. Write a number, {{ file = "{given}" }} for a table that holds '
                f'in every scenario, or {{ series = "{given}" }} for one in the scenario folder'
            )
        is_number = isinstance(given, int | float) and not isinstance(given, bool)
        return {"value": given} if is_number else given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(one is not None for one in (self.value, self.file, self.series)) != 1:
            raise ValueError(
                'needs exactly one of value, file and series. Write it as { file = "table.csv" }'
            )
        return self


class HourlyShare(Hourly):
    kind: ClassVar[str] = "share"
    value: Share | None = None


class HourlyMw(Hourly):
    kind: ClassVar[str] = "flow in MW"
    value: Cost | None = None


class HourlyKg(Hourly):
    kind: ClassVar[str] = "flow in kg/h"
    value: Cost | None = None


class HourlyEmissions(Hourly):
    kind: ClassVar[str] = "emission factor"
    value: Cost | None = None


class HourlySlot(Hourly):
    kind: ClassVar[str] = "slot number"
    value: Cost | None = None


def hourly_keys(table: Any, prefix: str = "") -> Iterator[tuple[str, Hourly]]:
    """Every hourly value that a study gives, with its dotted key."""
    if isinstance(table, Hourly):
        yield prefix.removesuffix("."), table
    elif isinstance(table, BaseModel | dict):
        for name, inner in (table if isinstance(table, dict) else vars(table)).items():
            yield from hourly_keys(inner, f"{prefix}{name}.")
