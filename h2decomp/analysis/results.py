"""What solving and evaluating give back. Field names are the JSON keys.

Money is in EUR a year, and hydrogen in MWh a year, unless a name says otherwise.
"""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from h2decomp.solve.progress import Status, Step
from h2decomp.study.schema import Study


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return self.model_dump(mode="json")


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


class Result(Evaluation):
    """A plan, with its certificate and how it fares on the scenarios that it was made for."""

    status: Status
    lower_bound: float | None
    """No plan within the bounds does better. `None` if the run stopped before it had one."""
    gap: float | None
    iterations: int
    seconds: float
    """Of solving alone."""
    method: str
    ranks: int
    at_default_bound: list[str]
    versions: dict[str, str]
    convergence: list[Step]
    study: Study = Field(exclude=True, repr=False)
