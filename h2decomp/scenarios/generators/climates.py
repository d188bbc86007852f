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
        self._daylight = np.flatnonzero(height > 0)
        self._clear = height[self._daylight] ** 0.9
        # Each is 1 on its day, and -1 half a year later.
        self.winter, windy = (
            np.cos(2 * np.pi * (days - day) / 365)
            for day in (climate.cloudiest_day, climate.windiest_day)
        )
        self._seasonal_wind = climate.wind_season * windy
        self._seasonal_cloud = 0.3 * self.winter[self._daylight]

    def output(self, technology: str, weather: Floats, mean: float) -> Floats:
        """Return capacity factors with this long-run mean, given standard normal weather."""
        return self.curve(technology, weather, _site_quality(self._climate, technology, mean))

    def curve(self, technology: str, weather: Floats, quality: float) -> Floats:
        """The capacity factor of each hour. It works in place, as it runs for every park-year."""
        if technology == "wind":
            calm = -self._climate.gustiness * weather
            calm -= self._seasonal_wind
            calm -= quality
            return _falling_logistic(0.97, calm)
        cloud = weather.take(self._daylight, axis=-1)
        cloud *= -1.4
        cloud += self._seasonal_cloud
        cloud -= 0.7
        by_day = _falling_logistic(0.85, cloud)
        by_day += 0.15
        by_day *= self._clear
        by_day *= np.exp(quality)
        by_day[by_day > 1] = 1
        output = np.zeros(weather.shape)
        output.T[self._daylight] = by_day.T
        return output


def _falling_logistic(height: float, values: Floats) -> Floats:
    """Overwrite the values with `height / (1 + exp(values))`."""
    np.exp(values, out=values)
    values += 1
    return np.divide(height, values, out=values)


@lru_cache(maxsize=256)
def _site_quality(climate: Climate, technology: str, mean: float) -> float:
    """Find by bisection the curve's parameter that gives this long-run capacity factor."""
    hours = np.arange(0.0, HOURS_A_YEAR, 13)
    weather_model = WeatherModel(climate, hours)
    levels, weights = np.polynomial.hermite_e.hermegauss(11)
    weather = np.outer(levels, np.ones(len(hours)))
    low, high = -8.0, 8.0
    for _ in range(24):
        middle = (low + high) / 2
        output = weather_model.curve(technology, weather, middle)
        too_low = np.average(output.mean(axis=1), weights=weights) < mean
        low, high = (middle, high) if too_low else (low, middle)
    return middle
