"""The formulas of tax and debt, which `finance/taxes.py` and `finance/debt.py` state in Python."""

from h2decomp.common.arrays import Floats
from h2decomp.finance.cash_flows import Lines, Project
from h2decomp.finance.debt import (
    NEGLIGIBLE_SHARE,
    SCULPTING_PASSES,
    Loan,
    owed_per_unit,
    value_to_come,
)
from h2decomp.finance.taxes import losses_carried_forward, tax_on
from h2decomp.finance.timeline import year_before
from h2decomp.finance.workbook.layout import RATIO, UNDEFINED, Row, Rows

_ROUNDING = f"{NEGLIGIBLE_SHARE:.0E}*debt"
_LAST_VALUE = f"value_{SCULPTING_PASSES}"


def _sculpted_debt(value: str) -> str:
    return f"MIN(debt_share*(first_capital-grant),{{{value}:first}}/target_dscr/{{owed:last}})"


DEBT = f'IF(repayment="sculpted",{_sculpted_debt(_LAST_VALUE)},debt_share*(first_capital-grant))'


def tax_rows(key: str, formula: str, profit: Floats, rate: float) -> Rows:
    """The rows that lead from a formula of the profit to the row `key` of its tax."""
    own, losses = f"{{{key}_profit}}", f"{{{key}_losses:before}}"
    carried = losses_carried_forward(profit)
    return [
        Row(f"{key}_profit", "Taxable profit", formula, profit),
        Row(f"{key}_losses", "Losses carried forward", f"MAX({losses}-{own},0)", carried),
        Row(key, "Tax", f"-tax_rate*MAX({own}-{losses},0)", tax_on(profit, rate)),
    ]


def _value_to_come(key: str, cash: str) -> str:
    later = f"{{{key}:after}}"
    return f"IF({{left:after}}>0,({later}+{{{cash}:after}})/(1+interest_rate),{later}+0)"


def loan_rows(loan: Loan, lines: Lines) -> Rows:
    value, value_before = f"{{{_LAST_VALUE}}}", f"{{{_LAST_VALUE}:before}}"
    principal = (
        '-IF({left}=0,0,IF(repayment="linear",{opening}/{left},IF(repayment="sculpted",'
        f"{{opening}}*(1-IF({value_before}>0,{value}/{value_before},0)),"
        "PMT(interest_rate,{left},-{opening})+{interest})))"
    )
    capitalised = "-{interest}*{waiting}*capitalise_interest"
    due = "{interest}+{capitalised}+{principal}"
    closing = "{opening}+{drawn}+{capitalised}+{principal}"
    service = f"IF(-({due})>{_ROUNDING},{due},0)"
    return [
        "Debt",
        Row("opening", "Opening balance", "{balance:before}+0", year_before(loan.balance)),
        Row("drawn", "Debt drawn", "debt*{spending}", loan.drawn),
        Row("interest", "Interest", "-interest_rate*{opening}", lines["interest"]),
        Row("capitalised", "Interest capitalised", capitalised, loan.capitalised),
        Row("principal", "Principal", principal, lines["principal"]),
        Row("balance", "Debt balance", closing, loan.balance, is_bold=True),
        Row("service", "Debt service", service, lines["debt_service"]),
    ]


def cover_rows(loan: Loan, lines: Lines) -> Rows:
    cash, none = lines["cash_for_debt_service"], f'"{UNDEFINED}"'
    dscr = f"IF(AND({{phase}}>0,{{service}}<0),-{{cash}}/{{service}},{none})"
    llcr = f"IF(AND({{phase}}>0,{{opening}}>{_ROUNDING}),{{to_come:before}}/{{opening}},{none})"
    target = "IF({year}>=construction_years,-reserve_months/12*{service:after},0)"
    held = (
        "IF({year}=construction_years,{target},"
        "MIN({target},MAX({reserve:before}+{cash}+{service},0)))"
    )
    to_come = _value_to_come("to_come", "cash"), value_to_come(cash, loan.timeline)
    return [
        "Cover ratios",
        Row("cash", "Cash for debt service", "{cash_before_tax}+{tax}", cash),
        Row("to_come", "Value of that cash until the loan ends", *to_come),
        Row("dscr", "DSCR", dscr, loan.dscr(cash), RATIO, is_bold=True),
        Row("llcr", "LLCR, at the year's start", llcr, loan.llcr(cash), RATIO, is_bold=True),
        "Debt service reserve account",
        Row("target", "Target", target, loan.reserve_target),
        Row("reserve", "Reserve balance", held, lines["reserve_balance"]),
        Row("released", "Reserve account", "{reserve:before}-{reserve}", lines["reserve_account"]),
    ]


def sculpting_rows(project: Project, price_per_kg: float) -> Rows:
    """The passes stand one below the other, so the workbook needs no circular reference."""
    owed = "{owed:before}*(1+interest_rate*capitalise_interest*{waiting})+{spending}"
    rows: Rows = [
        'This sheet counts only if the repayment is "sculpted".',
        "Each pass takes the tax of the one before.",
        Row("owed", "Owed per unit of debt", owed, owed_per_unit(project.timeline), RATIO),
    ]
    tax = "unlevered_tax"
    for number, one in enumerate(project.sculpting(price_per_kg), start=1):
        cash, value, balance = (f"{name}_{number}" for name in ("cash", "value", "balance"))
        available = f"IF({{left}}>0,MAX({{cash_before_tax}}+{{{tax}}},0),0)"
        share = f"{{owed}}*{{{value}}}/{{{value}:first}}"
        left = f"IF({{{value}:first}}>0,{_sculpted_debt(value)}*{share},0)"
        profit, tax = (
            f"{{unlevered_tax_profit}}-interest_rate*{{{balance}:before}}",
            f"tax_{number}",
        )
        rows += [
            f"Pass {number}",
            Row(cash, "Cash for debt service", available, one.cash),
            Row(value, "Value of that cash to come", _value_to_come(value, cash), one.value),
            Row(balance, "Debt balance", left, one.loan.balance),
            *tax_rows(tax, profit, one.profit, project.terms.tax_rate),
        ]
    return rows
