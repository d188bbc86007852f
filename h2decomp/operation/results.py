"""What operating and financing give back. Field names are the JSON keys."""

from typing import Any, Literal

from pydantic import Field

from h2decomp.common.records import Ratio, Record
from h2decomp.results.plans import Evaluation, Year, item_label
from h2decomp.study.schema import Study


class Running(Record):
    """What the electrolyser did in a year."""

    on_hours: float
    standby_hours: float
    off_hours: float
    cold_starts: float
    hot_starts: float


class Use(Record):
    """A scenario's yearly figures beside its costs."""

    name: str
    running: Running
    power_mwh: float
    """Drawn by electrolyser, compressor and standby."""
    grey_power_mwh: float
    """Of that, from no park."""
    power_value: float
    """What the electrolyser's power is worth day-ahead, with the tariff."""
    ppa_output_mwh: dict[str, float]


class ShortWindow(Record):
    scenario: str
    first_hour: int
    unserved_mwh: float


class RuleOutcome(Record):
    """A way to run the linear plant."""

    name: str
    extra_cost_per_kg: Ratio
    """Over perfect foresight."""


class Equipment(Record):
    label: str
    cost: float
    lifetime_years: float
    fixed_om_share: float


class Operation(Evaluation):
    """How a plan fares when it is run window by window."""

    kind: Literal["operation"] = "operation"
    stock_rule: str
    foresight_worth_per_kg: Ratio | None
    """What the linear plant costs more in windows than with the whole year known."""
    linearity_worth_per_kg: Ratio | None
    """What off, standby and on cost more again."""
    rules: list[RuleOutcome]
    running: Running
    """The mean."""
    short_windows: list[ShortWindow]
    uses: list[Use]
    equipment: list[Equipment]
    contract_costs: dict[str, float]
    """The part of the design cost that is neither capital nor its O&M, by item."""
    study: Study = Field(exclude=True, repr=False)
    year: Year | None = Field(default=None, exclude=True, repr=False)
    """The first scenario."""


class Figures(Record):
    """Of one lifetime. An IRR is `None` if there is none or several; so is what has no value."""

    npv: float
    """Of the equity's cash flows."""
    project_npv: float
    equity_irr: float | None
    project_irr: float | None
    payback_years: float | None
    lcoh: float | None
    lcoh_without_grant: float | None
    equity_cost_per_undiscounted_kg: float | None
    """What Matute et al. call LCOH: it leaves out debt and grant, and does not discount the kg."""
    min_dscr: float | None
    renewable_share: float | None
    co2_kg_per_kg: float | None


class Financing(Figures):
    """The figures of a lifetime of mean years, and their spread over lifetimes drawn at random."""

    kind: Literal["finance"] = "finance"
    name: str
    currency: str
    hydrogen_price_per_kg: float
    capital: dict[str, float]
    grant: float
    debt: float
    equity: float
    equity_irr_roots: list[float]
    project_irr_roots: list[float]
    dscr: list[float]
    cash_flows: dict[str, list[float]]
    """By line, from year 0. What is paid is below zero."""
    p50: Figures
    p90: Figures
    """Each figure is met or bettered in 90 % of the lifetimes."""
    npv_percentiles: list[float]
    covenant_breach_chance: float
    most_debt: float
    """That keeps the covenant in 90 % of the lifetimes."""
    target_irr: float
    target_price_per_kg: float | None
    """At which the equity earns the target in mean years."""
    target_price_p90_per_kg: float | None
    notes: list[str]
    warnings: list[str]
    operation: Operation
    study: Study = Field(exclude=True, repr=False)

    def cash_flow_rows(self) -> list[list[Any]]:
        """With a header of years."""
        years = range(len(self.cash_flows["equity_cash_flow"]))
        covers = [self.dscr[year - 1] if 0 < year <= len(self.dscr) else None for year in years]
        return [
            [f"Line ({self.currency})", *(f"Year {year}" for year in years)],
            *([item_label(name), *line] for name, line in self.cash_flows.items()),
            ["DSCR", *covers],
        ]
