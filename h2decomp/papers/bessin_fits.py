"""The ARIMA and SARIMA fits of Bessin, Duc and Vert (2024), section 3.3.

They fitted prices until September 2020 and solar output in MW. Their table ends in 2019, and holds
capacity factors.
"""

import numpy as np

from h2decomp.papers.comparing import listed
from h2decomp.papers.inputs import Inputs
from h2decomp.report.page import Section
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.describe import arima

_FIRST_DAY = 2017_10_01
# The series, the day after its last, and their coefficients.
_FITS = {
    arima.PRICE_MODEL: (
        "price",
        2020_10_01,
        {"ar1": 1.4579, "ar2": -0.6325, "ma1": -1.0736, "ma2": 0.1655},
    ),
    arima.OUTPUT_MODEL: (
        "generation_solar",
        2018_10_01,
        {"ar1": 0.8522, "ar2": 0.2007, "ar3": -0.3851, "ma1": 1.0686, "ma2": 0.303},
    ),
    arima.SEASONAL_MODEL: (
        "generation_solar",
        2018_10_01,
        {"ar1": 0.6675, "ma1": 0.5871, "sar1": 0.1440, "sma1": -0.8220},
    ),
}


def section(inputs: Inputs, years: ScenarioData) -> Section:
    rows = [row for orders in _FITS for row in coefficients(inputs, years, orders)]
    return Section("Time series models", [listed("fits", "Section 3.3: coefficients", rows)])


def coefficients(
    inputs: Inputs, years: ScenarioData, orders: arima.Orders
) -> list[tuple[str, float, float | None]]:
    """Each coefficient's name, their value and ours."""
    series, end, theirs = _FITS[orders]
    labels = years.metadata.labels
    days = np.concatenate([label.timeline.day_codes() for label in labels if label.timeline])
    values = years.values[:, list(years.metadata.kinds).index(series)].ravel()
    fit = arima.fit_arima(values[(days >= _FIRST_DAY) & (days < end)], orders)
    inputs.on_step(f"the fit of {orders.name}")
    if not (fit and fit.converged):
        inputs.notes.warn(f"The fit of {orders.name} did not converge, or had too few hours.")
    ours = [*fit.ar, *fit.ma, *fit.seasonal_ar, *fit.seasonal_ma] if fit else [None] * len(theirs)
    return [
        (f"{series.removeprefix('generation_')}, {orders.name}: {name}", their, our)
        for (name, their), our in zip(theirs.items(), ours, strict=True)
    ]
