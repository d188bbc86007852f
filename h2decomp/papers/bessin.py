"""Bessin, Duc and Vert (2024): the sizes of Figure 1, with their fits and their market study."""

from dataclasses import replace
from typing import Any

import numpy as np

from h2decomp.common.errors import H2DecompError
from h2decomp.papers import bessin_fits, bessin_market
from h2decomp.papers.comparing import bars_of, listed
from h2decomp.papers.inputs import Inputs, Source
from h2decomp.planning.solving import solve_study
from h2decomp.report.page import Page, Section
from h2decomp.scenarios.dataset import ScenarioData, ScenarioInfo
from h2decomp.solve.progress import Status

_TABLE = Source(
    "DE_data.csv",
    "The authors' German prices, wind and sun for 2015 to 2019. Take Predictions/DE_data.sqlite "
    "from the GitHub repository air-liquide-IMI-project/H2Modelling, and save its table: "
    'sqlite3 -header -csv DE_data.sqlite "select * from DE_data" > DE_data.csv',
)
SOURCES = (_TABLE,)

# Figure 1 gives its sums for five years.
_FIGURE_1 = {
    "Wind (MW)": 142.8,
    "Solar (MW)": 194.5,
    "Electrolyser (MW)": 107.1,
    "Tank (t)": 51.6,
    "Battery (MWh)": 300.0,
    "Imports (GWh a year)": 190.654 / 5,
    "Curtailment (GWh a year)": 149.638 / 5,
    "Cost (million EUR a year)": 532.569 / 5,
}
_SIZES = 5
# Figure 1's wind output, over its size and its 43,824 hours.
_THEIR_WIND_FACTOR = 0.2043
# The electrolyser costs so little that a wider gap leaves its size open.
_GAP = 1e-5


def reproduce(inputs: Inputs) -> Page:
    years = national_years(inputs)
    market = bessin_market.section(inputs, years)  # first, because it checks the years
    ours = [sized(inputs, years, is_scaled) for is_scaled in (False, True)]
    rows = list(zip(_FIGURE_1, _FIGURE_1.values(), *ours, strict=True))
    table = listed("figure_1", "Figure 1", rows, ("Ours", "Ours, their mean wind"))
    only_sizes = replace(table, rows=rows[:_SIZES])
    chart = bars_of(only_sizes, list(table.columns)[1:], "The sizes", "Size (in each row's unit)")
    lead = [
        "Sized on the five years as one scenario, as in the report.",
        f"Figure 1 implies a mean wind factor of {_THEIR_WIND_FACTOR:.3f}, far below that of the "
        "authors' table. One column scales the table's wind to it.",
    ]
    sections = [Section("Sizing", [table, chart]), bessin_fits.section(inputs, years), market]
    return Page("Bessin, Duc and Vert (2024)", lead, [], sections, [], [])


def national_years(inputs: Inputs) -> ScenarioData:
    recipe = inputs.study("germany-market").scenarios.recipe
    return inputs.read({"folder": inputs.path(_TABLE).parent}, recipe)


def sized(inputs: Inputs, years: ScenarioData, is_scaled: bool) -> list[Any]:
    """Our figures in the order of Figure 1."""
    values = np.hstack(list(years.values))
    if is_scaled:
        wind = values[list(years.metadata.kinds).index("generation_wind")]
        wind *= _THEIR_WIND_FACTOR / wind.mean()
    metadata = replace(years.metadata, labels=[ScenarioInfo("all years")], hours=values.shape[1])
    folder = inputs.saved("all years", ScenarioData(metadata, values[None]))
    study = inputs.study("germany", {"solver.gap": _GAP})
    plan = solve_study(study, scenarios=folder)
    if plan.status is not Status.OPTIMAL:
        raise H2DecompError(f"the sizing ended as {plan.status}, not as optimal.")
    inputs.on_step(f"the sizing on {'scaled' if is_scaled else 'published'} wind")
    [year], design, price = plan.scenarios, plan.design, study.market.flat_price_per_mwh
    return [
        *(design[f"{key}_mw"] for key in ("generation_wind", "generation_solar", "electrolyser")),
        design["storage_mwh"] * study.offtake.kg_per_mwh / 1000,
        design["battery_mwh"],
        year.costs["day_ahead"] / price / 1000 if price else None,
        year.curtailed_mwh / 1000,
        plan.objective / 1e6,
    ]
