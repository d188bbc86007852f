"""The keys of a recipe: where a scenario set's years come from, and how to generate more."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from h2decomp.study.fields import (
    KG_PER_MWH,
    AnyCase,
    Cost,
    KgPerMwh,
    Name,
    OneOrMany,
    Section,
    Zone,
)
from h2decomp.study.toml_files import Document, Overrides, PathLike, read_toml, user_path

RECIPE_FORMAT_VERSION = 1
_PATH_KEYS = ("folder", "sets", "study")


def _file_name_part(name: str) -> str:
    if not re.fullmatch(r"\w[\w -]{0,80}", name):
        raise ValueError("it becomes part of a file's name. Use letters, digits, spaces, - and _")
    return name


def _ordered(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("write the least and the greatest factor, like [0.5, 1.5]")
    return ends


FileName = Annotated[Name, AfterValidator(_file_name_part)]
Positive = Annotated[Cost, Field(gt=0)]
Fill = Annotated[Literal["carry", "interpolate", "mean", "median"], AnyCase]
Listed = BeforeValidator(lambda value: [value] if isinstance(value, int) else value)
CalendarYears = Annotated[list[Annotated[int, Field(ge=1900, le=2200)]], Listed]
Factors = Annotated[list[Annotated[float, Field(ge=0, le=100)]], AfterValidator(_ordered)]
Text = Annotated[Name, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class Download(Section):
    """The files of one series. Only `files` is required; the rest is detected where possible."""

    files: Annotated[list[Name], OneOrMany, Field(min_length=1)]
    """File names, or patterns with `*`. Their rows are joined into one series."""
    column: Text | None = None
    """The name of a column or of a long table's series, an alias, or whole words of the name."""
    sheet: Text | None = None
    """The one sheet to read. If left out, all sheets with the header of the longest are joined."""
    unit: Name | None = None
    """The unit, such as `EUR/MWh`, `ct/kWh`, `MW`, `kWh`, `kg/h`, `%` or `fraction`."""
    capacity_mw: Positive | None = None
    """A park's peak power, which turns its output into capacity factors."""
    clip: bool = False
    """Clip capacity factors to the range from 0 to 1. A note counts the clipped values."""
    timezone: Zone | None = None
    """The zone of timestamps that state none, such as `UTC`, `UTC+1` or `Europe/Madrid`."""
    date_order: Annotated[Literal["day_first", "month_first"], AnyCase] | None = None
    """Whether a date such as 01/02/2030 has the day or the month first."""
    stamps: Annotated[Literal["start", "end"], AnyCase] | None = None
    """Whether a timestamp marks the start or the end of its interval."""
    start: Annotated[date, Field(strict=False, ge=date(1800, 1, 2), le=date(2249, 1, 1))] | None = (
        None
    )
    """The first day of a table without timestamps. If left out, the year in the file's name."""
    skip_rows: Annotated[list[int], Listed] = []
    """Rows to leave out, as an editor numbers them; -1 is the last."""
    duplicates: Annotated[Literal["first", "last", "mean"], AnyCase] | None = None
    """Which value to keep if two differ for the same time. If left out, that is an error."""
    fill: Fill | None = None
    """How to fill this series' gaps. It overrides the recipe's `fill`."""


class Contract(Section):
    """A hydrogen demand in local time. Its factors are multiplied, then scaled to the volume."""

    tonnes_per_year: Positive
    """The yearly volume, which is met exactly."""
    weekly_shape: list[Cost] = []
    """7 factors for the days from Monday, or 168 for the hours."""
    daily_shape: list[Cost] = []
    """24 factors, from midnight."""
    monthly_factors: list[Cost] = []
    """12 factors, from January."""
    max_kg_per_hour: Positive | None = None
    """The most that is delivered in an hour. Any excess moves to the other hours."""
    kg_per_mwh: KgPerMwh = KG_PER_MWH
    """Kilograms in one MWh of hydrogen. It should equal the study's `offtake.kg_per_mwh`."""
    probability: Positive = 1.0
    """The weight of this contract, relative to the other contracts."""

    @model_validator(mode="after")
    def _whole_shapes(self) -> Self:
        lengths = {"weekly_shape": (7, 168), "daily_shape": (24,), "monthly_factors": (12,)}
        for key, allowed in lengths.items():
            if (factors := getattr(self, key)) and len(factors) not in allowed:
                wanted = " or ".join(map(str, allowed))
                raise ValueError(f"{key} has {len(factors)} factors. Give {wanted}")
        return self


class Generate(Section):
    """How new years are generated from the source years."""

    method: Annotated[Literal["bootstrap", "reshape", "autoregressive"], AnyCase] = "bootstrap"
    """A block bootstrap of weeks, price reshaping (Palmer et al., 2024), or a fitted model."""
    count: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """The number of years to generate for planning."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same years, on any number of ranks."""
    forward_price_per_mwh: Positive | None = None
    """Scale the set's mean price to this. If left out, `reshape` keeps the source's mean."""
    test_count: Annotated[int, Field(ge=0, le=1_000_000)] = 0
    """The number of test years to generate, from source years that planning does not use."""
    test_years: CalendarYears = []
    """The source years that are kept for testing. If left out, every second one."""
    window_weeks: Annotated[int, Field(ge=0, le=13)] = 2
    """For `bootstrap`: how many weeks a drawn week may lie from its place in the year."""
    level: Factors = [0.6, 1.4]
    """For `reshape`: the range of the random factor on all of a year's prices."""
    seasonal_swing: Factors = [0.5, 1.5]
    """For `reshape`: the range of a further factor on the prices' seasonal variation."""
    daily_spread: Factors = [0.5, 1.5]
    """For `reshape`: the range of a further factor on the prices' spread within each day."""

    @model_validator(mode="after")
    def _split_is_used(self) -> Self:
        if self.test_years and not self.test_count:
            raise ValueError("test_years is set, but no test year is generated. Add test_count")
        if not self.level[0]:
            raise ValueError("a level of 0 would make every price zero. Start the range above 0")
        return self


class Recipe(Section):
    """A recipe. Its source years come from `sets`, or else from the files of each series."""

    format_version: Literal[1] = 1
    """Version of the file format."""
    folder: Name = "."
    """The folder that holds the series' files."""
    sets: Annotated[list[Name], OneOrMany] = []
    """Scenario folders whose scenarios are joined to form the source years."""
    study: Name | None = None
    """A study that says which table of `sets` is which, and how they are dated."""
    timezone: Zone | None = None
    """The time zone in which calendar years start. If left out, that of the price file."""
    years: CalendarYears = []
    """Calendar years to import. If left out, all that every series covers."""
    fill: Fill | None = None
    """Fill gaps with the last value, linearly, or with that hour's mean or median in other years.
    """
    price: Download | None = None
    demand: Download | None = None
    ppa: dict[FileName, Download] = {}
    generation: dict[FileName, Download] = {}
    contract: dict[Name, Contract] = {}
    generate: Generate = Generate()

    @property
    def downloads(self) -> dict[str, Download]:
        """The downloads by recipe key, with the price first."""
        given = {"price": self.price, "demand": self.demand}
        parks = {f"ppa.{name}": park for name, park in self.ppa.items()}
        parks |= {f"generation.{name}": park for name, park in self.generation.items()}
        return {key: one for key, one in given.items() if one} | parks

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.demand and self.contract:
            raise ValueError("there is both a demand file and a contract. Keep one")
        if len({key.lower() for key in self.downloads}) < len(self.downloads):
            raise ValueError("two parks differ only in letter case. Rename one")
        return self


def load_recipe(path: PathLike | None, overrides: Overrides | None = None) -> Recipe:
    """Read a recipe. Its paths are relative to it, and overrides to the working directory."""
    if path is None:
        document = Document({"folder": "."}, "recipe", path_keys=_PATH_KEYS)
    else:
        file, how = user_path(path), "like that of `h2decomp init --example cuxhaven`"
        document = read_toml(file, "recipe", how, RECIPE_FORMAT_VERSION, _PATH_KEYS)
        document.tables.setdefault("folder", str(file.parent.resolve()))
    changes = dict(overrides or {})
    for key in [key for key in changes if key.endswith(".files")]:
        given = Document({"files": changes[key]}, "", path_keys=["files"])
        given.anchor_paths(Path.cwd())
        changes[key] = given.tables["files"]
    return document.checked(Recipe, changes)
