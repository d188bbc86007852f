"""Every key of a recipe: where a scenario set's years come from, and how to make more."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from h2decomp.study.fields import AnyCase, Cost, Name, OneOrMany, Section, Zone
from h2decomp.study.toml_files import Document, Overrides, PathLike, read_toml

RECIPE_FORMAT_VERSION = 1
_PATH_KEYS = ("folder", "sets", "study")


def _file_name_part(name: str) -> str:
    if not re.fullmatch(r"\w[\w -]{0,80}", name):
        raise ValueError("it names a file. Use letters, digits, spaces, - and _")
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
    """The files of one series. All keys but `files` are worked out where the files tell."""

    files: Annotated[list[Name], OneOrMany, Field(min_length=1)]
    """Files, or patterns with `*`. They are joined in time."""
    column: Text | None = None
    """Words that pick one column, or one zone of a long table."""
    unit: Name | None = None
    """Such as `EUR/MWh`, `ct/kWh`, `MW`, `kWh`, `kg/h`, `%` or `fraction`."""
    capacity_mw: Positive | None = None
    """A park's peak power, which turns its output into capacity factors."""
    clip: bool = False
    """Move capacity factors below 0 or above 1 to that limit, and count them."""
    timezone: Zone | None = None
    """The zone of timestamps without an offset, such as `UTC`, `UTC+1` or `Europe/Madrid`."""
    date_order: Annotated[Literal["day_first", "month_first"], AnyCase] | None = None
    """How to read 01/02/2030."""
    stamps: Annotated[Literal["start", "end"], AnyCase] | None = None
    """Which end of its interval a timestamp marks."""
    start: Annotated[date, Field(strict=False)] | None = None
    """The first day of a table without timestamps. If left out, the year in the file's name."""
    skip_rows: Annotated[list[int], Listed] = []
    """Rows to leave out, as an editor numbers them; -1 is the last."""
    duplicates: Annotated[Literal["first", "last", "mean"], AnyCase] | None = None
    """Which to take of two different values for one instant. If left out, they are refused."""
    fill: Fill | None = None
    """In place of the recipe's `fill`."""


class Contract(Section):
    """A hydrogen demand, in local time. The factors multiply, and only their ratios count."""

    tonnes_per_year: Positive
    """The yearly volume, which is met exactly."""
    weekly_shape: list[Cost] = []
    """7 factors for the days from Monday, or 168 for the hours."""
    daily_shape: list[Cost] = []
    """24 factors, from midnight."""
    monthly_factors: list[Cost] = []
    """12 factors, from January."""
    max_kg_per_hour: Positive | None = None
    """The hourly limit. What it cuts off moves to the other hours."""
    kg_per_mwh: Annotated[float, Field(ge=20, le=40)] = 30.0
    """As the study's `offtake.kg_per_mwh`."""
    probability: Positive = 1.0
    """Relative to the other contracts."""

    @model_validator(mode="after")
    def _whole_shapes(self) -> Self:
        lengths = {"weekly_shape": (7, 168), "daily_shape": (24,), "monthly_factors": (12,)}
        for key, allowed in lengths.items():
            if (factors := getattr(self, key)) and len(factors) not in allowed:
                wanted = " or ".join(map(str, allowed))
                raise ValueError(f"{key} has {len(factors)} factors. Give {wanted}")
        return self


class Generate(Section):
    """How a few years become many."""

    method: Annotated[Literal["bootstrap", "reshape", "autoregressive"], AnyCase] = "bootstrap"
    """Whole weeks drawn again, Palmer's reshaping of prices, or a fitted model."""
    count: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """Years to make for planning."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same years, on any number of ranks."""
    forward_price_per_mwh: Positive | None = None
    """Hold the set's mean price here. If left out, `reshape` holds it at the source's."""
    test_count: Annotated[int, Field(ge=0, le=1_000_000)] = 0
    """Years to make for testing, from source years that planning does not use."""
    test_years: CalendarYears = []
    """Those source years. If left out, every second one."""
    window_weeks: Annotated[int, Field(ge=0, le=13)] = 2
    """`bootstrap`: how far a week may move from its place in the year."""
    level: Factors = [0.6, 1.4]
    """`reshape`: the range of the factor on a year's prices."""
    seasonal_swing: Factors = [0.5, 1.5]
    """`reshape`: the range of the further factor on their slow swing."""
    daily_spread: Factors = [0.5, 1.5]
    """`reshape`: the range of the further factor on their spread within each day."""

    @model_validator(mode="after")
    def _split_is_used(self) -> Self:
        if self.test_years and not self.test_count:
            raise ValueError("test_years are named, but none is made. Add test_count")
        if not self.level[0]:
            raise ValueError("a level of 0 leaves no price. Start the range above 0")
        return self


class Recipe(Section):
    """Years come from `sets`, or else from the files of the other series."""

    format_version: Literal[1] = 1
    """Version of the file format."""
    folder: Name = "."
    """Where the series' files are."""
    sets: Annotated[list[Name], OneOrMany] = []
    """Scenario folders, stacked."""
    study: Name | None = None
    """A study that says which table of `sets` is which, and how they are dated."""
    timezone: Zone | None = None
    """Local time, in which years start. If left out, the zone of the price file."""
    years: CalendarYears = []
    """Calendar years to import. If left out, all that every series covers."""
    fill: Fill | None = None
    """Fill gaps: with the last value, a line, or the same hour's mean or median in other years."""
    price: Download | None = None
    demand: Download | None = None
    ppa: dict[FileName, Download] = {}
    generation: dict[FileName, Download] = {}
    contract: dict[Name, Contract] = {}
    generate: Generate = Generate()

    @property
    def downloads(self) -> dict[str, Download]:
        """By recipe key, the price first."""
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
    """Paths in the file are relative to it; those in `overrides` to the working directory."""
    if path is None:
        document = Document({"folder": "."}, "recipe", path_keys=_PATH_KEYS)
    else:
        file, how = Path(path), "like those in the project's scenarios folder"
        document = read_toml(file, "recipe", how, RECIPE_FORMAT_VERSION, _PATH_KEYS)
        document.tables.setdefault("folder", str(file.parent.resolve()))
    changes = dict(overrides or {})
    for key in [key for key in changes if key.endswith(".files")]:
        given = Document({"files": changes[key]}, "", path_keys=["files"])
        given.anchor_paths(Path.cwd())
        changes[key] = given.tables["files"]
    return document.checked(Recipe, changes)
