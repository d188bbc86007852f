"""What solving and evaluating give back. Field names are the JSON keys.

Money is in EUR a year, and hydrogen in MWh a year, unless a name says otherwise.
"""

from typing import Literal

from pydantic import Field

from h2decomp.records import Record
from h2decomp.solve.progress import Status, Step
from h2decomp.study.schema import ModelStudy, Study


class Lcoh(Record):
    """The levelised cost of hydrogen: a year's whole cost over its demand, in EUR/kg."""

    mean: float
    worst: float
    best: float
    worst_scenario: str
    breakdown: dict[str, float]
    """The mean, by cost item."""
    worst_breakdown: dict[str, float]


class PlanItem(Record):
    key: str
    label: str
    unit: str
    value: float
    hedged_mwh: float
    """Expected power that it buys at a fixed price."""
    price_per_mwh: float | None
    """That price."""


class ScenarioOutcome(Record):
    name: str
    probability: float
    fingerprint: str
    operating_cost: float
    lcoh: float
    demand_mwh: float
    produced_mwh: float
    green_mwh: float
    unserved_mwh: float
    costs: dict[str, float]
    """The operating cost, by item."""


class Evaluation(Record):
    """How a plan fares on a set of scenarios."""

    name: str
    objective: float
    """Design cost + (1 - beta) mean + beta CVaR of the operating cost."""
    design: dict[str, float]
    lcoh: Lcoh
    design_cost: float
    mean_operating_cost: float
    cvar_operating_cost: float
    hedge_ratio: float
    """Expected power from PPAs and futures, over the power that the demand needs."""
    green_share: float
    """Of the expected production."""
    unserved_mwh: float
    unserved_share: float
    recourse: str
    synthetic: bool
    """Whether the scenarios were made up."""
    hours: int
    fingerprint: str
    """SHA-256 of the scenarios' numbers and probabilities."""
    notes: list[str]
    warnings: list[str]
    plan: list[PlanItem]
    scenarios: list[ScenarioOutcome]


class Effort(Record):
    """Where the hub's first rank spent its time in this run, and what memory each rank took."""

    read_s: float
    """Reading or making the scenarios, and building or compiling their recourse."""
    recourse_s: float
    master_s: float
    waiting_s: float
    peak_memory_mb: list[float]


class Run(Record):
    """How a solve ended, and what it proved."""

    status: Status
    lower_bound: float | None
    """The optimum is no lower. `None` if the run stopped before it had such a bound."""
    gap: float | None
    iterations: int
    seconds: float
    """Of solving alone."""
    method: str
    ranks: int
    spokes: int
    effort: Effort
    versions: dict[str, str]
    convergence: list[Step]


class Result(Evaluation, Run):
    """A plan, with its certificate and how it fares on the scenarios that it was made for."""

    at_default_bound: list[str]
    study: Study = Field(exclude=True, repr=False)


class ModelOutcome(Record):
    name: str
    probability: float
    objective: float


class ModelResult(Run):
    """The solution of a user's own model, in the model's own units and sense."""

    name: str
    sense: Literal["minimise", "maximise"]
    objective: float
    upper_bound: float | None
    """The optimum is no higher."""
    design: dict[str, float]
    recourse: str
    notes: list[str]
    scenarios: list[ModelOutcome]
    study: ModelStudy
