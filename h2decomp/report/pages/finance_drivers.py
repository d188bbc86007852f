"""The tornado of the finance page: how each input moves the returns."""

from h2decomp.common.text_tables import percent
from h2decomp.finance.results import Financing
from h2decomp.report import plots
from h2decomp.report.page import TEXT, Block, Chart, Section, Table

INPUTS = {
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


def tornado_sections(found: Financing) -> list[Section]:
    if not (bars := found.tornado):
        return []
    share, money = f"{100 * found.study.finance.sensitivity_share:g} %", f"million {found.currency}"
    sides, labels = (f"{share} lower", f"{share} higher"), [INPUTS[bar.input] for bar in bars]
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
