"""Forecasts of prices and park output by ARIMA models that are fitted to a planning year."""

import hashlib
from dataclasses import replace

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.errors import InputError
from h2decomp.plant.component import Design
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.describe import arima
from h2decomp.scenarios.scenario import Scenario


class ArimaForecasts:
    def __init__(self, plant: Plant, sizes: Design) -> None:
        self._models = [arima.OUTPUT_MODEL]
        self._models += [arima.SEASONAL_MODEL] * (plant.study.operation.forecast == "sarima")
        keys = plant.ppas.keys + plant.generation.keys
        self._built_parks = [at for at, key in enumerate(keys) if sizes[key]]
        self._fits: dict[bytes, arima.ArimaFit | None] = {}

    def forecast(self, year: Scenario, known: int, trained_on: Scenario, places: Ints) -> Scenario:
        """A copy of `trained_on`, in whose `places` stands the forecast after the `known` hours."""
        if trained_on.hours < arima.LEAST_HOURS:
            raise InputError(
                f"operation.forecast: {trained_on.hours} hours are too few to fit a model. "
                f"Plan on {arima.LEAST_HOURS} or more, or use bootstrap."
            )
        prices, factors = trained_on.price_per_mwh.copy(), trained_on.capacity_factors.copy()
        series = [(prices, year.price_per_mwh, [arima.PRICE_MODEL])]
        series += [
            (factors[at], year.capacity_factors[at], self._models) for at in self._built_parks
        ]
        for values, own, models in series:
            # A series that no model fits, such as a flat price, keeps the planning year's values.
            if fit := self._fit(values.astype(float), models):
                expected = arima.forecast_arima(fit, own[:known].astype(float), len(places))
                values[places] = expected if values is prices else expected.clip(0, values.max())
        return replace(trained_on, price_per_mwh=prices, capacity_factors=factors)

    def _fit(self, series: Floats, models: list[arima.Orders]) -> arima.ArimaFit | None:
        """The model with the least error one hour ahead."""
        if (key := hashlib.sha256(series.tobytes()).digest()) not in self._fits:
            fits = filter(None, (arima.fit_arima(series, orders) for orders in models))
            self._fits[key] = min(fits, key=lambda fit: fit.rmse, default=None)
        return self._fits[key]
