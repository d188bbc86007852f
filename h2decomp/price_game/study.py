"""The keys of a price game's study. Defaults are those of Zwickl-Bernhard and Auer (2022)."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from h2decomp.common.errors import InputError
from h2decomp.study.fields import AnyCase, Cost, Efficiency, Name, Price, Section
from h2decomp.study.markers import HoldsPaths, path_keys
from h2decomp.study.schema import STUDY_FORMAT_VERSION, Folders, Risk
from h2decomp.study.toml_files import Overrides, PathLike, read_toml

Positive = Annotated[Cost, Field(gt=0)]
CalendarYear = Annotated[str, Field(pattern=r"^(19|20|21)\d\d$")]
_UNNAMED_PATH = "co2_path"


class Game(Section):
    """A hydropower owner sets the price of hydrogen; a fleet then chooses its fuel."""

    band_mw: Cost = 153.0
    """The firm output, which goes to futures or to hydrogen."""
    efficiency: Efficiency = 0.5
    """MWh of hydrogen from one MWh of power."""
    future_price: Price = 45.0
    """The futures price, per MWh of power."""
    diesel_price: Cost = 0.117959
    """Per MWh of diesel. The default, of Zwickl-Bernhard and Auer (2022), is really per kWh."""
    co2_price: Cost = 100.0
    """The price of a tonne of CO2."""
    diesel_co2_t_per_mwh: Cost = 0.27
    """The tonnes of CO2 that one MWh of diesel emits."""
    diesel_per_hydrogen: Positive = 1.372
    """MWh of diesel that do the work of one MWh of hydrogen."""
    demand_mw: Positive | None = None
    """The fleet's hydrogen demand. If left out, it is the scenarios' own, or else 10."""
    production: Annotated[Literal["constant", "flexible"], AnyCase] = "constant"
    """Hydrogen is made evenly from the band, or hour by hour from output that futures leave."""
    method: Annotated[Literal["exact", "milp"], AnyCase] = "exact"
    """The closed form, or the slower but equivalent MILP of Zwickl-Bernhard and Auer (2022)."""
    co2_path: dict[CalendarYear, Cost] = {}
    """CO2 prices by year, joined by straight lines, such as `{ 2025 = 196, 2030 = 348 }`."""
    co2_paths: dict[Name, Annotated[dict[CalendarYear, Cost], Field(min_length=1)]] = {}
    """Further paths by name, such as `{ slow = { 2040 = 261, 2045 = 348 } }`."""
    shortfall_premium: Cost = 20.0
    """In the forward commitment, the premium over spot on each MWh that must be bought in."""

    @property
    def all_co2_paths(self) -> dict[str, dict[int, float]]:
        """Each path's prices by year. `co2_path` comes first, under the name of its key."""
        paths = {_UNNAMED_PATH: self.co2_path} | self.co2_paths
        return {
            name: {int(year): price for year, price in sorted(path.items())}
            for name, path in paths.items()
            if path
        }

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if self.co2_path and _UNNAMED_PATH in self.co2_paths:
            raise ValueError(f"co2_paths may not hold a second {_UNNAMED_PATH}. Rename it")
        return self


class Sweeps(Section):
    """The values of the sensitivity sweeps that come with every result."""

    co2_prices: list[Cost] = [20.0 * step for step in range(21)]
    """The CO2 prices to try, per tonne."""
    future_prices: list[Price] = [5.0 * step for step in range(1, 15)]
    """The futures prices to try, per MWh."""
    efficiencies: list[Efficiency] = [0.4, 0.5, 0.6, 0.7, 0.8]
    """The efficiencies to try, each with every futures price."""
    spot_rises: list[Cost] = [0.0, 0.05, 0.125, 0.25]
    """For flexible production: what the spot price gains for each unit of CO2 price."""


class GameScenarios(Section):
    """Where the hourly series come from."""

    paths: Annotated[Folders, HoldsPaths()] = []
    """Files or folders, which are combined. With none, synthetic years are used."""
    count: Annotated[int, Field(ge=1, le=100_000)] = 50
    """The number of synthetic years."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The random seed of the synthetic years."""


class GameStudy(Section):
    """A price game."""

    format_version: Literal[1] = 1
    """Version of the file format."""
    name: str = "Hydropower and a fleet"
    """Shown above the results."""
    currency: Annotated[Name, Field(max_length=12)] = "EUR"
    """The name of the money in which all prices are given."""
    scenarios: GameScenarios = GameScenarios()
    game: Game = Game()
    sweeps: Sweeps = Sweeps()
    risk: Risk = Risk()


def load_game(path: PathLike, overrides: Overrides | None) -> GameStudy:
    how = "with `h2decomp init DIR --example hydropower`"
    document = read_toml(Path(path), "study", how, STUDY_FORMAT_VERSION, path_keys(GameStudy))
    if "game" not in document.tables and document.tables.keys() - GameStudy.model_fields.keys():
        raise InputError(
            f"{path}: has no [game] table, so it is a plant. Plan it with `h2decomp solve`."
        )
    return document.checked(GameStudy, overrides)
