"""Puts the sheets together, with the results beside the figures of the run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from h2decomp.common.spreadsheets import SheetCell, workbook
from h2decomp.finance.cash_flows import Project
from h2decomp.finance.lifetimes import Life
from h2decomp.finance.workbook.asset_rows import asset_rows, first_capital
from h2decomp.finance.workbook.debt_rows import DEBT, sculpting_rows
from h2decomp.finance.workbook.inputs import input_rows
from h2decomp.finance.workbook.layout import MONEY, PERCENT, RATIO, UNDEFINED, YearSheets, heading
from h2decomp.finance.workbook.statement_rows import statement_rows

_RECORD = (
    "This sheet records the run, and holds no formulas. The sheets Results and Model work the "
    "same figures out from the sheet Inputs, and follow any change there."
)
_NONE = f'"{UNDEFINED}"'


def audit_workbook(
    life: Life, figures: Mapping[str, Any], record: Sequence[Sequence[Any]]
) -> bytes:
    """The XLSX file. `figures` are the fields of the result, and `record` is its cash flow table.

    The record is the first sheet and holds plain numbers, so that any program can read it.
    """
    project, price = life.project(life.mean_years()), figures["hydrogen_price_per_kg"]
    rows = {
        "Model": statement_rows(project, [one.span.first_year for one in life.phases], price),
        "Assets": asset_rows(project),
        "Sculpting": sculpting_rows(project, price),
    }
    yearly = YearSheets(rows, project.timeline.end)
    results: list[Sequence[object]] = [
        [f"Mean years ({life.study.currency})", heading("Live"), heading("In the run")]
    ]
    for label, name, formula, value, form in _results(project, figures):
        shown = UNDEFINED if value is None else value
        live = SheetCell(shown, yearly.formula(formula), form, name, is_bold=True)
        results.append([label, live, SheetCell(shown, number_format=form)])
    sheets: dict[str, Sequence[Sequence[object]]] = {
        "Cash flows": _formatted(record),
        "Inputs": input_rows(life, project, price, figures["co2_kg_per_kg"] or 0.0),
        "Results": results,
    }
    return workbook(sheets | yearly.cells(record[0][0]))


def _formatted(record: Sequence[Sequence[Any]]) -> list[Sequence[object]]:
    def row(cells: Sequence[Any], form: str) -> list[object]:
        label, *yearly = cells
        return [label, *(None if v is None else SheetCell(v, number_format=form) for v in yearly)]

    (corner, *years), *lines, covers = record
    header = [SheetCell(corner, is_bold=True, comment=_RECORD), *map(heading, years)]
    return [header, *(row(line, MONEY) for line in lines), row(covers, RATIO)]


def _results(
    project: Project, figures: Mapping[str, Any]
) -> Iterator[tuple[str, str, str, float | None, str]]:
    """The label, name, formula, value and number format of each result."""

    def figure(label: str, name: str, formula: str, form: str) -> tuple[str, str, str, Any, str]:
        # NPV is the name of a function.
        return label, "equity_npv" if name == "npv" else name, formula, figures[name], form

    def present(*rows: str) -> str:
        return f"SUMPRODUCT({','.join(f'{{{row}:all}}' for row in (*rows, 'discount'))})"

    yield "First capital", "first_capital", first_capital(project), project.capital, MONEY
    yield figure("Grant", "grant", "grant_share*first_capital", MONEY)
    yield figure("Debt", "debt", DEBT, MONEY)
    yield figure("Equity", "equity", "first_capital-grant-debt", MONEY)
    yield figure("NPV of the equity", "npv", present("equity"), MONEY)
    yield figure("NPV of the project", "project_npv", present("project"), MONEY)
    for who in ("equity", "project"):
        rates = figures[f"{who}_irr_roots"]
        label = f"{who.capitalize()} IRR" + " (one of several: use the NPV)" * (len(rates) > 1)
        irr = f"IFERROR(IRR({{{who}:all}},{max(rates, default=0.1):.4f}),{_NONE})"
        yield label, f"{who}_irr", irr, max(rates, default=None), PERCENT
    costs = present("costs")
    yield figure("Nominal LCOH per kg", "lcoh", f"{costs}/{present('sold')}", RATIO)
    yield figure("Real LCOH per kg", "real_lcoh", f"{costs}/{present('sold', 'index')}", RATIO)
    lowest = f"IF(COUNT({{dscr:all}})>0,MIN({{dscr:all}}),{_NONE})"
    yield figure("Lowest DSCR", "min_dscr", lowest, RATIO)
    kept = f"IF(min_dscr={_NONE},{_NONE},min_dscr-dscr_covenant)"
    dscr = figures["min_dscr"]
    above = None if dscr is None else dscr - project.terms.dscr_covenant
    yield "Its margin over the covenant", "dscr_margin", kept, above, RATIO
    llcr = "INDEX({llcr:all},1,construction_years+2)"
    yield figure("LLCR at the start of operation", "llcr", llcr, RATIO)
    if project.terms.grey_price_per_kg is not None:
        avoided = "(grey_co2_kg_per_kg-own_co2_kg_per_kg)"
        carbon = f"IF({avoided}>0,1000*(real_lcoh-grey_price_per_kg)/{avoided},{_NONE})"
        name = "break_even_carbon_price_per_tonne"
        yield figure("Break-even carbon price per tonne, real", name, carbon, "#,##0.0")
