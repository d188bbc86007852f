"""The results of planning and of evaluating a plant. Field names are the JSON keys.

Money is in the study's currency a year, and hydrogen in MWh a year, unless a name says otherwise.
"""

import math
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import Field, ValidationError

from h2decomp.common.display import Rows, Summarised, Tabulated, filled
from h2decomp.common.records import Ratio, Record
from h2decomp.plant.plant import COMPONENTS
from h2decomp.results import summaries
from h2decomp.results.folder import StudyResult, damaged
from h2decomp.results.runs import Run, write_csv_files
from h2decomp.results.scenario_dispatch import dispatch_table
from h2decomp.study.phases import phases_of

_YEAR_FILE = "year.json"
_ITEM_LABELS = {"fixed_om": "Fixed O&M", "ebitda": "EBITDA"} | {
    item: label for kind in COMPONENTS for item, label in kind.cost_labels.items()
}


def item_label(item: str) -> str:
    return _ITEM_LABELS.get(item, item.replace("_", " ").capitalize())


class Lcoh(Record):
    """The levelised cost of hydrogen: a year's whole cost per kg of demand, or per kg sold."""

    mean: Ratio
    worst: Ratio
    best: Ratio
    worst_scenario: str
    breakdown: dict[str, float]
    """The mean, by cost item."""
    worst_breakdown: dict[str, float]
    cvar: float | None = None
    """The CVaR: the mean over the share 1 - alpha of the years that cost most."""
    quantiles: dict[str, float] = {}
    mean_interval: tuple[float, float] | None = None
    """The mean's 95 % confidence interval, given only out of sample and with enough scenarios."""
    cvar_interval: tuple[float, float] | None = None
    basis: Literal["real"] = "real"
    """Planning knows no inflation, and takes the discount rate as a real one."""

    @property
    def exists(self) -> bool:
        """Whether the LCOH is defined. It is not if some scenario sells nothing."""
        return not math.isnan(self.mean)


class Profit(Record):
    """A year's sales of hydrogen less its whole cost."""

    risk_adjusted: float
    """The negative of the objective."""
    mean: float
    cvar: float
    worst: float


class PlanItem(Record):
    key: str
    label: str
    unit: str
    value: float
    hedged_mwh: float
    """The expected yearly energy that this contract buys at a fixed price."""
    price_per_mwh: float | None
    """The fixed price of the hedged energy."""
    kg: float | None = None
    """For a size in MWh or MW of hydrogen, the same size in kg or in kg an hour."""
    investment: float | None = None
    """For equipment, its capital cost. In a later phase, that of what is added at its start."""
    yearly_capital_cost: float | None = None
    """For equipment, the annuity and the fixed O&M of all that stands."""


class Delivered(Record):
    """One further buyer's part of a scenario's demand, and of what was not delivered."""

    demand_mwh: float
    unserved_mwh: float


class ScenarioOutcome(Record):
    name: str
    probability: float
    fingerprint: str
    operating_cost: float
    lcoh: Ratio
    demand_mwh: float
    produced_mwh: float
    green_mwh: float
    unserved_mwh: float
    excess_mwh: float = 0.0
    curtailed_mwh: float = 0.0
    costs: dict[str, float]
    """The operating cost, by item."""
    co2_kg: float | None = None
    buyers: dict[str, Delivered] = {}
    phase: str | None = None
    """With phases, the one that it belongs to. Its probability then includes that one's weight."""

    def within(self, phase: "PhasePerformance") -> "ScenarioOutcome":
        """The outcome with its probability among the scenarios of its own phase."""
        return self.model_copy(update={"probability": self.probability / phase.weight})


class Year(Summarised, Record):
    """One scenario, hour by hour."""

    name: str
    start: datetime | None
    series: dict[str, list[float]]

    def _summary(self) -> dict[str, str]:
        return {"series": ", ".join(self.series)}


class Performance(Tabulated, Record):
    """A plan's summary figures over a set of scenarios."""

    name: str
    currency: str = "EUR"
    objective: float
    """Design cost + (1 - beta) mean + beta CVaR of the operating cost."""
    design: dict[str, float]
    lcoh: Lcoh
    profit: Profit | None = None
    """The profit, which is given only if the hydrogen has a price."""
    design_cost: float
    mean_operating_cost: float
    cvar_operating_cost: float
    hedge_ratio: float
    """The expected power from PPAs and futures, divided by the power that the demand needs."""
    green_share: float
    """The green share of the expected production."""
    lowest_green_share: float | None = None
    """The lowest green share in any one scenario."""
    co2_kg_per_kg: float | None = None
    """The expected CO2 over the expected production, if the study gives the grid's emissions."""
    highest_co2_kg_per_kg: float | None = None
    """The same in the scenario where it is highest."""
    buyers: dict[str, Delivered] = {}
    """The means of the buyers beside that of `[offtake]`. The plant's totals include them."""
    first_stock_shares: dict[str, float] = {}
    """For each cyclic store, its mean first stock as a share of its size."""
    component_hashes: dict[str, str] = {}
    """SHA-256 of the source file of each of the study's own components."""
    load_factor: float | None = None
    """The electrolyser's expected power, divided by its size."""
    break_even_price: dict[str, float | None] = {}
    """The hydrogen price per kg that covers all costs in 50, 90 and 95 % of the years."""
    profile_costs: dict[str, float | None] = {}
    """For each PPA, per MWh: the demand-weighted day-ahead price less the park's capture price."""
    unserved_mwh: float
    unserved_share: float
    recourse: str
    synthetic: bool
    """Whether the scenarios are synthetic."""
    source_years: list[str] = []
    """The real years that the scenarios were generated from, if any were."""
    hours: int
    fingerprint: str
    """SHA-256 of the scenarios' numbers and probabilities."""
    notes: list[str]
    warnings: list[str]
    plan: list[PlanItem]
    phases: list["PhasePerformance"] = []
    """The figures of each phase, if the study has phases. The others are then of the whole life."""

    def _summary(self) -> dict[str, str]:
        return summaries.performance_summary(self)

    def _table_rows(self) -> dict[str, Rows]:
        worst = self.lcoh.worst_breakdown
        return filled(
            plan=[dict(item) for item in self.plan],
            lcoh=[
                {"item": item, "mean": mean, "worst": worst.get(item)}
                for item, mean in self.lcoh.breakdown.items()
            ],
            phases=summaries.phase_rows(self.phases),
        )


class PhasePerformance(Performance):
    """One phase of a project's life, under its own name. `design` holds the sizes that stand."""

    first_year: int
    """The first year of operation is year 1."""
    years: int
    weight: float
    """Its share of the project's discounted years."""


Performance.model_rebuild()


class Evaluation(Performance):
    """A plan's summary figures over a set of scenarios, and its outcome in each of them."""

    scenarios: list[ScenarioOutcome]

    def in_sum(self) -> Performance:
        return Performance(**{key: getattr(self, key) for key in Performance.model_fields})

    def _summary(self) -> dict[str, str]:
        return {"scenarios": summaries.scenarios_text(self)} | super()._summary()

    def _table_rows(self) -> dict[str, Rows]:
        return super()._table_rows() | filled(scenarios=summaries.scenario_rows(self.scenarios))


class StoredEvaluation(Evaluation, StudyResult):
    """An evaluation that has a folder, with its tables and one scenario's hourly dispatch."""

    year: Year | None = Field(default=None, exclude=True, repr=False)
    """For a plan, the scenario of median cost. For a simulation, the first scenario."""

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        self.write_tables(folder)

    def write_tables(self, folder: Path) -> None:
        if self.year:
            (folder / _YEAR_FILE).write_text(self.year.model_dump_json(), encoding="utf-8")
        write_csv_files(folder, Evaluation._table_rows(self))

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        fields, file = super().read_files(folder, fields), folder / _YEAR_FILE
        try:
            year = Year.model_validate_json(file.read_bytes()) if file.is_file() else None
        except ValidationError as invalid:
            raise damaged(file, invalid.errors()[0]["msg"]) from None
        return fields | {"year": year}


class Result(StoredEvaluation, Run):
    """A plan, with its proven optimality gap and its costs in the planning scenarios."""

    at_default_bound: list[str]

    stored_kind: ClassVar[str] = "plant"

    def dispatch(self, scenario: str | int) -> Any:
        """Return the plan's hourly flows in one planning scenario, as a pandas DataFrame.

        The scenario is solved again, so the scenarios and any components of your own must be
        unchanged. Where several dispatches cost the same, this is one of them.

        Parameters
        ----------
        scenario
            Its name, or its position in `scenarios`, from 0.

        Returns
        -------
        pandas.DataFrame
            One column for each flow. The index is the local time or, without dates, the hour.

        Examples
        --------
        >>> import h2decomp
        >>> result = h2decomp.load_result("plan")
        >>> peak_mw = result.dispatch(result.lcoh.worst_scenario)["electrolysis_mw"].max()
        """
        return dispatch_table(self, [one.study for one in phases_of(self.study)], False, scenario)

    def _summary(self) -> dict[str, str]:
        return {"status": summaries.status_text(self)} | super()._summary()

    def _table_rows(self) -> dict[str, Rows]:
        return super()._table_rows() | filled(convergence=self._convergence_rows())
