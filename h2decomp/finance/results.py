"""The results of the financial model. Field names are the JSON keys."""

from pathlib import Path
from typing import Any, Literal

from h2decomp.common.display import Rows, Tabulated, filled
from h2decomp.common.records import Record
from h2decomp.common.text_tables import format_number, percent
from h2decomp.finance.lifetimes import Life
from h2decomp.finance.workbook.book import audit_workbook
from h2decomp.operation.results import Operation
from h2decomp.results.folder import StudyResult, write_study
from h2decomp.results.plans import item_label
from h2decomp.study.files import load_study

_OPERATED_STUDY = "operation.toml"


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
    """Nominal, like `lcoh`."""
    equity_cost_per_undiscounted_kg: float | None
    """The LCOH of Matute et al. (2023): without debt and grant, and with undiscounted kg."""
    min_dscr: float | None
    llcr: float | None = None
    """The loan life cover ratio at the start of operation."""
    renewable_share: float | None
    co2_kg_per_kg: float | None


class BridgeStep(Record):
    """One step from the plan's LCOH to the lender's. The first changes it from 0."""

    step: str
    change_per_kg: float
    lcoh: float
    """The LCOH after the step. It is real after all steps but the last, `nominal`."""


class Sensitivity(Record):
    """The equity's NPV and IRR in mean years, with one input lower and with it higher."""

    input: str
    npv_low: float
    npv_high: float
    irr_low: float | None
    irr_high: float | None


class PhaseFigures(Record):
    """A phase's mean year. Its prices are in the money of year 1."""

    name: str
    first_year: int
    """Counted as the cash flows are, so with the years of construction."""
    years: int
    hydrogen_price_per_kg: float
    sold_kg: float
    expansion: dict[str, float]
    """What the owners add to the plant in the year before it starts."""


class Financing(Tabulated, Figures, StudyResult):
    """The base case of mean years, and the spread over lifetimes of randomly drawn years."""

    kind: Literal["finance"] = "finance"
    name: str
    currency: str
    hydrogen_price_per_kg: float
    capital: dict[str, float]
    grant: float
    debt: float
    equity: float
    construction_years: int = 0
    capitalised_interest: float = 0.0
    """Interest during construction that is owed on top of `debt`."""
    reserve: float = 0.0
    """What the owners pay into the debt service reserve account, on top of `equity`."""
    equity_irr_roots: list[float]
    project_irr_roots: list[float]
    dscr: list[float | None]
    """From the first year of operation until the debt is repaid. `None` where nothing is due."""
    cash_flows: dict[str, list[float]]
    """Each line of the cash flow statement, from year 0. Payments are negative."""
    p50: Figures
    p90: Figures
    """Each figure is met or bettered in 90 % of the lifetimes."""
    npv_percentiles: list[float]
    covenant_breach_chance: float
    debt_shortfall_chance: float | None = None
    """The share of the lifetimes in which a year's cash and the reserve cannot serve the debt."""
    most_debt: float
    """The debt capacity: the largest debt that meets the covenant in 90 % of the lifetimes."""
    target_irr: float
    target_price_per_kg: float | None
    """The hydrogen price at which the equity earns the target IRR in the base case."""
    target_price_p90_per_kg: float | None
    break_even_carbon_price_per_tonne: float | None = None
    """The real CO2 price at which grey hydrogen costs as much as `real_lcoh` and its own CO2."""
    lcoh_basis: Literal["nominal"] = "nominal"
    """The basis of `lcoh` and `lcoh_without_grant`."""
    lcoh_bridge: list[BridgeStep] = []
    tornado: list[Sensitivity] = []
    phases: list[PhaseFigures] = []
    notes: list[str]
    warnings: list[str]
    operation: Operation

    def cash_flow_rows(self) -> list[list[Any]]:
        """The cash flow statement and the DSCR as table rows, under a header of years."""
        years = range(len(self.cash_flows["equity_cash_flow"]))
        covers = dict(enumerate(self.dscr, start=self.construction_years + 1))
        return [
            [f"Line ({self.currency})", *(f"Year {year}" for year in years)],
            *([item_label(name), *line] for name, line in self.cash_flows.items()),
            ["DSCR", *map(covers.get, years)],
        ]

    def _summary(self) -> dict[str, str]:
        money, per_kg = self.currency, f"{self.currency}/kg"
        return {
            "hydrogen price": f"{self.hydrogen_price_per_kg:.2f} {per_kg}",
            "funding": f"{self.equity:,.0f} {money} of equity, {self.debt:,.0f} of debt",
            "equity NPV": f"{self.npv:z,.0f} {money} in mean years, {self.p90.npv:z,.0f} at P90",
            "equity IRR": f"{format_number(percent(self.equity_irr), '.1f')} %",
            "real LCOH": f"{format_number(self.real_lcoh, '.3f')} {per_kg}",
            "lowest DSCR": format_number(self.min_dscr, ".2f"),
        }

    def _table_rows(self) -> dict[str, Rows]:
        covers = dict(enumerate(self.dscr, start=self.construction_years + 1))
        years = enumerate(zip(*self.cash_flows.values(), strict=True))
        return filled(
            cash_flows=[
                {"year": n, **dict(zip(self.cash_flows, flows, strict=True)), "dscr": covers.get(n)}
                for n, flows in years
            ],
            lcoh_bridge=[dict(step) for step in self.lcoh_bridge],
            tornado=[dict(one) for one in self.tornado],
        )

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        self.operation.write_tables(folder)
        self.operation.write_further_studies(folder)
        write_study(folder / _OPERATED_STUDY, self.operation.study)
        life = Life.of(self.operation, self.study)
        book = audit_workbook(life, dict(self), self.cash_flow_rows())
        (folder / "cash-flows.xlsx").write_bytes(book)

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        operation = Operation.read_files(folder, fields.get("operation", {}))
        study = operation["study"]
        # The plant may have been simulated at other prices than those that were financed.
        if (file := folder / _OPERATED_STUDY).is_file():
            operation["study"] = load_study(file)
        return fields | {"study": study, "operation": operation}
