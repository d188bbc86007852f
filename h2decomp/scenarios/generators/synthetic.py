"""Synthetic years that resemble a region's. They are for trials, not for decisions.

A year depends only on the seed and its number, and a park's noise on the park's name, so neither
the number of ranks nor the other parks change it.
"""

import itertools
import math
import threading
import zlib
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import refuse
from h2decomp.common.memory import refuse_beyond_memory
from h2decomp.scenarios.folders.listing import flat_series
from h2decomp.scenarios.generators.climates import (
    CLIMATES,
    NOISE_STEP_HOURS,
    Curve,
    WeatherModel,
    price_factor,
)
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline
from h2decomp.study.schema import Study

_START = datetime(2029, 1, 1)  # a Monday
_USUAL_CAPACITY_FACTOR = {"wind": 0.30, "solar": 0.15}
_GREATEST_SOLAR_CAPACITY_FACTOR = 0.35
_USUAL_PRICE_PER_MWH = 68.0
_YEARS_A_CRISIS = 10
# Brazil's spot price has a floor and a cap, and follows the rain. These are about right in USD.
_HYDRO_PRICES_PER_MWH = {"floor": 12.0, "usual": 20.0, "cap": 140.0}
_SHARED_WEATHER = 0.8  # correlation of a park's weather with the country's
_OWN_WEATHER = 0.6  # keeps the variance at 1
# About 200 years of nine parks. Fewer are made before the compiled code is loaded.
_LEAST_PARK_HOURS_TO_COMPILE = 15_000_000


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


class _YearInCents(Scenario):
    """Takes its prices as whole cents too, which need half the memory and lose nothing."""

    _prices: NDArray[Any]

    @property
    def price_per_mwh(self) -> Floats:
        return self._prices / 100 if self._prices.dtype == np.int32 else self._prices

    @price_per_mwh.setter
    def price_per_mwh(self, prices: NDArray[Any]) -> None:
        object.__setattr__(self, "_prices", prices)

    @property
    def hours(self) -> int:
        return len(self._prices)


class _Rows:
    """Hands out the rows of one block. It has no gaps, and the system maps it in large pages."""

    def __init__(self, shape: tuple[int, ...], kind: type) -> None:
        self._rows = (row for _ in itertools.count() for row in np.empty(shape, kind))
        self._lock = threading.Lock()

    def take(self) -> NDArray[Any]:
        with self._lock:
            return np.asarray(next(self._rows))


class SyntheticYears:
    """Makes a study's years by number. It reserves the memory for `count_held` of them at once."""

    def __init__(self, study: Study, count_held: int) -> None:
        _refuse_unknown_parks(study)
        settings = study.scenarios.synthetic
        needed_bytes = count_held * settings.hours * 4 * (1 + len(study.parks))
        refuse_beyond_memory("scenarios.synthetic.count", count_held, needed_bytes, settings.count)
        self.seed, self.hours, self.parks = settings.seed, settings.hours, study.parks
        self._steps = 1 << (self.hours // NOISE_STEP_HOURS + 1).bit_length()
        self.timeline = Timeline(_START, self.hours, study.calendar.timezone)
        _, weekday, hour = self.timeline.month_weekday_hour()
        self.weather_model = WeatherModel(CLIMATES[settings.region], np.arange(float(self.hours)))
        self._sites = [self._site(park) for park in self.parks.values()]
        self._site_seeds = [zlib.crc32(key.partition(".")[2].encode()) for key in self.parks]
        self._kinds = [int(park.technology == "solar") for park in self.parks.values()]
        self._usual_sites = [
            self.weather_model.site(*one) for one in _USUAL_CAPACITY_FACTOR.items()
        ]
        shape = max(count_held, 1), len(self.parks), self.hours
        self._compiled: Any = None
        if math.prod(shape) >= _LEAST_PARK_HOURS_TO_COMPILE:
            from h2decomp.scenarios.generators import park_output

            self._compiled = park_output
            self._table = park_output.table_of(self._usual_sites, self._kinds, self._sites)
        # Single precision halves the memory of large sets; sums over it are still double.
        self._factor_rows, self._price_rows = _Rows(shape, np.float32), _Rows(shape[::2], np.int32)
        self.is_hydro = settings.region == "northeast_brazil"
        # Of wind and sun, and then of the rain, or of the load and the price of fuel.
        memory_hours = (30, 20, 1500) if self.is_hydro else (30, 20, 5, 900)
        self._first_park = len(memory_hours)
        self._gains = _noise_filters(self._steps, (*memory_hours, *[10] * len(self.parks)))
        flat_price, volume_mw = flat_series(study)
        self._flat_prices = None if flat_price is None else np.full(self.hours, float(flat_price))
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
        """Any thread may call it."""
        random = np.random.default_rng([self.seed, number])
        noise, levels = self._noise(random, number)
        weather = self._hourly(noise[:2]) * 0.985 + 0.17 * levels[:2, None]
        capacity_factors = self._capacity_factors(weather, noise[self._first_park :])
        if self._flat_prices is not None:
            return Scenario(self._flat_prices, self.demand_mw, capacity_factors, self.timeline)
        cents: Any = self._price_rows.take()
        of_market = self._hourly(noise[2 : self._first_park])
        if self.is_hydro:
            drought = 0.6 * levels[2] + 0.5 * of_market[0]
            cents[:] = np.rint(100 * self._hydro_price_per_mwh(drought, weather[0]))
        else:
            fuel = self._fuel_per_mwh(random, number, 0.2 * levels[2] + 0.1 * of_market[1])
            self._fill_cents(weather, of_market[0], fuel, cents)
        return _YearInCents(cents, self.demand_mw, capacity_factors, self.timeline)

    def _site(self, park: Any) -> Curve:
        mean = park.synthetic_capacity_factor or _USUAL_CAPACITY_FACTOR[park.technology]
        return self.weather_model.site(park.technology, mean)

    def _noise(self, random: np.random.Generator, number: int) -> tuple[Floats, Floats]:
        """Standard normal noise by steps, and the year's levels of wind, sun and the market.

        The rows are those of wind, sun, the market and each park. They share one call of the
        Fourier transform, which NumPy sets up anew each time.
        """
        shocks, levels = np.empty((len(self._gains), self._steps)), np.empty(3)
        # A seed's years depend on this order.
        draws = [shocks[0], levels[:1], shocks[1], levels[1:2]]
        draws += [levels[2:], shocks[2]] if self.is_hydro else [shocks[2], levels[2:], shocks[3]]
        for part in draws:
            random.standard_normal(out=part)
        for seed, row in zip(self._site_seeds, shocks[self._first_park :], strict=True):
            np.random.default_rng([self.seed, number, seed]).standard_normal(out=row)
        spectra = np.fft.rfft(shocks)
        spectra *= self._gains
        return np.fft.irfft(spectra, out=shocks), levels

    def _hourly(self, noise: Floats) -> Floats:
        """Join the steps of each row by straight lines."""
        used = -(-self.hours // NOISE_STEP_HOURS)
        hourly = np.empty((len(noise), used * NOISE_STEP_HOURS))
        if self._compiled:
            self._compiled.interpolate(noise, hourly)
        else:
            start, rise = noise[:, :used], np.diff(noise[:, : used + 1])
            for hour in range(NOISE_STEP_HOURS):
                hourly[:, hour::NOISE_STEP_HOURS] = start + rise * (hour / NOISE_STEP_HOURS)
        return hourly[:, : self.hours]

    def _capacity_factors(self, weather: Floats, noise: Floats) -> NDArray[np.float32]:
        factors, shared = self._factor_rows.take(), _SHARED_WEATHER * weather
        is_exact = np.zeros(len(factors), dtype=bool)
        if self._compiled:
            self._compiled.fill_parks(self._table, shared, _OWN_WEATHER, noise, factors, is_exact)
        for at in np.flatnonzero(~is_exact):
            [own] = self._hourly(noise[at : at + 1])
            factors[at] = self._sites[at].output(shared[self._kinds[at]] + _OWN_WEATHER * own)
        return factors

    def _hydro_price_per_mwh(self, drought: Floats, wind: Floats) -> Floats:
        floor, usual, cap = _HYDRO_PRICES_PER_MWH.values()
        residual_load = drought - 0.4 * self.weather_model.winter - 0.12 * wind
        price: Floats = np.clip(usual * np.exp(residual_load), floor, cap)
        return price

    def _fuel_per_mwh(self, random: np.random.Generator, number: int, logarithm: Floats) -> Floats:
        fuel = np.exp(logarithm)
        # One crisis in every ten years, so that even a small set has a tail.
        block, place = divmod(number, _YEARS_A_CRISIS)
        if place == _crisis_year(self.seed, block):
            from_peak = np.linspace(0, 1, self.hours) - random.uniform(0.3, 0.8)
            fuel *= 1.4 + random.uniform(1.2, 2.8) * np.exp(-((from_peak / 0.25) ** 2))
        return fuel * _USUAL_PRICE_PER_MWH

    def _fill_cents(self, weather: Floats, load_noise: Floats, fuel: Floats, cents: Any) -> None:
        sites, weathers, quick = self._usual_sites, tuple(weather), self._compiled
        curves = tuple(one[:] for one in sites)
        if not (quick and quick.fill_cents(curves, weathers, self.load, load_noise, fuel, cents)):
            wind, sun = map(Curve.output, sites, weathers)
            cents[:] = np.rint(100 * (fuel * price_factor(self.load, wind, sun, load_noise)))


@lru_cache(maxsize=64)
def _crisis_year(seed: int, block: int) -> int:
    return int(np.random.default_rng([seed, block, 0, 1]).integers(_YEARS_A_CRISIS))


@lru_cache(maxsize=32)
def _noise_filters(steps: int, memory_hours: tuple[float, ...]) -> NDArray[np.complex128]:
    """The gains that make each row's autocorrelation decay over its `memory_hours`.

    They are real. As complex numbers they need no conversion at each use.
    """
    responses = [np.exp(-np.arange(steps) * NOISE_STEP_HOURS / memory) for memory in memory_hours]
    gains = [np.abs(np.fft.rfft(response / np.linalg.norm(response))) for response in responses]
    return np.array(gains, dtype=np.complex128)
