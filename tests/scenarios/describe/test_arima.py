"""ARIMA fits: against known processes, against statsmodels' forecasts, and against the paper."""

import numpy as np
import pytest
from helpers import write_folder
from in_process import json_here
from scipy.signal import lfilter

from h2decomp import describe_scenarios
from h2decomp.report.scenario_text import description_summary
from h2decomp.scenarios.describe import arima
from h2decomp.scenarios.describe.description import SetDescription

pytestmark = pytest.mark.slow


def test_a_known_process_is_found_again():
    shocks = np.random.default_rng(0).normal(0, 2, 6000)
    prices = 50 + lfilter([1, -0.5, 0.3], [1, -1.2, 0.6], shocks).cumsum()
    fit = arima.fit_arima(prices, arima.PRICE_MODEL)
    assert fit.ar + fit.ma == pytest.approx([1.2, -0.6, -0.5, 0.3], abs=0.06)
    assert fit.converged and fit.variance == pytest.approx(4, rel=0.05)
    assert fit.rmse == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize("orders", [arima.PRICE_MODEL, arima.SEASONAL_MODEL])
def test_a_forecast_equals_that_of_statsmodels(orders):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    shocks, daily = np.random.default_rng(1).normal(size=960), int(orders.is_seasonal)
    series = lfilter([1, 0.4], [1, -0.5], shocks).cumsum()
    if daily:
        series = lfilter([1, *[0] * 23, -0.5], [1, *[0] * 23, -1], series)
    fit = arima.fit_arima(series, orders)
    seasonal = daily, daily, daily, 24 * daily
    model = SARIMAX(series, order=(orders.ar, 1, orders.ma), seasonal_order=seasonal)
    theirs = model.filter([*fit.ar, *fit.ma, *fit.seasonal_ar, *fit.seasonal_ma, fit.variance])
    assert arima.forecast_arima(fit, series, 60) == pytest.approx(theirs.forecast(60), abs=1e-3)
    assert fit.log_likelihood == pytest.approx(theirs.llf, abs=1)


def test_describe_fits_only_when_asked_and_only_what_varies(tmp_path):
    random, hours = np.random.default_rng(0), 400
    sun = np.sin(np.arange(hours) * np.pi / 12).clip(0) * random.uniform(0.3, 1, (1, hours))
    folder = write_folder(tmp_path / "set", price=0 * sun + 50, demand=1 + sun, ppa_sun=sun)
    assert not any(one.arima for one in describe_scenarios(folder).series.values())
    found = SetDescription.model_validate(json_here("scenarios", "describe", folder, "--arima"))
    models = [fit.model for one in found.series.values() for fit in one.arima]
    assert models == ["ARIMA(3,1,2) with drift", "SARIMA(1,1,1)(1,1,1)[24]"]
    assert models[1] in description_summary(found)


def test_the_solar_model_has_the_coefficients_of_bessin_et_al(shared):
    file = shared / "data" / "germany-national" / "DE_data.csv"
    times, solar = np.loadtxt(file, str, delimiter=",", skiprows=1, usecols=(0, 2)).T
    year = solar[(times >= "2017-10") & (times < "2018-10")].astype(float)
    fit = arima.fit_arima(year, arima.SEASONAL_MODEL)
    # Within their standard errors. They fit megawatts, and this is the capacity factor.
    ours = fit.ar + fit.ma + fit.seasonal_ar + fit.seasonal_ma
    errors = np.abs(np.subtract(ours, [0.6675, 0.5871, 0.1440, -0.8220]))
    assert (errors < [0.0086, 0.0080, 0.0135, 0.0073]).all()
