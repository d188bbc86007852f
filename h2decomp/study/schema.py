"""Every key of a study file, with its unit and its default.

The defaults are the case of Palmer et al. Shares are fractions.
"""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field

from h2decomp.study.contracts import Futures, Green, Market, Offtake, Ppa
from h2decomp.study.equipment import (
    Battery,
    Compressor,
    Curtailment,
    Electrolyser,
    Generation,
    Grid,
    Storage,
)
from h2decomp.study.fields import (
    AnyCase,
    Cost,
    Name,
    OneOrMany,
    Park,
    Section,
    Share,
    Zone,
)
from h2decomp.study.project import Finance, Operation

STUDY_FORMAT_VERSION = 1

Method = Literal["benders", "ph", "ef"]
RecourseChoice = Literal["auto", "kernel", "lp"]
Folders = Annotated[list[Name], OneOrMany]


class Synthetic(Section):
    """The made-up years that stand in when no folder is given."""

    count: Annotated[int, Field(ge=1, le=1_000_000)] = 20
    """Number of years."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same years, on any number of ranks."""
    hours: Annotated[int, Field(ge=24, le=87_600)] = 8760
    """Hours in each scenario, from 1 January."""
    demand_mwh_per_year: Annotated[Cost, Field(gt=0)] = 18_000.0
    """Hydrogen demand."""
    region: Annotated[Literal["western_europe", "northeast_brazil"], AnyCase] = "western_europe"
    """Whose weather and prices they resemble."""


class Scenarios(Section):
    """Where the hourly series come from."""

    paths: Folders = []
    """Folders of scenario tables, or recipes, stacked. With none, synthetic years are used."""
    price: Name = "price_*"
    """File pattern of the day-ahead price, per MWh."""
    demand: Name = "demand_*"
    """File pattern of the hydrogen demand."""
    demand_unit: Annotated[Literal["mw", "kg_per_hour"], AnyCase] = "mw"
    """Of that table, in a folder."""
    recipe: Name | None = None
    """Imports any of `paths` that holds this recipe's downloads instead of tables."""
    weights: list[Annotated[Cost, Field(gt=0)]] = []
    """Relative weight of each planning scenario, in place of the folders' own."""
    synthetic: Synthetic = Synthetic()


class Calendar(Section):
    """How rows map to local time, for a tariff and for traded futures."""

    timezone: Zone = "Europe/Paris"
    """The zone of local time."""
    start: Annotated[date, Field(strict=False)] | None = None
    """The day on which the first row starts, for price tables without timestamps."""
    year_from_header: bool = False
    """Move each scenario to the year that the header of its price column names."""


class Risk(Section):
    """The objective: design cost + (1 - beta) mean + beta CVaR of the operating cost."""

    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.9
    """CVaR level: the tail is the costliest 1 - alpha of the years."""
    beta: Share = 0.9
    """Weight of the tail; 0 is risk-neutral."""


class Policy(Section):
    """A way to plan, for `compare`; or a case, for `operate` and `finance`."""

    set: dict[str, Any] = {}
    """Study keys to change, such as `{ risk.beta = 0 }`."""
    scenarios: Folders = []
    """Its own planning years."""
    sees: Annotated[Literal["all", "average_demand", "average_year"], AnyCase] = "all"
    """Every year as it is, or each with the average demand, or one average year."""
    cover: dict[Name, Cost] = {}
    """In place of chosen hedges: the share of the yearly power need to take from each park."""


class Compare(Section):
    """What `compare` tests on, and what it works out."""

    test_sets: dict[Name, Folders] = {}
    """Test years by name, in place of `testing.scenarios`."""
    metrics: dict[Name, Annotated[list[Name], Field(min_length=2, max_length=2)]] = {}
    """Pairs of policies by name: what the second saves over the first."""


class Testing(Section):
    """The rules under which `evaluate`, `operate` and `finance` run a plan."""

    scenarios: Folders = []
    """Folders or recipes of test years."""
    shortfall_penalty: Cost = 1_000.0
    """In place of `offtake.shortfall_penalty`."""
    resale: bool = True
    """In place of `market.resale`."""
    reprice_futures: bool = True
    """Price unquoted futures at the test set's mean, not at the planning set's."""


class Solver(Section):
    """How the plan is found."""

    method: Annotated[Method, AnyCase] = "benders"
    """Benders decomposition, progressive hedging, or the extensive form."""
    recourse: Annotated[RecourseChoice, AnyCase] = "auto"
    """What prices a year. `auto` takes the kernel wherever it is exact."""
    gap: Annotated[float, Field(ge=1e-9, lt=1)] = 1e-4
    """Relative gap at which a plan counts as optimal."""
    time_limit_s: Annotated[float, Field(gt=0)] | None = None
    """Stop at the first iteration that ends after this many seconds of solving."""
    cuts: Annotated[Literal["scenario", "grouped", "single"], AnyCase] = "grouped"
    """For each design: one cut a scenario, one for each of at most 50 groups, or one in all."""
    regularise: bool = True
    """Step to the nearest promising design, not to the master's minimum."""
    spokes: bool | None = None
    """With 3 ranks or more, give two thirds to spokes. If left out, only `ph` does."""
    ef_algorithm: Annotated[Literal["simplex", "ipm"], AnyCase] = "simplex"
    """How HiGHS solves the extensive form: by simplex, or by interior point."""


class Study(Section):
    """A plant, its contracts, its scenarios and how to plan it."""

    format_version: Literal[1] = 1
    """Version of the file format."""
    name: str = "Hydrogen plant"
    """Shown above the results."""
    currency: Annotated[Name, Field(max_length=12)] = "EUR"
    """The name of the money in which all prices are given. Nothing is converted."""
    scenarios: Scenarios = Scenarios()
    calendar: Calendar = Calendar()
    finance: Finance = Finance()
    risk: Risk = Risk()
    electrolyser: Electrolyser = Electrolyser()
    storage: Storage = Storage()
    compressor: Compressor | None = None
    battery: Battery | None = None
    generation: dict[Name, Generation] = {}
    curtailment: Curtailment = Curtailment()
    grid: Grid = Grid()
    market: Market = Market()
    ppa: dict[Name, Ppa] = {}
    futures: Futures = Futures()
    offtake: Offtake = Offtake()
    green: Green = Green()
    testing: Testing = Testing()
    operation: Operation = Operation()
    solver: Solver = Solver()
    policy: dict[Name, Policy] = {}
    compare: Compare = Compare()

    @property
    def parks(self) -> dict[str, Park]:
        """By study key, in the order of a scenario's capacity factors."""
        tables: dict[str, Mapping[str, Park]] = {"ppa": self.ppa, "generation": self.generation}
        return {f"{key}.{name}": one for key in tables for name, one in tables[key].items()}

    @property
    def can_export(self) -> bool:
        return bool(self.generation or self.battery)

    @property
    def flat_price_per_mwh(self) -> float | None:
        """A plant that is off the grid needs no price either."""
        may_export = self.can_export and self.grid.export_mw.max != 0
        trades = self.grid.size_mw.max != 0 or may_export or self.ppa or self.futures.products
        flat = self.market.flat_price_per_mwh
        return 0.0 if flat is None and self.generation and not trades else flat

    @property
    def needs_dates(self) -> bool:
        """Whether it matters which day a row is."""
        traded = bool(self.futures.products) and self.futures.calendar == "traded"
        return traded or bool(self.grid.active_slots) or self.green.matching == "monthly"


class NeutralRisk(Risk):
    """A user's own model is risk-neutral unless told otherwise."""

    beta: Share = 0.0
    """Weight of the tail; 0 is risk-neutral."""


class ModelStudy(Section):
    """A user's own Pyomo model, and how to solve it."""

    source: Name
    """A Python file, or a module's name."""
    count: Annotated[int, Field(ge=1, le=1_000_000)]
    """Number of scenarios."""
    model: dict[str, Any] = {}
    """Options for its `scenario_creator`."""
    risk: NeutralRisk = NeutralRisk()
    solver: Solver = Solver()
