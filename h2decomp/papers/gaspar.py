"""Gaspar (2024): the four cases, their sensitivities and the break-even carbon price.

Her scenarios are proprietary. Public prices and the measured output of her state stand in for them.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.experiments.comparison import compare_policies
from h2decomp.experiments.sweeps import sweep_study
from h2decomp.finance.carbon_price import carbon_price_at
from h2decomp.papers.comparing import bars_of, beside, curves, listed
from h2decomp.papers.inputs import Inputs, Source, optimal_plan
from h2decomp.report.page import TEXT, Block, Page, Section, Table
from h2decomp.results.plans import Performance
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.study.schema import Study

_PRICES = Source(
    "PLD_HORARIO_*.csv",
    "Hourly spot prices, one file a year from 2021 to 2025: the data set pld_horario at "
    "dadosabertos.ccee.org.br.",
)
_OUTPUT = Source(
    "ons_capacity_factors_*.csv",
    "One year of hourly capacity factors in Rio Grande do Norte, with the columns time, wind_rn "
    "and solar_rn. Make it from the data set fator-capacidade-2 at dados.ons.org.br: for each hour "
    "and technology, divide the state's measured output by its installed capacity. We use 2025.",
)
SOURCES = (_PRICES, _OUTPUT)

# Our assumption: one rate for all years.
_BRL_PER_USD = 5.4
# The LCOH in USD/kg, and the wind and solar parks in MW, which she gives partly as shares.
_CASES = {
    "reference": (6.4, 138, 40),
    "grid_backup": (4.0, 116, 0),
    "storage": (6.1, 97, 50),
    "flexible_demand": (4.3, 82, 2),
}
_SWEEPS = {
    "offtake.price_per_kg": ("Figure 4.6", "Hydrogen price (USD/kg)", [5.0, 6, 7, 8, 9, 10]),
    "risk.beta": ("Figure 4.7", "Weight of the CVaR (share)", [0, 0.25, 0.5, 0.75, 1]),
}
Plans = dict[str, Performance]


def reproduce(inputs: Inputs) -> Page:
    study = inputs.study("brazil")
    years = real_years(inputs, study)
    measured = inputs.saved("measured", years)
    plans = plans_on(inputs, study, measured)
    better = plans_on(
        inputs, study, inputs.saved("better", _at_a_better_site(inputs, study, years))
    )

    def sized(name: str) -> list[float]:
        return [plans[name].lcoh.mean, *_parks_mw(plans[name])]

    quantities = {"LCOH": ".2f", "Wind MW": ".0f", "Solar MW": ".0f"}
    cases = beside("cases", "The four cases (LCOH in USD/kg)", quantities, _CASES, sized)
    theirs = {f"LCOH, {name} (USD/kg)": lcoh for name, (lcoh, *_) in _CASES.items()} | {
        "Load factor, reference (%)": 94.7,
        "Load factor, grid_backup (%)": 99.9,
        "Export contract, reference (MW)": 44,
        "Deficit that the grid saves (%)": 99,
        "Deficit that storage saves (%)": 46,
        "Break-even carbon price (USD/t)": 125,
    }
    ours = (findings(inputs, study, one) for one in (plans, better))
    rows = list(zip(theirs, theirs.values(), *ours, strict=True))
    blocks: list[Block] = [
        cases,
        bars_of(cases, ["LCOH, theirs", "LCOH, ours"], "The LCOH of each case", "LCOH (USD/kg)"),
        "The better site has the same hourly output, scaled to the study's capacity factors.",
        listed("findings", "Her findings", rows, ("Ours", "Ours, better site")),
    ]
    sweeps = [block for key in _SWEEPS for block in _sweep(inputs, study, measured, key)]
    order = sorted(plans, key=lambda name: plans[name].lcoh.mean)
    is_hers = order == sorted(_CASES, key=lambda name: _CASES[name])
    lead = [
        f"Each price year ({', '.join(years.metadata.names)}) is paired with the one year of "
        f"measured output, at {_BRL_PER_USD:g} BRL to the dollar.",
        f"From the cheapest, our order of the cases is {', '.join(order)}. "
        f"It {'agrees with' if is_hers else 'differs from'} hers.",
    ]
    sections = [Section("The cases", blocks), Section("Sensitivity of the reference case", sweeps)]
    return Page("Gaspar (2024)", lead, [], sections, [], [])


def real_years(inputs: Inputs, study: Study) -> ScenarioData:
    zone = {"timezone": study.calendar.timezone}
    prices = inputs.read(zone | {"price": inputs.series(_PRICES, column="NORDESTE")})
    inputs.notes.note(f"The prices are then converted, at {_BRL_PER_USD:g} BRL to the dollar.")
    keys = zone | {"unit": "fraction"}
    parks = {
        name: inputs.series(_OUTPUT, column=f"{name}_rn", **keys) for name in ("wind", "solar")
    }
    output = inputs.read(zone | {"generation": parks})
    if len(output.values) > 1 or output.metadata.hours != prices.metadata.hours:
        raise InputError(
            f"{inputs.path(_OUTPUT)}: must hold one year, with the {prices.metadata.hours:,} hours "
            "that each price year has. Give whole years of both."
        )
    values = [prices.values / _BRL_PER_USD, output.values.repeat(len(prices.values), axis=0)]
    metadata = replace(prices.metadata, kinds=prices.metadata.kinds | output.metadata.kinds)
    return ScenarioData(metadata, np.concatenate(values, axis=1))


def _at_a_better_site(inputs: Inputs, study: Study, years: ScenarioData) -> ScenarioData:
    values = years.values.copy()
    for name in ("wind", "solar"):
        factors = values[:, list(years.metadata.kinds).index(f"generation_{name}")]
        measured = factors.mean()
        factors *= (study.generation[name].synthetic_capacity_factor or measured) / measured
        factors.clip(max=1, out=factors)
        inputs.notes.note(
            f"The mean capacity factor of {name} is {measured:.3f}. At the better site, where it "
            f"is scaled and then capped at 1, it is {factors.mean():.3f}."
        )
    return ScenarioData(years.metadata, values)


def plans_on(inputs: Inputs, study: Study, folder: Path) -> Plans:
    found = compare_policies(study, suite="own", policies=list(_CASES), scenarios=folder)
    inputs.on_step(f"the four cases on the {folder.name} output")
    return {point.name: optimal_plan(point) for point in found.points}


def _parks_mw(plan: Performance) -> list[float]:
    return [plan.design[f"generation_{name}_mw"] for name in ("wind", "solar")]


def findings(inputs: Inputs, study: Study, plans: Plans) -> list[Any]:
    reference, backup = plans["reference"], plans["grid_backup"]
    # Like her, take the cheapest case, and count no CO2 for its power.
    lowest = min((plan.lcoh.mean for plan in plans.values() if plan.lcoh.exists), default=None)
    return [
        *(plans[name].lcoh.mean for name in _CASES),
        *(100 * (plan.load_factor or 0) for plan in (reference, backup)),
        reference.design["export_mw"],
        *(
            100 * (1 - plan.unserved_mwh / reference.unserved_mwh)
            if reference.unserved_mwh
            else None
            for plan in (backup, plans["storage"])
        ),
        carbon_price_at(lowest, 0.0, study.finance, inputs.notes),
    ]


def _sweep(inputs: Inputs, study: Study, folder: Path, key: str) -> list[Block]:
    figure, axis, values = _SWEEPS[key]
    points = sweep_study(study, {key: values}, scenarios=folder).points
    inputs.on_step(f"the sweep of {key}")
    rows = [
        [value, *_parks_mw(plan), 100 * plan.unserved_share, plan.lcoh.mean]
        for value, plan in zip(values, map(optimal_plan, points), strict=True)
    ]
    columns = {axis: TEXT, "Wind (MW)": ".0f", "Solar (MW)": ".0f"}
    columns |= {"Deficit (%)": ".1f", "LCOH (USD/kg)": ".2f"}
    name, title = key.replace(".", "_"), f"Our version of {figure}"
    parks = {"Wind": [row[1] for row in rows], "Solar": [row[2] for row in rows]}
    return [
        curves(f"{name}_chart", title, values, parks, (axis, "Installed (MW)")),
        Table(name, title, columns, rows, in_terminal=True),
    ]
