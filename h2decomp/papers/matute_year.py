"""The Spanish year 2018 of Matute, Yusta and Naval (2023), from public files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.errors import InputError
from h2decomp.papers.inputs import Inputs, Source

_MARKET = Source(
    "energy_dataset.csv*",
    "Spanish prices and output from 2015 to 2018, zipped or not. It is N. Jhana's data set "
    '"Hourly energy demand generation and weather" at kaggle.com, made from ENTSO-E and Red '
    "Eléctrica data.",
)
_SITE = Source(
    "site_pv_2018.*",
    "The hourly PV output of 2018 at the paper's site (39.70 N, 2.87 E, tilt 30 degrees), from "
    "PVGIS or renewables.ninja. Without it, Spain's solar output stands in.",
    is_optional=True,
)
SOURCES = (_MARKET, _SITE)

_YEAR = {"timezone": "Europe/Madrid", "years": [2018]}
# The paper states no yield. Its renewable share of 51 % in case 7 implies this one.
_CAPACITY_FACTOR = 0.175
# Any size above the national peak will do, because the series is scaled afterwards.
_NATIONAL_MW = 100_000


def year_2018(inputs: Inputs) -> Path:
    """Write the year as a scenario set, and return its folder."""
    national = {"column": "generation solar", "unit": "MW", "capacity_mw": _NATIONAL_MW}
    sun = inputs.series(_SITE) if inputs.paths[_SITE] else inputs.series(_MARKET, **national)
    day_ahead, final = (
        inputs.series(_MARKET, column=f"price {name}", unit="EUR/MWh")
        for name in ("day ahead", "actual")
    )
    year = inputs.read(_YEAR | {"price": day_ahead, "ppa.pv": sun | {"fill": "interpolate"}})
    price, output = year.values[0]
    if not output.any():
        raise InputError(
            f"{sun['files'][0]}: the solar output is zero all year. Download it again."
        )
    if not inputs.paths[_SITE]:
        output = output * _CAPACITY_FACTOR / output.mean()
        inputs.notes.warn(
            f"Cases 1 to 9 lack the site's sun. Spain's solar output stands in, scaled to a "
            f"capacity factor of {_CAPACITY_FACTOR:g}. To replace it, add {_SITE.pattern}."
        )
    timeline = year.metadata.labels[0].timeline
    assert timeline is not None
    swapped = _days_and_months_swapped(price, timeline.day_codes())
    final_price = inputs.read(_YEAR | {"price": final}).values[0, 0]
    before, after = (np.corrcoef(one, final_price)[0, 1] for one in (price, swapped))
    if after > before:
        price = swapped
        inputs.notes.note(
            f"{inputs.path(_MARKET).name}: its day-ahead prices have day and month swapped on days "
            f"1 to 12. Swapping them back lifts their correlation with the final price from "
            f"{before:.2f} to {after:.2f}."
        )
    return inputs.saved("2018", replace(year, values=np.array([[price, output]])))


def _days_and_months_swapped(hourly: Floats, dates: Ints) -> Floats:
    """Exchange 3 April with 4 March, and so on. No clock change falls on such a day."""
    swapped = hourly.copy()
    for month in range(1, 13):
        for day in range(1, 13):
            here, there = (dates % 10_000 == 100 * a + b for a, b in ((month, day), (day, month)))
            swapped[here] = hourly[there]
    return swapped
