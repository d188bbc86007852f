"""Wind and solar capacity factors from random weather, for each region of the synthetic years."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.timeline import HOURS_A_YEAR


@dataclass(frozen=True)
class Climate:
    latitude_degrees: float
    cloudiest_day: int
    windiest_day: int
    gustiness: float
    wind_season: float
    """How strongly the wind follows the season."""


CLIMATES = {
    "western_europe": Climate(46, 15, 15, gustiness=1.6, wind_season=0.6),
    # Steady trade winds, which peak in September.
    "northeast_brazil": Climate(-5.5, 90, 255, gustiness=0.8, wind_season=0.8),
}


class WeatherModel:
    def __init__(self, climate: Climate, hours: Floats) -> None:
        self._climate, days = climate, (hours + 0.5) / 24
        latitude = np.radians(climate.latitude_degrees)
        declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365)
        hour_angle = 2 * np.pi * (days % 1 - 0.53)
        height = np.sin(latitude) * np.sin(declination) + (
            np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
        )
        self._clear = np.maximum(height, 0) ** 0.9
        # Each is 1 on its day, and -1 half a year later.
        self.winter, self._windy = (
            np.cos(2 * np.pi * (days - day) / 365)
            for day in (climate.cloudiest_day, climate.windiest_day)
        )

    def output(self, technology: str, weather: Floats, mean: float) -> Floats:
        """Return capacity factors with this long-run mean, given standard normal weather."""
        return self.curve(technology, weather, _site_quality(self._climate, technology, mean))

    def curve(self, technology: str, weather: Floats, quality: float) -> Floats:
        climate = self._climate
        if technology == "wind":
            calm = -climate.gustiness * weather - climate.wind_season * self._windy - quality
            return np.asarray(0.97 / (1 + np.exp(calm)))
        clearness = 0.15 + 0.85 / (1 + np.exp(-1.4 * weather + 0.3 * self.winter - 0.7))
        return np.asarray(np.minimum(self._clear * clearness * np.exp(quality), 1.0))


@lru_cache(maxsize=256)
def _site_quality(climate: Climate, technology: str, mean: float) -> float:
    """Find by bisection the curve's parameter that gives this long-run capacity factor."""
    weather_model = WeatherModel(climate, np.arange(0.0, HOURS_A_YEAR, 13))
    weather, weights = np.polynomial.hermite_e.hermegauss(11)
    low, high = -8.0, 8.0
    for _ in range(24):
        middle = (low + high) / 2
        output = weather_model.curve(technology, weather[:, None], middle)
        too_low = np.average(output.mean(axis=1), weights=weights) < mean
        low, high = (middle, high) if too_low else (low, middle)
    return middle
