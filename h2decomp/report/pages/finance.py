"""What a financing adds to a plan's page: returns, cash flows and debt service cover."""

from h2decomp.common.text_tables import counted, format_number, percent
from h2decomp.finance.results import Figures, Financing
from h2decomp.report import plots
from h2decomp.report.page import AMOUNT, TEXT, Block, Cell, Chart, Section, Table
from h2decomp.report.pages.finance_drivers import tornado_sections
from h2decomp.report.pages.funding import debt_sentences, funding_section


def findings(found: Financing) -> list[str]:
    currency = found.currency
    irr = (
        "no single IRR" if found.equity_irr is None else f"an IRR of {100 * found.equity_irr:.1f} %"
    )
    price = f"{found.hydrogen_price_per_kg:,.2f} {currency}/kg"
    if len({one.hydrogen_price_per_kg for one in found.phases}) > 1:
        price += ", or a phase's own price,"
    years = found.construction_years
    return [
        *[f"Construction takes {counted(years, 'year')}."] * bool(years),
        f"At {price} the owners' {found.equity:,.0f} "
        f"{currency} earns {irr} in mean years, and an NPV of {found.npv:z,.0f} {currency}.",
        _target(found),
        *debt_sentences(found),
        *_carbon(found),
    ]


def sections(found: Financing) -> list[Section]:
    return [_returns(found), *tornado_sections(found), funding_section(found), _cash(found)]


def _target(found: Financing) -> str:
    irr = f"An IRR of {100 * found.target_irr:.3g} %"
    if found.target_price_per_kg == 0:
        return f"{irr} is earned in mean years even if the hydrogen is given away."
    if found.target_price_per_kg is None:
        return f"{irr} has no target price: each phase sets its own, or no price is enough."
    prices = found.target_price_per_kg, found.target_price_p90_per_kg
    p50, p90 = (format_number(price, ",.2f") for price in prices)
    return f"{irr} takes {p50} {found.currency}/kg, or {p90} to be 90 % sure of it."


def _carbon(found: Financing) -> list[str]:
    if (price := found.break_even_carbon_price_per_tonne) is None:
        return []
    grey = f"grey hydrogen at {found.study.finance.grey_price_per_kg:,.2f} {found.currency}/kg"
    if price <= 0:
        return [f"Its real LCOH matches {grey} without any carbon price."]
    return [f"It breaks even with {grey} at a carbon price of {price:,.0f} {found.currency}/t."]


def _returns(found: Financing) -> Section:
    cases = [_labelled(one, found.currency) for one in (found, found.p50, found.p90)]
    rows = [[label, *(case[label] for case in cases)] for label in cases[0]]
    rows = [row for row in rows if any(cell is not None for cell in row[1:])]
    columns = {"Figure": TEXT} | dict.fromkeys(("Mean years", "P50", "P90"), ",.3f")
    npvs = plots.line(0, "NPV", [one / 1e6 for one in found.npv_percentiles], range(101))
    spec = plots.plot([npvs], f"NPV (million {found.currency})", "Lifetimes at or below (%)")
    terms = found.study.finance
    drawn = f"with a persistence of {terms.persistence:g}" if terms.persistence else "independently"
    return Section(
        "What the project earns",
        [
            f"Each of {terms.lifetimes:,} lifetimes draws its years from the scenarios, {drawn}. "
            "Half of them do at least as well as P50, and nine in ten as P90. The NPV "
            "is what the owners gain beyond the discount rate; the IRR is the rate that they earn.",
            Table("returns", "Returns", columns, rows, in_terminal=True),
            Chart("npv", "The spread of the NPV", spec),
        ],
    )


def _labelled(one: Figures, currency: str) -> dict[str, Cell]:
    return {
        f"NPV of the equity (million {currency})": one.npv / 1e6,
        f"NPV of the project (million {currency})": one.project_npv / 1e6,
        "Equity IRR (%)": percent(one.equity_irr),
        "Project IRR (%)": percent(one.project_irr),
        "Payback of the project (years)": one.payback_years,
        f"Nominal LCOH ({currency}/kg)": one.lcoh,
        f"Real LCOH ({currency}/kg)": one.real_lcoh,
        f"Nominal LCOH without the grant ({currency}/kg)": one.lcoh_without_grant,
        f"Equity and costs per undiscounted kg ({currency})": one.equity_cost_per_undiscounted_kg,
        "Lowest debt service cover (DSCR)": one.min_dscr,
        "Loan life cover (LLCR)": one.llcr,
        "Renewable share of the power (%)": percent(one.renewable_share),
        "CO2 (kg per kg)": one.co2_kg_per_kg,
    }


def _phases(found: Financing) -> list[Block]:
    if len(found.phases) < 2:
        return []
    columns = {"Phase": TEXT, "First year": ".0f", "Years": ".0f", "Sold (t a year)": ",.1f"}
    columns |= {f"Price ({found.currency}/kg)": ",.3f", f"Expansion ({found.currency})": ",.0f"}
    rows = [
        (
            *(one.name, one.first_year, one.years, one.sold_kg / 1000),
            *(one.hydrogen_price_per_kg, sum(one.expansion.values())),
        )
        for one in found.phases
    ]
    return [Table("financed_phases", "Phases, in the money of year 1", columns, rows, True)]


def _cash(found: Financing) -> Section:
    yearly = [flow / 1e6 for flow in found.cash_flows["equity_cash_flow"]]
    years = range(len(yearly))
    so_far = plots.curve(1, "Sum so far", years, [sum(yearly[: year + 1]) for year in years])
    traces = [plots.columns(0, "Each year", years, yearly), so_far]
    spec = plots.plot(traces, "Year of the project", f"Cash flow (million {found.currency})")
    header, *rows = found.cash_flow_rows()
    columns = {str(header[0]): TEXT} | dict.fromkeys(map(str, header[1:]), AMOUNT)
    table = Table("cash_flows", "Cash flows in mean years", columns, rows, is_folded=True)
    chart = Chart("cash_flows", "The owners' cash flow", spec)
    return Section("Year by year", [*_phases(found), chart, table])
