"""The sheet of inputs. Each has a name, by which the formulas refer to it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import get_args

from h2decomp.common.arrays import Floats
from h2decomp.common.spreadsheets import SheetCell
from h2decomp.finance.cash_flows import Project
from h2decomp.finance.lifetimes import Life
from h2decomp.finance.workbook.layout import PERCENT, RATIO, WHOLE, heading
from h2decomp.results.plans import item_label
from h2decomp.study.finance import Repayment

InputRows = Iterator[Sequence[object]]
Validation = Mapping[str, object]
INDEXED = {"hydrogen": "hydrogen price", "ppas": "PPA prices", "subsidy": "subsidy"}
_AMOUNT = "#,##0"


def _between(least: float, most: float, kind: str = "decimal") -> Validation:
    rule = {"validate": kind, "criteria": "between", "minimum": least, "maximum": most}
    number = "whole number" if kind == "integer" else "number"
    return rule | {"error_message": f"Give a {number} from {least:g} to {most:g}."}


_SHARE, _FLAG, _LIFE = _between(0, 1), _between(0, 1, "integer"), _between(1, 200, "integer")


def _input(name: str, value: float | str, form: str, rule: Validation | None = None) -> SheetCell:
    return SheetCell(value, number_format=form, name=name, is_input=True, validation=rule or {})


def _fixed(name: str, value: int) -> SheetCell:
    """A number on which the layout of the sheets depends."""
    advice = {"error_message": "This sets the layout. Change the study, and run finance again."}
    return SheetCell(value, name=name, validation={**_between(value, value, "integer"), **advice})


def _named(name: str, cells: list[SheetCell]) -> list[SheetCell]:
    return [replace(cells[0], name=name, name_columns=len(cells)), *cells[1:]]


def input_rows(
    life: Life, project: Project, price_per_kg: float, co2_kg_per_kg: float
) -> list[Sequence[object]]:
    return [
        ["Inputs: change the blue cells, and see the sheet Results", heading("Value")],
        *_terms(project, price_per_kg),
        *_grey_hydrogen(project, co2_kg_per_kg),
        [],
        *_spending(project),
        [],
        *_phases(life, project, price_per_kg),
        [],
        *_equipment(project),
        [],
        *_stacks(project),
    ]


def _terms(project: Project, price_per_kg: float) -> InputRows:
    terms, timeline = project.terms, project.timeline

    def key(name: str, label: str, form: str, rule: Validation) -> list[object]:
        return [label, _input(name, 1 * (getattr(terms, name) or 0), form, rule)]

    yield ["Years of construction", _fixed("construction_years", timeline.start)]
    yield ["Last year of the project", _fixed("last_year", timeline.end)]
    yield ["Hydrogen price per kg in year 1", _input("price_per_kg", price_per_kg, RATIO)]
    yield key("discount_rate", "Discount rate", PERCENT, _SHARE)
    yield key("inflation", "Inflation", PERCENT, _between(-0.5, 1))
    for item, words in INDEXED.items():
        is_indexed = _input(f"index_{item}", int(item not in terms.not_indexed), WHOLE, _FLAG)
        yield [f"Inflation raises the {words} (1 or 0)", is_indexed]
    yield key("tax_rate", "Tax rate", PERCENT, _SHARE)
    years = _between(0, 100, "integer")
    yield key("depreciation_years", "Years of depreciation (0: each asset's life)", WHOLE, years)
    loss = "Efficiency loss per 1,000 hours of stack age"
    yield key("efficiency_loss_per_1000_hours", loss, "0.000%", _SHARE)
    yield key("grant_share", "Grant, as a share of the first capital", PERCENT, _SHARE)
    yield key("debt_share", "Debt, as a share of the rest (if sculpted: at most)", PERCENT, _SHARE)
    yield key("interest_rate", "Interest rate", PERCENT, _SHARE)
    tenors = _between(1, project.years, "integer")
    yield ["Years of repayment", _input("tenor_years", timeline.tenor_years, WHOLE, tenors)]
    kinds = {"validate": "list", "source": list(get_args(Repayment))}
    yield ["Repayment", _input("repayment", terms.repayment, "General", kinds)]
    target = _input("target_dscr", terms.target_dscr or terms.dscr_covenant, RATIO)
    yield ["DSCR to which debt is sculpted", target]
    yield key("dscr_covenant", "DSCR covenant", RATIO, {})
    yield key("capitalise_interest", "Construction interest is borrowed (1 or 0)", WHOLE, _FLAG)
    yield key("reserve_months", "Reserve, in months of debt service", "0.0", _between(0, 24))


def _grey_hydrogen(project: Project, co2_kg_per_kg: float) -> InputRows:
    if (price := project.terms.grey_price_per_kg) is not None:
        grey_kg = project.terms.grey_co2_kg_per_kg
        yield ["Price of grey hydrogen per kg", _input("grey_price_per_kg", price, RATIO)]
        yield ["Its CO2, kg per kg", _input("grey_co2_kg_per_kg", grey_kg, RATIO)]
        yield ["The plant's CO2, kg per kg", _input("own_co2_kg_per_kg", co2_kg_per_kg, RATIO)]


def _spending(project: Project) -> InputRows:
    shares = project.timeline.spending[: project.timeline.start + 1].tolist()
    yield [heading("Spending profile"), *(heading(f"Year {at}") for at in range(len(shares)))]
    cells = [_input("", share, PERCENT, _SHARE) for share in shares]
    yield ["Share of the first capital", *_named("spending_profile", cells)]


def _phases(life: Life, project: Project, price_per_kg: float) -> InputRows:
    years, firsts = project.lifetimes, [one.span.first_year for one in life.phases]

    def row(name: str, label: str, yearly: Floats) -> list[object]:
        cells = [_input("", float(yearly[0, first - 1]), _AMOUNT) for first in firsts]
        return [label, *_named(name, cells)]

    names = (heading(one.span.name) for one in life.phases)
    yield [heading("A mean year of operation, in the money of year 1"), *names]
    yield ["First year of operation", *_named("phase_starts", [_fixed("", at) for at in firsts])]
    prices = [
        SheetCell(price_per_kg, "price_per_kg", RATIO) if own is None else _input("", own, RATIO)
        for own in (one.own_price_per_kg for one in life.phases)
    ]
    yield ["Hydrogen price per kg", *_named("phase_price_per_kg", prices)]
    yield row("priced_kg", "Hydrogen that earns this price, kg", years.priced_kg)
    other_kg = years.sold_kg - years.priced_kg
    yield row("other_kg", "Further hydrogen sold, kg", other_kg)
    yield row("other_income", "Income from hydrogen at other prices", years.other_income)
    yield row("penalised_kg", "Shortfall on which the price is a penalty, kg", years.penalised_kg)
    for number, (item, cost) in enumerate(years.costs.items(), start=1):
        yield row(f"running_cost_{number}", f"Cost: {item_label(item)}", cost)
    yield row("on_hours", "Running hours of the electrolyser", years.on_hours)
    yield row("power_value", "Value of its power, for the efficiency loss", years.power_value)
    yield row("stack_cost_per_mw", "Cost of a new stack per MW", years.stack_cost_per_mw)


def _equipment(project: Project) -> InputRows:
    yield list(map(heading, ("Equipment", "Cost", "Life, years", "O&M share", "First year")))
    for number, one in enumerate(project.assets, start=1):
        yield [
            one.label,
            _input(f"cost_{number}", one.cost, _AMOUNT),
            _input(f"life_{number}", one.life_years, WHOLE, _LIFE),
            _input(f"om_share_{number}", one.fixed_om_share, PERCENT, _SHARE),
            _fixed(f"first_year_{number}", one.first_year),
        ]


def _stacks(project: Project) -> InputRows:
    yield list(map(heading, ("Stacks", "Size, MW", "Life, hours", "Host's life", "First year")))
    hosts = {
        one.first_year: f"life_{number}"
        for number, one in enumerate(project.assets, start=1)
        if one.is_planned and one.label == "Electrolyser"
    }
    for number, one in enumerate(project.stacks, start=1):
        host_life = _input(f"host_life_{number}", one.bought_every_years, WHOLE, _LIFE)
        if host := hosts.get(one.first_year):
            host_life = replace(host_life, formula=host, is_input=False)
        yield [
            f"Stack {number}, which comes new with its host, the electrolyser",
            _input(f"stack_mw_{number}", one.size_mw, RATIO),
            _input(f"stack_life_{number}", one.life_hours, _AMOUNT),
            host_life,
            _fixed(f"stack_first_year_{number}", one.first_year),
        ]
