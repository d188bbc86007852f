"""The results of the financial model. Field names are the JSON keys."""

from pathlib import Path
from typing import Any, Literal

from h2decomp.common.records import Record
from h2decomp.common.spreadsheets import workbook
from h2decomp.operation.results import Operation
from h2decomp.results.folder import StudyResult
from h2decomp.results.plans import item_label


class Figures(Record):
    """The figures of one project lifetime. One that is undefined or not unique is `None`."""

    npv: float
    """The net present value of the equity cash flows."""
    project_npv: float
    equity_irr: float | None
    project_irr: float | None
    payback_years: float | None
    lcoh: float | None
    """Nominal: the price, the same in every year, that covers the costs before tax."""
    real_lcoh: float | None = None
    """The first-year price that covers the same costs if it rises with inflation."""
    lcoh_without_grant: float | None
    equity_cost_per_undiscounted_kg: float | None
    """The LCOH of Matute et al. (2023): without debt and grant, and with undiscounted kg."""
    min_dscr: float | None
    renewable_share: float | None
    co2_kg_per_kg: float | None


class Financing(Figures, StudyResult):
    """The base case of mean years, and the spread over lifetimes of randomly drawn years."""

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
    """Each line of the cash flow statement, from year 0. Payments are negative."""
    p50: Figures
    p90: Figures
    """Each figure is met or bettered in 90 % of the lifetimes."""
    npv_percentiles: list[float]
    covenant_breach_chance: float
    most_debt: float
    """The debt capacity: the largest debt that meets the covenant in 90 % of the lifetimes."""
    target_irr: float
    target_price_per_kg: float | None
    """The hydrogen price at which the equity earns the target IRR in the base case."""
    target_price_p90_per_kg: float | None
    break_even_carbon_price_per_tonne: float | None = None
    """The real CO2 price at which grey hydrogen costs as much as `real_lcoh` and its own CO2."""
    notes: list[str]
    warnings: list[str]
    operation: Operation

    def cash_flow_rows(self) -> list[list[Any]]:
        """The cash flow statement and the DSCR as table rows, under a header of years."""
        years = range(len(self.cash_flows["equity_cash_flow"]))
        covers = [self.dscr[year - 1] if 0 < year <= len(self.dscr) else None for year in years]
        return [
            [f"Line ({self.currency})", *(f"Year {year}" for year in years)],
            *([item_label(name), *line] for name, line in self.cash_flows.items()),
            ["DSCR", *covers],
        ]

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        self.operation.write_tables(folder)
        (folder / "cash-flows.xlsx").write_bytes(workbook({"Cash flows": self.cash_flow_rows()}))

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        operation = Operation.read_files(folder, fields.get("operation", {}))
        return fields | {"study": operation["study"], "operation": operation}
