"""The parts of the finance page that explain its figures: the LCOH bridge and the tornado."""

from h2decomp.common.text_tables import percent
from h2decomp.finance.results import Financing
from h2decomp.report import plots
from h2decomp.report.page import TEXT, Block, Cell, Chart, Section, Table

_STARTS = {
    "plan": "The plan's LCOH, real",
    "operation": "The operated plant's LCOH, real",
    "kg_sold": "Mean cost over the kg sold, real",
}
_STEPS = {
    "operation": "Operation: its years, rules and limited foresight",
    "kg_sold": "Mean cost over the kg sold",
    "purchases": "Purchases when due, for annuities and wear",
    "new_prices": "Prices or discount rate changed since",
    "other_capital": "Other capital",
    "stack_ageing": "Efficiency lost by ageing stacks",
    "construction": "Construction time",
    "inflation": "Inflation, at the same discount rate",
    "grant": "Grant",
}
_INPUTS = {
    "hydrogen_price": "Hydrogen price",
    "market_power": "Day-ahead and futures prices",
    "ppas": "PPA prices",
    "network_fees": "Network fees",
    "subsidy": "Subsidy",
    "stack_cost": "Stack cost",
    "capital_cost": "Capital cost, with its O&M",
    "fixed_om": "Fixed O&M",
    "interest_rate": "Interest rate",
    "inflation": "Inflation rate",
    "tax_rate": "Tax rate",
}
_DIGITS = 3


def bridge_sections(found: Financing) -> list[Section]:
    if not found.lcoh_bridge:
        return []
    first, *steps, nominal = found.lcoh_bridge
    shown = round(first.lcoh, _DIGITS)
    rows: list[list[Cell]] = [[_STARTS[first.step], None, shown]]
    # Each change is between rounded levels, so that the table adds up as it is printed.
    for step in steps:
        if (level := round(step.lcoh, _DIGITS)) != shown:
            rows.append([f"  {_STEPS[step.step]}", level - shown, shown := level])
    last = round(nominal.lcoh, _DIGITS)
    rows += [
        ["The lender's LCOH, real", None, shown],
        ["  One price for all years, not a rising one", last - shown, last],
        ["The lender's LCOH, nominal", None, last],
    ]
    unit = f"{found.currency}/kg"
    columns = {"Step": TEXT, f"Change ({unit})": f".{_DIGITS}f", f"LCOH ({unit})": f".{_DIGITS}f"}
    words = (
        "A real LCOH is a price in year 1 that rises with inflation, and a nominal one stays the "
        "same in every year. Both cover the costs before tax. Planning knows no inflation, so it "
        "takes the discount rate as real, where the cash flows take it as nominal."
    )
    table = Table("lcoh_bridge", "The LCOH, step by step", columns, rows, in_terminal=True)
    return [Section("From the plan's LCOH to the lender's", [words, table])]


def tornado_sections(found: Financing) -> list[Section]:
    if not (bars := found.tornado):
        return []
    share, money = f"{100 * found.study.finance.sensitivity_share:g} %", f"million {found.currency}"
    sides, labels = (f"{share} lower", f"{share} higher"), [_INPUTS[bar.input] for bar in bars]
    npvs = [bar.npv_low / 1e6 for bar in bars], [bar.npv_high / 1e6 for bar in bars]
    irrs = [percent(bar.irr_low) for bar in bars], [percent(bar.irr_high) for bar in bars]

    def chart(ends: tuple[plots.Values, plots.Values], centre: float, title: str) -> plots.Spec:
        traces = [
            plots.bars(
                at, side, labels, [None if v is None else v - centre for v in values], base=centre
            )
            for at, (side, values) in enumerate(zip(sides, ends, strict=True))
        ]
        return plots.row_plot(traces, title, "Input", len(labels) + 1, barmode="overlay")

    blocks: list[Block] = [
        f"One input at a time is {share} lower or higher in every year, so a rate of 5 % moves by "
        f"{5 * found.study.finance.sensitivity_share:g} points. The plant and its dispatch stay as "
        "they are, and the debt is sized again.",
        Chart("tornado_npv", "The equity's NPV", chart(npvs, found.npv / 1e6, f"NPV ({money})")),
    ]
    if (irr := percent(found.equity_irr)) is not None:
        blocks.append(Chart("tornado_irr", "The equity's IRR", chart(irrs, irr, "IRR (%)")))
    columns = {"Input": TEXT, "NPV if lower": ",.3f", "NPV if higher": ",.3f"}
    columns |= {"IRR if lower": ".2f", "IRR if higher": ".2f"}
    title = f"Each input {share} lower and higher (NPV in {money}, IRR in %)"
    table = Table("tornado", title, columns, list(zip(labels, *npvs, *irrs, strict=True)), True)
    return [Section("What moves the returns", [*blocks, table])]
