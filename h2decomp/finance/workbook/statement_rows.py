"""The formulas of the cash flow statement, which `finance/cash_flows.py` states in Python."""

import numpy as np

from h2decomp.finance.cash_flows import Lines, Project
from h2decomp.finance.workbook.asset_rows import over_stacks
from h2decomp.finance.workbook.debt_rows import cover_rows, loan_rows, tax_rows
from h2decomp.finance.workbook.inputs import INDEXED
from h2decomp.finance.workbook.layout import PERCENT, RATIO, WHOLE, Row, Rows, in_phase
from h2decomp.plant.components.offtake import SALES
from h2decomp.results.plans import item_label


def statement_rows(project: Project, first_years: list[int], price_per_kg: float) -> Rows:
    loan, before = project.loan(price_per_kg), project.before_debt(price_per_kg)
    lines, rate = project.lines(price_per_kg, loan), project.terms.tax_rate

    def line(key: str, name: str, formula: str, is_bold: bool = False) -> Row:
        return Row(key, item_label(name), formula, lines[name], is_bold=is_bold)

    investing = "SUM({capital}:{residual})"
    equity = "+{tax}+{released}+{drawn}+{interest}+{capitalised}+{principal}"
    costs = f"{{sales}}-{{ebitda}}-{investing}"
    return [
        *_timeline_rows(project, first_years),
        *_operating_rows(project, price_per_kg, lines),
        "Investment",
        line("capital", "capital", "-first_capital*{spending}-{all_replaced}"),
        line("expansion", "expansion", "-{all_added}"),
        line("grant", "grant", "grant*{spending}"),
        line("residual", "residual_value", "{all_residual_value}"),
        line("written_off", "depreciation", "-{all_depreciation}"),
        Row("cash_before_tax", "EBITDA less replacements", "{ebitda}-{all_replaced}", before.cash),
        *loan_rows(loan, lines),
        "Tax on the profit after interest",
        *tax_rows("tax", "{unlevered_tax_profit}+{interest}", before.profit - loan.interest, rate),
        *cover_rows(loan, lines),
        "Tax of the project without debt",
        *tax_rows("unlevered_tax", "{ebitda}+{residual}+{written_off}", before.profit, rate),
        "Cash flows",
        line("equity", "equity_cash_flow", f"{{ebitda}}+{investing}{equity}", True),
        line("project", "project_cash_flow", f"{{ebitda}}+{investing}+{{unlevered_tax}}", True),
        Row("costs", "Costs that the LCOH covers", costs, project.costs(price_per_kg)),
    ]


def _timeline_rows(project: Project, first_years: list[int]) -> Rows:
    timeline, year = project.timeline, project.timeline.year
    phase = "IF({year}>construction_years,MATCH({year}-construction_years,phase_starts,1),0)"
    phases = np.searchsorted(first_years, year - timeline.start, side="right").astype(float)
    spending = "IF({phase}=0,INDEX(spending_profile,1,{year}+1)/SUM(spending_profile),0)"
    waiting = (
        'IF(IF(OR(capitalise_interest=1,repayment="sculpted"),{phase}=0,SUM({spending:rest})>0),'
        "1,0)"
    )
    left = "IF({waiting}=1,0,MAX(SUM({waiting:all})+tenor_years-{year},0))"
    discount = (1 + project.terms.discount_rate) ** -year
    return [
        "Timeline",
        Row("year", "Year", "", year, WHOLE),
        Row("phase", "Phase of operation", phase, phases, WHOLE),
        Row("index", "Price index", "(1+inflation)^MAX({year}-1,0)", timeline.index(), RATIO),
        Row("discount", "Discount factor", "1/(1+discount_rate)^{year}", discount, RATIO),
        Row("spending", "Share of the first capital", spending, timeline.spending, PERCENT),
        Row("waiting", "Before repayment (1 or 0)", waiting, timeline.is_before_repayment, WHOLE),
        Row("left", "Repayments left", left, timeline.repayments_left, WHOLE),
    ]


def _index(item: str) -> str:
    return f"IF(index_{item}=1,{{index}},1)" if item in INDEXED else "{index}"


def _operating_rows(project: Project, price_per_kg: float, lines: Lines) -> Rows:
    timeline, hydrogen = project.timeline, _index("hydrogen")
    prices = timeline.from_year_zero(project.prices_per_kg(price_per_kg))
    formulas = {SALES: f"{in_phase('priced_kg')}*{{price}}+{in_phase('other_income')}*{hydrogen}"}
    for number, item in enumerate(project.lifetimes.costs, start=1):
        formulas[item] = f"-{in_phase(f'running_cost_{number}')}*{_index(item)}"
    formulas["shortfall"] += f"-{in_phase('penalised_kg')}*{{price}}"
    aged = over_stacks(project, "stack_mw_#*{stack_mean_age_#}")
    running = over_stacks(project, "IF({stack_hours_#}>0,stack_mw_#,0)")
    loss = f"IF({running}>0,efficiency_loss_per_1000_hours*{aged}/{running}/1000,0)"
    replaced = over_stacks(project, "stack_mw_#*{stack_replaced_#}")
    formulas |= {
        "fixed_om": "-{all_fixed_om}",
        "efficiency_loss": f"-{loss}*{in_phase('power_value')}*{{index}}",
        "stack_replacement": f"-{replaced}*{in_phase('stack_cost_per_mw')}*{{index}}",
    }
    keys = ["sales", *(f"item_{number}" for number in range(1, len(formulas)))]
    price = f"{in_phase('phase_price_per_kg')}*{hydrogen}"
    sold = f"{in_phase('priced_kg')}+{in_phase('other_kg')}"
    return [
        "Operation",
        Row("sold", "Hydrogen sold, kg", sold, project.sold_kg),
        Row("price", "Nominal price per kg", price, prices * timeline.index("hydrogen"), RATIO),
        *(
            Row(key, item_label(item), formula, lines[item])
            for key, (item, formula) in zip(keys, formulas.items(), strict=True)
        ),
        Row("ebitda", "EBITDA", f"SUM({{sales}}:{{{keys[-1]}}})", lines["ebitda"], is_bold=True),
    ]
