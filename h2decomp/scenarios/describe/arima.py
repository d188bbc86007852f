"""The ARIMA and SARIMA models of Bessin et al. (2024), fitted by exact maximum likelihood."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.records import Record
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, PRICE, SeriesKind

_DAY_HOURS = 24
LEAST_HOURS = 14 * _DAY_HOURS
_WARM_UP_DAYS = 30


class Orders(NamedTuple):
    """A model of the change from hour to hour."""

    ar: int
    ma: int
    is_seasonal: bool = False
    """If so, it is differenced by the day too, with one daily AR term and one daily MA term."""
    has_drift: bool = False

    @property
    def name(self) -> str:
        name = f"ARIMA({self.ar},1,{self.ma})"
        return f"S{name}(1,1,1)[24]" if self.is_seasonal else name + " with drift" * self.has_drift


PRICE_MODEL = Orders(2, 2)
OUTPUT_MODEL = Orders(3, 2, has_drift=True)
SEASONAL_MODEL = Orders(1, 1, is_seasonal=True)


class ArimaFit(Record):
    """The coefficients have the signs that R gives them: those of the MA terms are added."""

    model: str
    hours: int
    ar: list[float]
    ma: list[float]
    seasonal_ar: list[float]
    seasonal_ma: list[float]
    drift: float
    """The mean change from one hour to the next."""
    variance: float
    log_likelihood: float
    aic: float
    rmse: float
    """Of the forecasts one hour ahead, on the hours that were fitted."""
    mae: float
    converged: bool


def fits_for(kind: SeriesKind, series: Floats) -> list[ArimaFit]:
    """The price's model for a price, and both models of output for a capacity factor."""
    models = {PRICE.name: [PRICE_MODEL], CAPACITY_FACTOR.name: [OUTPUT_MODEL, SEASONAL_MODEL]}
    fits = (fit_arima(series.astype(float), orders) for orders in models.get(kind.name, ()))
    return [fit for fit in fits if fit]


def fit_arima(series: Floats, orders: Orders) -> ArimaFit | None:
    """`None` for a series that is too short, or whose changes never vary."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    steps = np.convolve(series, _differences(orders.is_seasonal), "valid")
    if len(series) < LEAST_HOURS or (scale := float(steps.std())) < 1e-9:
        return None
    # Over thousands of hours, the mean step is as good as the drift of highest likelihood.
    drift, daily = float(steps.mean()) if orders.has_drift else 0.0, int(orders.is_seasonal)
    scaled = (steps - drift) / scale
    model = SARIMAX(
        scaled,
        order=(orders.ar, 0, orders.ma),
        seasonal_order=(daily, 0, daily, _DAY_HOURS * daily),
        concentrate_scale=True,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `converged` says what matters of them
        try:
            start = model.transform_params(_least_squares(scaled, orders, model.transform_params))
            found = model.fit(start, disp=False, maxiter=100, low_memory=True, cov_type="none")
        except (np.linalg.LinAlgError, ValueError):  # as for a schedule that repeats exactly
            return None
    ar, ma, seasonal_ar, seasonal_ma = _split(found.params, orders)
    log_likelihood = float(found.llf) - len(steps) * np.log(scale)
    errors = scale * _shocks(scaled, ar, ma, seasonal_ar, seasonal_ma)
    if not np.isfinite([log_likelihood, errors.std()]).all():
        return None
    return ArimaFit(
        model=orders.name,
        hours=len(series),
        ar=ar,
        ma=ma,
        seasonal_ar=seasonal_ar,
        seasonal_ma=seasonal_ma,
        drift=drift,
        variance=float(found.scale) * scale**2,
        log_likelihood=log_likelihood,
        aic=2 * (len(found.params) + 1 + orders.has_drift) - 2 * log_likelihood,
        rmse=float(np.sqrt(np.mean(errors**2))),
        mae=float(np.abs(errors).mean()),
        converged=bool(found.mle_retvals["converged"]),
    )


def forecast_arima(fit: ArimaFit, history: Floats, hours: int) -> Floats:
    """The expected values of the hours after `history`, before which its first day repeats."""
    from scipy.signal import lfilter

    warm_up = np.resize(history[:_DAY_HOURS], _WARM_UP_DAYS * _DAY_HOURS)
    trend = history[0] + fit.drift * np.arange(len(warm_up) + len(history) + hours)
    ar, ma = _polynomials(fit.ar, fit.ma, fit.seasonal_ar, fit.seasonal_ma)
    ar, past = np.convolve(ar, _differences(bool(fit.seasonal_ar))), np.append(warm_up, history)
    shocks = lfilter(ar, ma, past - trend[: len(past)])
    values: Floats = lfilter(ma, ar, np.pad(shocks, (0, hours))) + trend
    return values[len(past) :]


def _least_squares(steps: Floats, orders: Orders, stable: Callable[[Floats], Floats]) -> Floats:
    """A start by conditional least squares, as in R. `stable` maps any numbers to a sound model."""
    from scipy.optimize import least_squares

    none = np.zeros(orders.ar + orders.ma + 2 * orders.is_seasonal)
    found: Floats = least_squares(lambda x: _shocks(steps, *_split(stable(x), orders)), none).x
    return found


def _split(parameters: Floats, orders: Orders) -> list[list[float]]:
    ends = np.cumsum([orders.ar, orders.ma, orders.is_seasonal])
    return [part.tolist() for part in np.split(parameters, ends)]


def _shocks(steps: Floats, *coefficients: list[float]) -> Floats:
    from scipy.signal import lfilter

    shocks: Floats = lfilter(*_polynomials(*coefficients), steps)
    return shocks


def _polynomials(*coefficients: list[float]) -> tuple[Floats, Floats]:
    """The lag polynomials of the AR side and the MA side, from the four lists of `ArimaFit`."""
    ar, ma, seasonal_ar, seasonal_ma = map(np.array, coefficients)
    return (
        np.convolve(np.append(1.0, -ar), _by_day(-seasonal_ar)),
        np.convolve(np.append(1.0, ma), _by_day(seasonal_ma)),
    )


def _differences(is_seasonal: bool) -> Floats:
    return np.convolve([1.0, -1.0], _by_day(-np.ones(int(is_seasonal))))


def _by_day(weights: Floats) -> Floats:
    polynomial = np.zeros(_DAY_HOURS * len(weights) + 1)
    polynomial[::_DAY_HOURS] = np.append(1.0, weights)
    return polynomial
