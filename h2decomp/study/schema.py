"""Every key of a study file, with its unit and its default.

The defaults are the case of Palmer et al. Shares are fractions.
"""

from datetime import date
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import (
    AnyCase,
    Cost,
    Efficiency,
    Name,
    OneOrMany,
    Price,
    Section,
    Share,
    Size,
    Years,
    Zone,
)
from h2decomp.study.tariff import TURPE_7, Slot

STUDY_FORMAT_VERSION = 1

Method = Literal["benders", "ph", "ef"]
RecourseChoice = Literal["auto", "kernel", "lp"]
Product = Literal[
    "base_y", "base_q1", "base_q2", "base_q3", "base_q4",
    "peak_y", "peak_q1", "peak_q2", "peak_q3", "peak_q4",
]  # fmt: skip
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


class Scenarios(Section):
    """Where the hourly series come from."""

    paths: Folders = []
    """Folders of scenario tables, or recipes, stacked. With none, synthetic years are used."""
    price: Name = "price_*"
    """File pattern of the day-ahead price, per MWh."""
    demand: Name = "demand_*"
    """File pattern of the hydrogen demand, in MW."""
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


class Finance(Section):
    """How capital costs become yearly ones."""

    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """Yearly rate of the annuities."""


class Risk(Section):
    """The objective: design cost + (1 - beta) mean + beta CVaR of the operating cost."""

    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.9
    """CVaR level: the tail is the costliest 1 - alpha of the years."""
    beta: Share = 0.9
    """Weight of the tail; 0 is risk-neutral."""


class Asset(Section):
    """Equipment that is paid off by an annuity."""

    lifetime_years: Years = 25.0
    """Years over which it is paid off."""
    fixed_om_share: Share = 0.0
    """Yearly fixed O&M, as a share of the capital cost."""


class Electrolyser(Asset):
    """The electrolyser, with its compressor."""

    lifetime_years: Years = 13.0
    """Years over which it is paid off."""
    efficiency: Efficiency = 0.56
    """MWh of hydrogen from one MWh of power."""
    capex_per_mw: Cost = 1_700_000.0
    """Capital cost per MW of power drawn."""
    size_mw: Size = Size()
    """Power drawn at full load."""


class Storage(Asset):
    """The hydrogen store."""

    capex_per_mwh: Cost = 75_000.0
    """Capital cost per MWh of hydrogen held."""
    capex_per_mw: Cost = 50_000.0
    """Capital cost per MW of hydrogen moved in or out."""
    charge_efficiency: Efficiency = 1.0
    """Share of the inflow that reaches the stock."""
    discharge_efficiency: Efficiency = 1.0
    """Share of what leaves the stock that is delivered."""
    self_discharge_per_hour: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the stock lost each hour."""
    initial_share: Share = 0.5
    """First stock, as a share of the size."""
    final_share: Share | None = None
    """Least last stock, as a share of the size. If left out, the first stock."""
    size_mwh: Size = Size()
    """Hydrogen held when full."""
    size_mw: Size = Size()
    """Greatest flow in or out."""

    @property
    def has_losses(self) -> bool:
        """Whether hydrogen is lost on its way in or out."""
        return self.charge_efficiency * self.discharge_efficiency < 1

    @property
    def loses_hydrogen(self) -> bool:
        return self.has_losses or self.self_discharge_per_hour > 0

    @property
    def least_final_share(self) -> float:
        return self.initial_share if self.final_share is None else self.final_share


class Grid(Asset):
    """The grid connection and its tariff."""

    capex_per_mw: Cost = 75_000.0
    """Capital cost per MW of connection."""
    size_mw: Size = Size()
    """Greatest power drawn."""
    tariff: Annotated[Literal["none", "turpe7", "custom"], AnyCase] = "none"
    """No tariff, the French one, or the study's own `slots`."""
    slots: dict[Name, Slot] = {}
    """The slots of a custom tariff. Subscriptions may not fall from one to the next."""
    subscribed_mw: dict[Name, Size] = {}
    """Subscribed power, by slot."""

    @property
    def active_slots(self) -> dict[str, Slot]:
        return {"none": {}, "turpe7": TURPE_7, "custom": self.slots}[self.tariff]

    @model_validator(mode="after")
    def _complete_tariff(self) -> Self:
        if self.slots and "tariff" not in self.model_fields_set:
            raise ValueError('slots are given but no tariff is chosen. Add tariff = "custom"')
        if self.tariff == "none":
            return self
        slots = self.active_slots
        for name in self.subscribed_mw:
            if name not in slots:
                raise ValueError(f"subscribed_mw names no slot {name!r}. Use {', '.join(slots)}")
        for month, weekday, hour in product(range(1, 13), range(1, 8), range(24)):
            if not any(slot.covers(month, weekday, hour) for slot in slots.values()):
                raise ValueError(
                    f"no slot covers month {month}, weekday {weekday}, hour {hour}. "
                    "End grid.slots with a slot that gives no months, weekdays or hours"
                )
        return self


class Market(Section):
    """The day-ahead market."""

    resale: bool = True
    """Whether surplus power may be sold when planning."""


class Ppa(Section):
    """A take-or-pay contract for a park's output, which may be curtailed."""

    price_per_mwh: Price
    """Paid for all that the park could produce."""
    series: Name | None = None
    """File pattern of the capacity factor. If left out, `ppa_NAME_*`."""
    technology: Annotated[Literal["solar", "wind"], AnyCase] | None = None
    """What kind of park it is; synthetic years need it."""
    synthetic_capacity_factor: Annotated[float, Field(ge=0.02, le=0.6)] | None = None
    """Long-run mean in synthetic years. If left out, 0.15 for solar and 0.30 for wind."""
    size_mwp: Size = Size()
    """Peak power contracted."""


class Futures(Section):
    """Base and peak futures, by year and quarter. They are bought, never sold."""

    products: Annotated[list[Annotated[Product, AnyCase]], OneOrMany] = []
    """On offer: any of `base_y`, `base_q1` to `base_q4`, `peak_y`, `peak_q1` to `peak_q4`."""
    calendar: Annotated[Literal["paper", "traded"], AnyCase] = "paper"
    """`paper`: quarters of 2190 rows, peak every day. `traded`: local time, peak on weekdays."""
    price_per_mwh: dict[Product, Price] = {}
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


class Offtake(Section):
    """The supply contract."""

    shortfall_penalty: Cost = 10_000.0
    """Per MWh of hydrogen not delivered, when planning."""
    kg_per_mwh: Annotated[float, Field(ge=20, le=40)] = 30.0
    """Mass of one MWh of hydrogen: 30 at the lower heating value."""


class Green(Section):
    """When hydrogen counts as green, and what that is worth."""

    subsidy: Cost = 0.0
    """Per MWh of green hydrogen, less what the store loses."""
    min_share: Share = 0.0
    """Least green share of each scenario's production."""
    matching: Annotated[Literal["hourly", "monthly", "yearly"], AnyCase] = "hourly"
    """The period within which renewable power must cover green hydrogen."""
    low_price_per_mwh: Price | None = None
    """Hours at or below this day-ahead price need cover only within the scenario."""
    zone_renewable_share: Share = 0.0
    """Of the bidding zone. Above 0.9, grid power is green for that share of the hours."""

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


class Policy(Section):
    """A way to plan, for `compare`."""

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
    """The rules under which `evaluate` runs a plan."""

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
    grid: Grid = Grid()
    market: Market = Market()
    ppa: dict[Name, Ppa] = {}
    futures: Futures = Futures()
    offtake: Offtake = Offtake()
    green: Green = Green()
    testing: Testing = Testing()
    solver: Solver = Solver()
    policy: dict[Name, Policy] = {}
    compare: Compare = Compare()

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
