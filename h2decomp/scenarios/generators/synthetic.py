"""Synthetic years that resemble a region's. They are for trials, not for decisions.

A year depends only on the seed and its number, and a park's noise on the park's name, so neither
the number of ranks nor the other parks change it.
"""

import zlib
from datetime import datetime
from functools import lru_cache

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import refuse
from h2decomp.common.memory import refuse_beyond_memory
from h2decomp.scenarios.folders.listing import flat_series
from h2decomp.scenarios.generators.climates import CLIMATES, WeatherModel
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline
from h2decomp.study.schema import Study

_START = datetime(2029, 1, 1)  # a Monday
_USUAL_CAPACITY_FACTOR = {"solar": 0.15, "wind": 0.30}
_GREATEST_SOLAR_CAPACITY_FACTOR = 0.35
_USUAL_PRICE_PER_MWH = 68.0
_YEARS_A_CRISIS = 10
# Brazil's spot price has a floor and a cap, and follows the rain. These are about right in USD.
_HYDRO_PRICES_PER_MWH = {"floor": 12.0, "usual": 20.0, "cap": 140.0}
_SHARED_WEATHER = 0.8  # correlation of a park's weather with the country's
_NOISE_STEP_HOURS = 3


def _refuse_unknown_parks(study: Study) -> None:
    refuse(
        f'{name}.technology: synthetic years need it. Set it to "solar" or "wind", '
        "or give a scenario folder."
        for name, park in study.parks.items()
        if park.technology is None
    )
    refuse(
        f"{name}.synthetic_capacity_factor: is too high for a solar park. "
        f"Keep it at or below {_GREATEST_SOLAR_CAPACITY_FACTOR}."
        for name, park in study.parks.items()
        if park.technology == "solar"
        and (park.synthetic_capacity_factor or 0) > _GREATEST_SOLAR_CAPACITY_FACTOR
    )


class SyntheticYears:
    def __init__(self, study: Study, count_held: int) -> None:
        _refuse_unknown_parks(study)
        settings = study.scenarios.synthetic
        needed_bytes = count_held * settings.hours * (8 + 4 * len(study.parks))
        refuse_beyond_memory("scenarios.synthetic.count", count_held, needed_bytes)
        self.seed, self.hours, self.parks = settings.seed, settings.hours, study.parks
        self.timeline = Timeline(_START, self.hours, study.calendar.timezone)
        _, weekday, hour = self.timeline.month_weekday_hour()
        self.weather_model = WeatherModel(CLIMATES[settings.region], np.arange(float(self.hours)))
        self.is_hydro = settings.region == "northeast_brazil"
        self.flat_price_per_mwh, volume_mw = flat_series(study)
        works = weekday <= 5
        shifts = np.where(works, np.where((hour >= 6) & (hour < 20), 1.0, 0.3), 0.15)
        self.demand_mw = shifts * (settings.demand_mwh_per_year / HOURS_A_YEAR / shifts.mean())
        if volume_mw:
            self.demand_mw = np.full(self.hours, volume_mw)
        peaks = np.exp(-(((hour - 8.5) / 2.2) ** 2)) + 1.25 * np.exp(-(((hour - 19) / 2.2) ** 2))
        night = np.exp(-(((hour - 3.5) / 2.5) ** 2))
        self.load = (
            0.16 * self.weather_model.winter
            + np.where(works, 0.26 * peaks, 0.15 * peaks - 0.15)
            - 0.12 * night
        )

    def year(self, number: int) -> Scenario:
        random = np.random.default_rng([self.seed, number])
        weather = {
            "wind": self._noise(random, 30) * 0.985 + 0.17 * random.standard_normal(),
            "solar": self._noise(random, 20) * 0.985 + 0.17 * random.standard_normal(),
        }
        # Single precision halves the memory of large sets; sums over it are still double.
        capacity_factors = np.empty((len(self.parks), self.hours), dtype=np.float32)
        for row, (key, park) in zip(capacity_factors, self.parks.items(), strict=True):
            technology, name = str(park.technology), key.partition(".")[2]
            own = np.random.default_rng([self.seed, number, zlib.crc32(name.encode())])
            local = _SHARED_WEATHER * weather[technology] + 0.6 * self._noise(own, 10)
            mean = park.synthetic_capacity_factor or _USUAL_CAPACITY_FACTOR[technology]
            row[:] = self.weather_model.output(technology, local, mean)
        if self.flat_price_per_mwh is not None:
            price = np.full(self.hours, self.flat_price_per_mwh)
        elif self.is_hydro:
            price = self._hydro_price_per_mwh(random, weather)
        else:
            price = self._price_per_mwh(random, number, weather)
        return Scenario(price, self.demand_mw, capacity_factors, self.timeline)

    def _hydro_price_per_mwh(
        self, random: np.random.Generator, weather: dict[str, Floats]
    ) -> Floats:
        floor, usual, cap = _HYDRO_PRICES_PER_MWH.values()
        drought = 0.6 * random.standard_normal() + 0.5 * self._noise(random, 1500)
        residual_load = drought - 0.4 * self.weather_model.winter - 0.12 * weather["wind"]
        price: Floats = np.clip(usual * np.exp(residual_load), floor, cap)
        return price.round(2)

    def _price_per_mwh(
        self, random: np.random.Generator, number: int, weather: dict[str, Floats]
    ) -> Floats:
        wind, sun = (
            self.weather_model.output(t, weather[t], _USUAL_CAPACITY_FACTOR[t])
            for t in ("wind", "solar")
        )
        residual_load = (
            self.load - 0.62 * (wind - 0.3) - 0.62 * (sun - 0.15) + 0.09 * self._noise(random, 5)
        )
        scarcity = 5 * np.maximum(residual_load - 0.5, 0) ** 2
        glut = 2.2 * np.maximum(-0.52 - residual_load, 0)
        fuel = np.exp(0.2 * random.standard_normal() + 0.1 * self._noise(random, 900))
        # One crisis in every ten years, so that even a small set has a tail.
        block, place = divmod(number, _YEARS_A_CRISIS)
        if place == np.random.default_rng([self.seed, block, 0, 1]).integers(_YEARS_A_CRISIS):
            from_peak = np.linspace(0, 1, self.hours) - random.uniform(0.3, 0.8)
            fuel *= 1.4 + random.uniform(1.2, 2.8) * np.exp(-((from_peak / 0.25) ** 2))
        price: Floats = _USUAL_PRICE_PER_MWH * fuel * (0.96 + residual_load + scarcity - glut)
        return np.round(price, 2) + 0.0

    def _noise(self, random: np.random.Generator, memory_hours: float) -> Floats:
        """Return standard normal noise whose autocorrelation decays over `memory_hours`."""
        steps = 1 << (self.hours // _NOISE_STEP_HOURS + 1).bit_length()
        spectrum = np.fft.rfft(random.standard_normal(steps)) * _noise_filter(steps, memory_hours)
        coarse = np.fft.irfft(spectrum)
        between = np.arange(_NOISE_STEP_HOURS) / _NOISE_STEP_HOURS
        hourly: Floats = np.column_stack([coarse[:-1] + np.diff(coarse) * part for part in between])
        return hourly.ravel()[: self.hours]


@lru_cache(maxsize=32)
def _noise_filter(steps: int, memory_hours: float) -> Floats:
    response = np.exp(-np.arange(steps) * _NOISE_STEP_HOURS / memory_hours)
    gains: Floats = np.abs(np.fft.rfft(response / np.linalg.norm(response)))
    return gains
