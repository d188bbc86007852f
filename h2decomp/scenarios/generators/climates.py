"""Wind and solar capacity factors from random weather, for each region of the synthetic years."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.timeline import HOURS_A_YEAR

NOISE_STEP_HOURS = 3
"""Weather noise is drawn for steps of this length, and interpolated between them."""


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


class Curve(NamedTuple):
    """A site's hourly capacity factor, as a logistic function of standard normal weather."""

    slope: float
    season: Floats
    shift: float
    height: float
    floor: float
    clear_sky: Floats
    gain: float

    def output(self, weather: Floats) -> Floats:
        exponent = self.slope * weather + self.season - self.shift
        share = self.floor + self.height / (1 + np.exp(exponent))
        return np.asarray(np.minimum(self.clear_sky * share * self.gain, 1.0))


def price_factor(load: Any, wind: Any, sun: Any, load_noise: Any) -> Any:
    """The day-ahead price over that of the fuel, for one hour or for an array of hours."""
    residual_load = load - 0.62 * (wind - 0.3) - 0.62 * (sun - 0.15) + 0.09 * load_noise
    scarcity = 5 * np.maximum(residual_load - 0.5, 0.0) ** 2
    glut = 2.2 * np.maximum(-0.52 - residual_load, 0.0)
    return 0.96 + residual_load + scarcity - glut


class WeatherModel:
    def __init__(self, climate: Climate, hours: Floats) -> None:
        self._climate, days = climate, (hours + 0.5) / 24
        latitude = np.radians(climate.latitude_degrees)
        declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365)
        hour_angle = 2 * np.pi * (days % 1 - 0.53)
        height = np.sin(latitude) * np.sin(declination) + (
            np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
        )
        self._clear, self._ones = np.maximum(height, 0) ** 0.9, np.ones(len(hours))
        # Each is 1 on its day, and -1 half a year later.
        self.winter, windy = (
            np.cos(2 * np.pi * (days - day) / 365)
            for day in (climate.cloudiest_day, climate.windiest_day)
        )
        self._calm, self._cloud = -climate.wind_season * windy, 0.3 * self.winter

    def site(self, technology: str, mean: float) -> Curve:
        """Return the curve of a site whose capacity factor has this long-run mean."""
        return self.curve(technology, _site_quality(self._climate, technology, mean))

    def curve(self, technology: str, quality: float) -> Curve:
        if technology == "wind":
            return Curve(-self._climate.gustiness, self._calm, quality, 0.97, 0.0, self._ones, 1.0)
        return Curve(-1.4, self._cloud, 0.7, 0.85, 0.15, self._clear, float(np.exp(quality)))


@lru_cache(maxsize=256)
def _site_quality(climate: Climate, technology: str, mean: float) -> float:
    """Find by bisection the curve's parameter that gives this long-run capacity factor."""
    weather_model = WeatherModel(climate, np.arange(0.0, HOURS_A_YEAR, 13))
    weather, weights = np.polynomial.hermite_e.hermegauss(11)
    low, high = -8.0, 8.0
    for _ in range(24):
        middle = (low + high) / 2
        output = weather_model.curve(technology, middle).output(weather[:, None])
        too_low = np.average(output.mean(axis=1), weights=weights) < mean
        low, high = (middle, high) if too_low else (low, middle)
    return middle
