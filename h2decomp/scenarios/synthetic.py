"""Made-up years that look like western Europe's. They are for trials, not for decisions.

A year depends only on the seed and its number, and a park's noise on the park's name, so neither
the number of ranks nor the other parks change it.
"""

import zlib
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache

import numpy as np

from h2decomp.arrays import Floats
from h2decomp.errors import refuse
from h2decomp.memory import refuse_beyond_memory
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline
from h2decomp.study.schema import Study

_START = datetime(2029, 1, 1)  # a Monday
_USUAL_CAPACITY_FACTOR = {"solar": 0.15, "wind": 0.30}
_GREATEST_SOLAR_CAPACITY_FACTOR = 0.35
_USUAL_PRICE_PER_MWH = 68.0
_YEARS_A_CRISIS = 10
_LATITUDE = np.radians(46)
_SHARED_WEATHER = 0.8  # correlation of a park's weather with the country's
_NOISE_STEP_HOURS = 3


def _refuse_unknown_parks(study: Study) -> None:
    refuse(
        f'ppa.{name}.technology: synthetic years need it. Set it to "solar" or "wind", '
        "or give a scenario folder."
        for name, ppa in study.ppa.items()
        if ppa.technology is None
    )
    refuse(
        f"ppa.{name}.synthetic_capacity_factor: the sun does not shine that much. "
        f"Keep it at or below {_GREATEST_SOLAR_CAPACITY_FACTOR}."
        for name, ppa in study.ppa.items()
        if ppa.technology == "solar"
        and (ppa.synthetic_capacity_factor or 0) > _GREATEST_SOLAR_CAPACITY_FACTOR
    )


class SyntheticYears:
    def __init__(self, study: Study, count_held: int) -> None:
        _refuse_unknown_parks(study)
        settings = study.scenarios.synthetic
        needed_bytes = count_held * settings.hours * (8 + 4 * len(study.ppa))
        refuse_beyond_memory("scenarios.synthetic.count", count_held, needed_bytes)
        self.seed, self.hours, self.parks = settings.seed, settings.hours, study.ppa
        self.timeline = Timeline(_START, self.hours, study.calendar.timezone)
        _, weekday, hour = self.timeline.month_weekday_hour()
        self.winter, self.clear_sky = _sky(self.hours)
        works = weekday <= 5
        shifts = np.where(works, np.where((hour >= 6) & (hour < 20), 1.0, 0.3), 0.15)
        self.demand_mw = shifts * (settings.demand_mwh_per_year / HOURS_A_YEAR / shifts.mean())
        peaks = np.exp(-(((hour - 8.5) / 2.2) ** 2)) + 1.25 * np.exp(-(((hour - 19) / 2.2) ** 2))
        night = np.exp(-(((hour - 3.5) / 2.5) ** 2))
        self.load = (
            0.16 * self.winter + np.where(works, 0.26 * peaks, 0.15 * peaks - 0.15) - 0.12 * night
        )

    def year(self, number: int) -> Scenario:
        random = np.random.default_rng([self.seed, number])
        weather = {
            "wind": self._noise(random, 30) * 0.985 + 0.17 * random.standard_normal(),
            "solar": self._noise(random, 20) * 0.985 + 0.17 * random.standard_normal(),
        }
        # Single precision halves the memory of large sets; sums over it are still double.
        capacity_factors = np.empty((len(self.parks), self.hours), dtype=np.float32)
        for row, (name, park) in zip(capacity_factors, self.parks.items(), strict=True):
            technology = str(park.technology)
            own = np.random.default_rng([self.seed, number, zlib.crc32(name.encode())])
            local = _SHARED_WEATHER * weather[technology] + 0.6 * self._noise(own, 10)
            mean = park.synthetic_capacity_factor or _USUAL_CAPACITY_FACTOR[technology]
            row[:] = self._output(technology, local, mean)
        price = self._price_per_mwh(random, number, weather)
        return Scenario(price, self.demand_mw, capacity_factors, self.timeline)

    def _output(self, technology: str, weather: Floats, mean: float) -> Floats:
        curve = _CURVES[technology]
        return curve(weather, self.winter, self.clear_sky, _site_quality(technology, mean))

    def _price_per_mwh(
        self, random: np.random.Generator, number: int, weather: dict[str, Floats]
    ) -> Floats:
        wind, sun = (
            self._output(t, weather[t], _USUAL_CAPACITY_FACTOR[t]) for t in ("wind", "solar")
        )
        tightness = (
            self.load - 0.62 * (wind - 0.3) - 0.62 * (sun - 0.15) + 0.09 * self._noise(random, 5)
        )
        scarcity = 5 * np.maximum(tightness - 0.5, 0) ** 2
        glut = 2.2 * np.maximum(-0.52 - tightness, 0)
        fuel = np.exp(0.2 * random.standard_normal() + 0.1 * self._noise(random, 900))
        # One crisis in every ten years, so that even a small set has a tail.
        block, place = divmod(number, _YEARS_A_CRISIS)
        if place == np.random.default_rng([self.seed, block, 0, 1]).integers(_YEARS_A_CRISIS):
            from_peak = np.linspace(0, 1, self.hours) - random.uniform(0.3, 0.8)
            fuel *= 1.4 + random.uniform(1.2, 2.8) * np.exp(-((from_peak / 0.25) ** 2))
        price: Floats = _USUAL_PRICE_PER_MWH * fuel * (0.96 + tightness + scarcity - glut)
        return np.round(price, 2) + 0.0

    def _noise(self, random: np.random.Generator, memory_hours: float) -> Floats:
        """Gaussian noise of variance 1 whose correlation fades over `memory_hours`."""
        steps = 1 << (self.hours // _NOISE_STEP_HOURS + 1).bit_length()
        spectrum = np.fft.rfft(random.standard_normal(steps)) * _fading(steps, memory_hours)
        coarse = np.fft.irfft(spectrum)
        between = np.arange(_NOISE_STEP_HOURS) / _NOISE_STEP_HOURS
        hourly: Floats = np.column_stack([coarse[:-1] + np.diff(coarse) * part for part in between])
        return hourly.ravel()[: self.hours]


@lru_cache(maxsize=32)
def _fading(steps: int, memory_hours: float) -> Floats:
    response = np.exp(-np.arange(steps) * _NOISE_STEP_HOURS / memory_hours)
    gains: Floats = np.abs(np.fft.rfft(response / np.linalg.norm(response)))
    return gains


def _sky(hours: int) -> tuple[Floats, Floats]:
    """The season (1 in mid-January, -1 in mid-July), and a panel's output under a clear sky."""
    days = (np.arange(hours) + 0.5) / 24
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365)
    hour_angle = 2 * np.pi * (days % 1 - 0.53)
    height = np.sin(_LATITUDE) * np.sin(declination) + (
        np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    )
    return np.cos(2 * np.pi * (days - 15) / 365), np.maximum(height, 0) ** 0.9


def _wind(weather: Floats, winter: Floats, _: Floats, quality: float) -> Floats:
    output: Floats = 0.97 / (1 + np.exp(-1.6 * weather - 0.6 * winter - quality))
    return output


def _solar(weather: Floats, winter: Floats, clear_sky: Floats, quality: float) -> Floats:
    clearness = 0.15 + 0.85 / (1 + np.exp(-1.4 * weather + 0.3 * winter - 0.7))
    output: Floats = np.minimum(clear_sky * clearness * np.exp(quality), 1.0)
    return output


_CURVES: dict[str, Callable[[Floats, Floats, Floats, float], Floats]] = {
    "wind": _wind,
    "solar": _solar,
}


@lru_cache(maxsize=256)
def _site_quality(technology: str, mean: float) -> float:
    """The setting of the curve that gives this long-run capacity factor, by bisection."""
    winter, clear_sky = (series[::13] for series in _sky(HOURS_A_YEAR))
    weather, weights = np.polynomial.hermite_e.hermegauss(11)
    low, high = -8.0, 8.0
    for _ in range(24):
        middle = (low + high) / 2
        output = _CURVES[technology](weather[:, None], winter, clear_sky, middle)
        too_low = np.average(output.mean(axis=1), weights=weights) < mean
        low, high = (middle, high) if too_low else (low, middle)
    return middle
