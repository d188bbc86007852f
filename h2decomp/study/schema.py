"""Every key of a study file, with its unit and its default.

The defaults are the case of Palmer et al. (2024). Shares are fractions.
"""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from h2decomp.common.display import Summarised
from h2decomp.common.given_tables import with_its_tables
from h2decomp.study.components.battery import Battery
from h2decomp.study.components.by_products import Heat, Oxygen
from h2decomp.study.components.compressor import Compressor
from h2decomp.study.components.electrolyser import Electrolyser
from h2decomp.study.components.futures import Futures
from h2decomp.study.components.generation import Curtailment, Generation
from h2decomp.study.components.green import Green
from h2decomp.study.components.grid import Grid
from h2decomp.study.components.market import Market
from h2decomp.study.components.offtake import Buyer, Offtake
from h2decomp.study.components.own import OwnComponent
from h2decomp.study.components.ppa import Ppa
from h2decomp.study.components.storage import Storage
from h2decomp.study.fields import (
    KG_PER_MWH,
    AnyCase,
    Cost,
    Name,
    OneOrMany,
    Park,
    Section,
    Share,
    WholeYears,
    Zone,
)
from h2decomp.study.finance import Finance
from h2decomp.study.green_presets import preset_values
from h2decomp.study.hourly import Hourly, hourly_keys
from h2decomp.study.markers import FIRST_STAGE, OUTSIDE_THE_MODEL, HoldsPaths, InKg, IsMoney, Keeps
from h2decomp.study.operation import Operation

STUDY_FORMAT_VERSION = 1

Method = Literal["benders", "ph", "ef"]
LpAlgorithm = Literal["auto", "interior_point", "simplex"]
RecourseChoice = Literal["auto", "kernel", "lp"]
Folders = Annotated[list[Annotated[Name, AfterValidator(with_its_tables)]], OneOrMany]


class Synthetic(Section):
    """The synthetic years that are generated when no scenario folder is given."""

    count: Annotated[int, Field(ge=1, le=1_000_000)] = 20
    """Number of years."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same years, on any number of ranks."""
    hours: Annotated[int, Field(ge=24, le=87_600)] = 8760
    """Hours in each scenario, from 1 January."""
    demand_mwh_per_year: Annotated[Cost, Field(gt=0)] = 18_000.0
    """Yearly hydrogen demand."""
    region: Annotated[Literal["western_europe", "northeast_brazil"], AnyCase] = "western_europe"
    """The region whose weather and prices the years resemble."""


class Scenarios(Section):
    """Where the hourly series come from."""

    paths: Annotated[Folders, Keeps.CHECKPOINT, HoldsPaths()] = []
    """Scenario folders or recipes, joined into one set. With none, synthetic years are used."""
    price: Annotated[Name, Keeps.CHECKPOINT] = "price_*"
    """File pattern of the day-ahead price, per MWh."""
    demand: Annotated[Name, Keeps.CHECKPOINT] = "demand_*"
    """File pattern of the hydrogen demand."""
    demand_unit: Annotated[Literal["mw", "kg_per_hour"], AnyCase] = "mw"
    """Unit of the demand tables, unless their set records that they are in MW."""
    factors_above_one: Annotated[Literal["refuse", "accept", "clip"], AnyCase, Keeps.CHECKPOINT] = (
        "refuse"
    )
    """What to do with capacity factors from 1 to 1.5 in a folder. A note counts them."""
    recipe: Annotated[Name | None, Keeps.CHECKPOINT, HoldsPaths()] = None
    """A recipe that imports any folder in `paths` which holds raw downloads, not tables."""
    weights: list[Annotated[Cost, Field(gt=0)]] = []
    """Relative weight of each planning scenario, in place of the folders' own."""
    synthetic: Synthetic = Synthetic()


class Calendar(Section):
    """How rows map to local time, which tariffs, traded futures and monthly rules need."""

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
    """Weight of the CVaR in the objective; 0 is risk-neutral."""


class Phase(Section):
    """A part of the project's life. Phases follow each other in the order written."""

    years: WholeYears
    """Its length in years."""
    set: dict[str, Any] = {}
    """Study keys that differ in it, such as `{ green.matching = "hourly" }`."""
    expand: bool = False
    """Whether capacity can be added, and PPAs signed, at its start."""


class Policy(Section):
    """A planning policy for `compare`, or a named case for `operate` and `finance`."""

    set: dict[str, Any] = {}
    """Study keys to change, such as `{ risk.beta = 0 }`."""
    scenarios: Annotated[Folders, HoldsPaths()] = []
    """Planning scenarios for this policy, in place of the study's."""
    sees: Annotated[Literal["all", "average_demand", "average_year", "first_phase"], AnyCase] = (
        "all"
    )
    """It plans on all years, on their mean demand or mean year, or on an endless first phase."""
    cover: dict[Name, Cost] = {}
    """Fixes the PPAs by rule: the share of the yearly power need to buy from each park."""


class Compare(Section):
    """The test scenarios and the metrics of `compare`."""

    test_sets: Annotated[dict[Name, Folders], HoldsPaths()] = {}
    """Named sets of out-of-sample scenarios, in place of `testing.scenarios`."""
    metrics: dict[Name, Annotated[list[Name], Field(min_length=2, max_length=2)]] = {}
    """Named pairs of policies. Each reports the LCOH that the second saves over the first."""


class Testing(Section):
    """The rules under which `evaluate`, `operate` and `finance` run a plan."""

    scenarios: Annotated[Folders, HoldsPaths()] = []
    """Folders or recipes of out-of-sample scenarios."""
    shortfall_penalty: Annotated[Cost, InKg("shortfall_penalty_per_kg"), IsMoney()] = 1_000.0
    """Penalty per MWh not delivered, in place of `offtake.shortfall_penalty`."""
    resale: bool = True
    """Whether surplus power may be sold, in place of `market.resale`."""
    reprice_futures: bool = True
    """Whether futures without a quote cost the test set's mean price, not the planning set's."""


class Solver(Section):
    """How the plan is found."""

    method: Annotated[Method, AnyCase] = "benders"
    """Benders decomposition, progressive hedging, or the extensive form."""
    recourse: Annotated[RecourseChoice, AnyCase, Keeps.CHECKPOINT] = "auto"
    """How each scenario's subproblem is solved. `auto` takes the kernel wherever it is exact."""
    lp_algorithm: Annotated[LpAlgorithm, AnyCase, Keeps.CHECKPOINT] = "auto"
    """What solves the LP recourse. `auto` takes the interior point for large scenarios."""
    gap: Annotated[float, Field(ge=1e-9, lt=1), Keeps.CHECKPOINT] = 1e-4
    """Relative gap at which a plan counts as optimal."""
    time_limit_s: Annotated[Annotated[float, Field(gt=0)] | None, Keeps.CHECKPOINT] = None
    """Seconds for the whole job. It overruns only to price its first plan in every scenario."""
    cuts: Annotated[Literal["scenario", "grouped", "single"], AnyCase] = "grouped"
    """Benders cuts added per design: one per scenario, one per group (at most 50), or one."""
    regularise: Annotated[bool, Keeps.CHECKPOINT] = True
    """Whether to stabilise Benders with the level method, which keeps its steps short."""
    spokes: Annotated[bool | None, Keeps.CHECKPOINT] = None
    """Whether 2 of every 3 ranks run mpi-sppy's bounding spokes. If left out, only for `ph`."""
    ef_algorithm: Annotated[Literal["simplex", "ipm"], AnyCase, Keeps.CHECKPOINT] = "simplex"
    """How HiGHS solves the extensive form: by simplex, or by interior point."""
    threads: Annotated[
        Annotated[int, Field(ge=1, le=1024)] | None, Keeps.CHECKPOINT | Keeps.OPERATION
    ] = None
    """Threads in each process. If left out, its cores, shared among the ranks of its host."""

    @property
    def chosen_lp_algorithm(self) -> LpAlgorithm:
        """Progressive hedging takes many short steps, and the extensive form is the reference."""
        prefers_simplex = self.lp_algorithm == "auto" and self.method != "benders"
        return "simplex" if prefers_simplex else self.lp_algorithm


class Study(Summarised, Section):
    """A plant, its contracts, its scenarios and how to plan it."""

    format_version: Literal[1] = 1
    """Version of the file format."""
    name: Annotated[str, OUTSIDE_THE_MODEL | Keeps.OPERATION] = "Hydrogen plant"
    """The title that is shown above the results."""
    currency: Annotated[Name, Field(max_length=12), OUTSIDE_THE_MODEL | Keeps.OPERATION] = "EUR"
    """The currency in which all prices are given. It is a label: nothing is converted."""
    scenarios: Scenarios = Scenarios()
    calendar: Calendar = Calendar()
    finance: Finance = Finance()
    risk: Annotated[Risk, FIRST_STAGE] = Risk()
    electrolyser: Annotated[Electrolyser, Keeps.SCENARIOS] = Electrolyser()
    storage: Annotated[Storage, Keeps.SCENARIOS] = Storage()
    compressor: Annotated[Compressor | None, Keeps.SCENARIOS] = None
    battery: Annotated[Battery | None, Keeps.SCENARIOS] = None
    generation: dict[Name, Generation] = {}
    curtailment: Annotated[Curtailment, Keeps.SCENARIOS] = Curtailment()
    grid: Annotated[Grid, Keeps.SCENARIOS] = Grid()
    market: Annotated[Market, Keeps.SCENARIOS] = Market()
    ppa: dict[Name, Ppa] = {}
    futures: Annotated[Futures, Keeps.SCENARIOS] = Futures()
    offtake: Offtake = Offtake()
    buyer: dict[Name, Buyer] = {}
    heat: Annotated[Heat | None, Keeps.SCENARIOS] = None
    oxygen: Annotated[Oxygen | None, Keeps.SCENARIOS] = None
    green: Annotated[Green, Keeps.SCENARIOS] = Green()
    component: Annotated[dict[Name, OwnComponent], Keeps.SCENARIOS] = {}
    phase: dict[Name, Phase] = {}
    testing: Annotated[Testing, OUTSIDE_THE_MODEL] = Testing()
    operation: Annotated[Operation, OUTSIDE_THE_MODEL | Keeps.PLANNING] = Operation()
    solver: Annotated[Solver, FIRST_STAGE] = Solver()
    policy: Annotated[dict[Name, Policy], OUTSIDE_THE_MODEL] = {}
    compare: Annotated[Compare, OUTSIDE_THE_MODEL] = Compare()

    _kg_per_mwh_when_read: float | None = None
    """What the keys in kilograms were converted with, if `offtake.kg_per_mwh` has changed since."""

    @model_validator(mode="before")
    @classmethod
    def _with_green_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(green := given.get("green"), dict):
            return given
        preset = preset_values(green.get("preset"), kg_per_mwh_in(given))
        own = {key: value for key, value in green.items() if value is not None or key not in preset}
        return given | {"green": preset | own}

    def _summary(self) -> dict[str, str]:
        """The keys that differ from their defaults, table by table."""

        def inline(value: object) -> str:
            if not isinstance(value, dict):
                return repr(value)
            return "{" + ", ".join(f"{key} = {inline(one)}" for key, one in value.items()) + "}"

        chosen = self.model_dump(exclude_defaults=True, exclude={"name"})
        return {table: inline(keys) for table, keys in chosen.items()}

    @property
    def parks(self) -> dict[str, Park]:
        """All parks by study key, in the order of a scenario's capacity factors."""
        tables: dict[str, Mapping[str, Park]] = {"ppa": self.ppa, "generation": self.generation}
        return {f"{key}.{name}": one for key in tables for name, one in tables[key].items()}

    @property
    def hourly(self) -> dict[str, Hourly]:
        """The hourly keys that are given, by dotted key."""
        return dict(hourly_keys(self))

    @property
    def can_export(self) -> bool:
        return bool(self.generation or self.battery)

    @property
    def flat_price_per_mwh(self) -> float | None:
        """The one price of all hours, if there is one. An off-grid plant's is zero."""
        may_export = self.can_export and self.grid.export_mw.max != 0
        trades = self.grid.size_mw.max != 0 or may_export or self.ppa or self.futures.products
        flat = self.market.flat_price_per_mwh
        return 0.0 if flat is None and self.generation and not trades else flat

    @property
    def needs_dates(self) -> bool:
        """Whether the model needs the date of each hour."""
        traded = bool(self.futures.products) and self.futures.calendar == "traded"
        has_calendar = bool(self.grid.active_slots) and not self.grid.slot_number
        by_month = any(one.period == "month" for one in (self.offtake, *self.buyer.values()))
        return traded or has_calendar or by_month or self.green.needs_dates


def kg_per_mwh_in(tables: dict[str, Any]) -> float:
    """The value of `offtake.kg_per_mwh` in tables that have not been checked yet."""
    offtake = tables.get("offtake")
    kg = offtake.get("kg_per_mwh") if isinstance(offtake, dict) else None
    return kg if isinstance(kg, int | float) and kg > 0 else KG_PER_MWH


class NeutralRisk(Risk):
    """A user's own model is risk-neutral unless told otherwise."""

    beta: Share = 0.0
    """Weight of the CVaR in the objective; 0 is risk-neutral."""


def _spelled_out(sense: object) -> object:
    word = str(sense).lower().replace("z", "s")
    return {"min": "minimise", "max": "maximise"}.get(word, word) if sense else sense


class ModelStudy(Section):
    """A user's own Pyomo model or an SMPS instance, and how to solve it."""

    source: Annotated[Name, Keeps.CHECKPOINT]
    """A Python file, a module's name, or an instance's folder or core file."""
    count: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """Number of scenarios. An instance without it uses all of its own."""
    seed: Annotated[int, Field(ge=0)] | None = None
    """The seed of an instance's sample. If left out, 0."""
    sense: Annotated[Literal["minimise", "maximise"] | None, BeforeValidator(_spelled_out)] = None
    """Whether an instance is minimised or maximised. If left out, its core file says."""
    model: dict[str, Any] = {}
    """Options for its `scenario_creator`."""
    risk: NeutralRisk = NeutralRisk()
    solver: Solver = Solver()
