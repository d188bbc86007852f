"""The largest risks of a plan, ranked by what each takes from the owners or adds to a kilogram."""

from collections import defaultdict

import numpy as np

from h2decomp.common.text_tables import counted
from h2decomp.finance.results import Financing
from h2decomp.report.page import TEXT, Table
from h2decomp.report.pages.finance_drivers import INPUTS
from h2decomp.report.phrases import money
from h2decomp.report.story import Story, phases_or_whole
from h2decomp.results.plans import Evaluation
from h2decomp.results.sales import Sales
from h2decomp.study.schema import Study

_SHOWN = 3
_LEAST_PER_KG = 0.005
_EQUIPMENT = ("electrolyser", "storage", "compressor", "battery", "own_generation")
_PRICE_OF_ITEM = {
    **dict.fromkeys((*_EQUIPMENT, "grid_connection"), "Cost of equipment and grid connection"),
    **dict.fromkeys(("day_ahead", "futures"), INPUTS["market_power"]),
    **{item: INPUTS[item] for item in ("ppas", "subsidy")},
    "network_tariff": INPUTS["network_fees"],
    "stack_wear": INPUTS["stack_cost"],
    "co2": "CO2 price",
    "water": "Cost of water",
    "heat": "Heat price",
    "oxygen": "Oxygen price",
}


def risk_table(story: Story) -> Table:
    """The three largest, or as many as the results show. Its title says which."""
    (years, run), study = story.last, list(story.studies.values())[-1]
    if story.financing:
        risks, measure = _of_the_npv(story.financing), "Takes from the owners' NPV"
        sizes = {name: money(loss, run.currency) for name, loss in risks.items() if loss >= 0.5}
    elif run.lcoh.exists:
        risks = _of_bad_years(story) | _of_prices(run, study)
        measure = "Takes from the margin" if run.profit else "Adds to the cost"
        sizes = {k: f"{v:,.2f} {run.currency}/kg" for k, v in risks.items() if v >= _LEAST_PER_KG}
    else:
        loss = max(one.operating_cost for one in run.scenarios) - run.mean_operating_cost
        risks = {} if run.phases else {f"The worst of the {years} years": loss}
        measure = "Adds to the year's cost"
        sizes = {name: money(loss, run.currency) for name, loss in risks.items() if loss >= 0.5}
    largest = sorted(sizes, key=lambda name: -risks[name])[:_SHOWN]
    titles = (
        "The results put a size on no risk, which does not mean that there is none",
        "The results put a size on only one risk",
        "The results put a size on only two risks",
        "The three largest risks",
    )
    rows = [(name, sizes[name]) for name in largest]
    return Table("risks", titles[len(rows)], {"Risk": TEXT, measure: "s"}, rows)


def _moved(price: str, is_higher: bool, study: Study) -> str:
    step = f"{100 * study.finance.sensitivity_share:g} %"
    return f"{price} {step} {'higher' if is_higher else 'lower'} than assumed"


def _of_the_npv(found: Financing) -> dict[str, float]:
    risks = {"A run of bad years, as in one lifetime of ten": found.npv - found.p90.npv}
    for bar in found.tornado:
        name = _moved(INPUTS[bar.input], bar.npv_high < bar.npv_low, found.study)
        risks[name] = found.npv - min(bar.npv_low, bar.npv_high)
    return risks


def _of_bad_years(story: Story) -> dict[str, float]:
    """The worst year of any set, over the mean of its own set and phase."""
    rises = {}
    for years, run in story.runs.items():
        for part in (one for one in phases_or_whole(run) if one.lcoh.exists):
            count = sum(one.phase in (None, part.name) for one in run.scenarios)
            phase = f" of the phase {part.name}" * bool(run.phases)
            name = f"A year like the worst of {counted(count, f'{years} year')}{phase}"
            rises[name] = part.lcoh.worst - part.lcoh.mean
    return dict([max(rises.items(), key=lambda pair: pair[1])])


def _of_prices(run: Evaluation, study: Study) -> dict[str, float]:
    """Each price moves against the plant by the study's step. Sizes and dispatch stay."""
    per_kg = defaultdict[str, float](float)
    for item in (one for one in run.lcoh.breakdown if one in _PRICE_OF_ITEM):
        per_kg[_PRICE_OF_ITEM[item]] += run.lcoh.breakdown[item]
    if run.profit:
        chances, lcoh = np.array([(one.probability, one.lcoh) for one in run.scenarios]).T
        kg = chances * Sales.of(study, run.scenarios).lcoh_basis_kg
        per_kg[INPUTS["hydrogen_price"]] = -float((run.profit.mean + kg @ lcoh) / kg.sum())
    step = study.finance.sensitivity_share
    return {_moved(name, cost > 0, study): step * abs(cost) for name, cost in per_kg.items()}
