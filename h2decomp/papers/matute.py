"""Matute, Yusta and Naval (2023): Tables 5 and 6, the grants and the exemption, on 2018 prices."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.ranks import Ranks
from h2decomp.common.text_tables import percent
from h2decomp.finance.financing import finance_plant
from h2decomp.finance.results import Financing
from h2decomp.finance.timeline import present_value
from h2decomp.papers import matute_year
from h2decomp.papers.comparing import Figures, bars_of, beside, curves, listed
from h2decomp.papers.inputs import Inputs
from h2decomp.plant.components.offtake import SALES
from h2decomp.plant.components.tariff_calendar import TariffCalendar
from h2decomp.report.page import TEXT, Block, Page, Section, Table
from h2decomp.scenarios.loading import load_scenarios
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study

SOURCES = matute_year.SOURCES

# Equity IRR in %, NPV in thousands, their LCOH with and without the grant, and the lowest DSCR.
_TABLE_5 = {
    "1": (1.65, -1816, 3.60, 3.96, 0.58),
    "2": (4.42, -1022, 3.52, 3.88, 0.69),
    "3": (4.25, -1069, 3.52, 3.88, 0.68),
    "4": (7.60, -114, 3.42, 3.72, 0.81),
    "5": (11.04, 858, 3.33, 3.63, 0.93),
    "6": (11.26, 921, 3.32, 3.62, 0.94),
    "7": (12.61, 1297, 3.31, 3.56, 0.98),
    "8": (16.83, 2435, 3.22, 3.48, 1.12),
    "9": (17.38, 2577, 3.21, 3.47, 1.14),
    "10": (-2.94, -3094, 3.74, 4.10, 0.41),
    "11": (2.90, -1458, 3.54, 3.84, 0.63),
    "12": (7.64, -103, 3.41, 3.67, 0.82),
}
# Equity IRR in % of the cases with a PPA, if it is 5 EUR/MWh cheaper and dearer.
_TABLE_6 = {
    "1": (3.10, 0.15),
    "2": (7.15, 1.55),
    "3": (8.31, -0.14),
    "4": (8.92, 6.27),
    "5": (13.76, 8.37),
    "6": (15.38, 7.27),
    "7": (13.98, 11.26),
    "8": (19.76, 14.02),
    "9": (21.85, 13.16),
}
_PPA_STEP_PER_MWH = 5
_GRANT_PERCENTS = range(0, 80, 10)
_GRID_RENEWABLE_SHARE = 0.38
_PPA_PRICE = "ppa.pv.price_per_mwh"
_ACCOUNTING = (
    "The study charges the tariff on the power that the plant draws. The paper appears to charge "
    "it, with the fees, on all that the PPA delivers, even on what is sold on. Unless a column "
    "says otherwise, ours follows the paper."
)
Cases = dict[str, Financing]


def reproduce(inputs: Inputs) -> Page:
    return page_on(inputs, matute_year.year_2018(inputs))


def page_on(inputs: Inputs, year: Path) -> Page:
    """Run every case on the first scenario of a set."""
    # There is one year, so its lifetimes are all alike.
    study = inputs.study("spain", {"scenarios.paths": [year], "finance.lifetimes": 10})
    free = with_overrides(study, {f"grid.slots.{n}.energy_per_mwh": 0 for n in study.grid.slots})
    shipped = _run(inputs, study, "as in the study", _TABLE_5)
    cases = shipped | _run(inputs, charging_all_output(study), "as in the paper", _TABLE_6)
    exempt = _run(inputs, charging_all_output(free), "with the exemption", _TABLE_5)
    sections = [
        Section("Table 5", _table_5(cases, shipped)),
        Section("Sensitivity", [*_table_6(cases), *_grants(cases), *_exemption(cases, exempt)]),
    ]
    lead = [
        f"From the lowest NPV, our order is {_order({n: one.npv for n, one in cases.items()})}.",
        f"Their order is {_order({n: row[1] for n, row in _TABLE_5.items()})}.",
        _ACCOUNTING,
    ]
    return Page("Matute, Yusta and Naval (2023)", lead, [], sections, [], [])


def _order(values: dict[str, float]) -> str:
    return ", ".join(sorted(values, key=values.__getitem__))


def _run(inputs: Inputs, study: Study, how: str, numbers: Iterable[str]) -> Cases:
    cases = {}
    for number in numbers:
        cases[number] = finance_plant(study, policy=f"case_{number}")
        inputs.on_step(f"case {number} {how}")
    return cases


def charging_all_output(study: Study) -> Study:
    """Move the charges on PPA power into the PPA's price, which is paid on all its output."""
    year, slots = load_scenarios(study, Ranks()).held[0], study.grid.active_slots.values()
    price = (study.ppa["pv"].price_per_mwh or 0) + study.market.purchase_fee_per_mwh
    if rates := [slot.energy_per_mwh for slot in slots]:
        hourly = np.array(rates)[TariffCalendar(study.grid).slot_of_each_hour(year)]
        price += float(np.average(hourly, weights=year.capacity_factors[0]))
    return with_overrides(study, {"grid.energy_charge_on": "day_ahead", _PPA_PRICE: price})


def their_lcoh(case: Financing) -> tuple[float, float]:
    """The owners' discounted outlays, with debt service and tax, per undiscounted kg sold.

    The second figure adds the grant.
    """
    sales: Floats = np.array(case.cash_flows[SALES])
    outlays = float(present_value(sales, case.study.finance.discount_rate)) - case.npv
    sold_kg = sum(phase.sold_kg * phase.years for phase in case.phases)
    return outlays / sold_kg, (outlays + case.grant) / sold_kg


def _table_5(cases: Cases, shipped: Cases) -> list[Block]:
    def returns(number: str) -> Figures:
        case = cases[number]
        return [percent(case.equity_irr), case.npv / 1000, case.min_dscr]

    quantities = {"IRR %": ".2f", "NPV kEUR": ",.0f", "DSCR": ".2f"}
    theirs = {number: (*row[:2], row[4]) for number, row in _TABLE_5.items()}
    table = beside("table_5", "Table 5: returns", quantities, theirs, returns)
    costs = beside(
        "table_5_lcoh",
        "Table 5: their LCOH (EUR/kg)",
        {"With grant": ".2f", "Without": ".2f"},
        {number: row[2:4] for number, row in _TABLE_5.items()},
        lambda number: their_lcoh(cases[number]),
    )
    rows = []
    for number, (their, *_) in _TABLE_5.items():
        irrs = [percent(one[number].equity_irr) for one in (cases, shipped)]
        distances = (None if irr is None else irr - their for irr in irrs)
        rows.append([number, their, *irrs, *distances])
    irr_headers = ["Theirs", "Ours", "Ours, as in the study"]
    columns = dict.fromkeys([*irr_headers, "Distance", "Distance, as in the study"], ".2f")
    title = "Equity IRR (%), and its distance in points"
    both = Table("irr", title, {"Case": TEXT} | columns, rows, in_terminal=True)
    shares = [
        100 * (1 - (1 - (cases[number].renewable_share or 0)) * (1 - _GRID_RENEWABLE_SHARE))
        for number in _TABLE_6
    ]
    more = [
        ("Capital (kEUR)", 12_055, sum(cases["5"].capital.values()) / 1000),
        ("Lowest renewable share with a PPA (%)", 51, min(shares)),
        ("Highest renewable share with a PPA (%)", 79, max(shares)),
    ]
    return [
        table,
        costs,
        bars_of(both, irr_headers, "Figure 4: the return on equity", "Equity IRR (%)"),
        both,
        listed("figure_10", "Table 2 and Figure 10", more),
    ]


def _table_6(cases: Cases) -> list[Block]:
    def irrs(number: str) -> Figures:
        price = cases[number].study.ppa["pv"].price_per_mwh or 0
        prices = (price - _PPA_STEP_PER_MWH, price + _PPA_STEP_PER_MWH)
        return [_irr(cases[number], _PPA_PRICE, one) for one in prices]

    quantities = {"Cheaper": ".2f", "Dearer": ".2f"}
    title = f"Table 6: equity IRR (%) with the PPA {_PPA_STEP_PER_MWH} EUR/MWh cheaper or dearer"
    return [beside("table_6", title, quantities, _TABLE_6, irrs)]


def _irr(case: Financing, key: str, value: float) -> float | None:
    return percent(finance_plant(case, overrides={key: value}).equity_irr)


def _grants(cases: Cases) -> list[Block]:
    lines = {
        f"Case {n}": [_irr(cases[n], "finance.grant_share", p / 100) for p in _GRANT_PERCENTS]
        for n in ("1", "5", "9")
    }
    title, axes = "Our version of Figure 6: equity IRR (%)", ("Grant (%)", "Equity IRR (%)")
    rows = list(zip(_GRANT_PERCENTS, *lines.values(), strict=True))
    columns = {axes[0]: ".0f"} | dict.fromkeys(lines, ".1f")
    return [
        curves("figure_6_chart", title, _GRANT_PERCENTS, lines, axes),
        Table("figure_6", title, columns, rows, in_terminal=True),
    ]


def _exemption(cases: Cases, exempt: Cases) -> list[Block]:
    rows = [
        (
            number,
            percent(exempt[number].equity_irr),
            "0.12 to 0.22" if number in _TABLE_6 else "0.10 to 0.12",
            their_lcoh(case)[0] - their_lcoh(exempt[number])[0],
        )
        for number, case in cases.items()
    ]
    columns = {"Case": TEXT, "IRR %, ours": ".2f"}
    columns |= {"EUR/kg saved, theirs": ".2f", "EUR/kg saved, ours": ".2f"}
    title = "Figure 8: without the tariff's energy term"
    return [Table("figure_8", title, columns, rows, in_terminal=True)]
