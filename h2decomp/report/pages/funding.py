"""The part of the finance page on who pays: the capital, the debt and its cover."""

from h2decomp.finance.results import Financing
from h2decomp.report import plots
from h2decomp.report.page import TEXT, Block, Chart, Section, Table


def debt_sentences(found: Financing) -> list[str]:
    terms = found.study.finance
    most = (
        f"The largest debt that keeps a DSCR of {terms.dscr_covenant:g} in 90 % of "
        f"lifetimes is {found.most_debt:,.0f} {found.currency}."
    )
    if not found.debt:
        return [most]
    debt = f"The planned debt of {found.debt:,.0f}"
    if terms.repayment == "sculpted" and found.min_dscr:
        debt += f", sculpted to a DSCR of {found.min_dscr:.2f},"
    lines = [f"{most} {debt} falls below it in {100 * found.covenant_breach_chance:.1f} % of them."]
    if (chance := found.debt_shortfall_chance) is not None:
        cash = "a year's cash and the reserve" if found.reserve else "a year's cash"
        lines.append(f"In {100 * chance:.1f} % of lifetimes, {cash} cannot serve the debt.")
    return lines


def funding_section(found: Financing) -> Section:
    sources = [(f"Paid by {name}", getattr(found, name)) for name in ("grant", "debt", "equity")]
    served = found.cash_flows.get("debt_service", [])[: found.construction_years + 1]
    on_top = {
        "Interest added to the debt": found.capitalised_interest,
        "Debt service in construction, paid by the owners": -sum(served),
        "Reserve account, paid in by the owners": found.reserve,
        "Expansions, paid by the owners": -sum(found.cash_flows.get("expansion", [])),
    }
    rows = [*found.capital.items(), ("In all", sum(found.capital.values())), *sources]
    rows += [(label, amount) for label, amount in on_top.items() if amount]
    columns = {"Item": TEXT, f"Cost ({found.currency})": ",.0f"}
    blocks: list[Block] = [Table("capital", "Capital", columns, rows, in_terminal=True)]
    if found.dscr:
        blocks.append(
            "The debt service coverage ratio (DSCR) is a year's cash for debt service, divided by "
            "the interest and principal that are due. The loan life cover ratio (LLCR) divides the "
            "present value of that cash, until the loan ends, by the debt."
        )
        blocks.append(_cover(found))
    return Section("How it is paid for", blocks + _balances(found))


def _cover(found: Financing) -> Chart:
    years = [found.construction_years + 1 + at for at in range(len(found.dscr))]
    traces = [
        plots.curve(0, "Mean years", years, found.dscr),
        plots.line(1, "Covenant", years, [found.study.finance.dscr_covenant] * len(years)),
    ]
    spec = plots.plot(traces, "Year of the project", plots.axis("DSCR (ratio)", rangemode="tozero"))
    return Chart("dscr", "Debt service cover", spec)


def _balances(found: Financing) -> list[Block]:
    names = {"debt_balance": "Debt", "reserve_balance": "Reserve account"}
    traces = [
        plots.curve(at, name, range(len(yearly)), [amount / 1e6 for amount in yearly])
        for at, (line, name) in enumerate(names.items())
        if (yearly := found.cash_flows.get(line))
    ]
    spec = plots.plot(traces, "Year of the project", f"Balance (million {found.currency})")
    return [Chart("debt_balance", "What is owed at each year's end", spec)] if traces else []
