"""A compiled fast path to a synthetic park's output and the price, for sets of many years.

It fuses the array operations, and replaces the exponential by a polynomial that runs in vector
registers. That changes only the last digits of double precision. Outputs are stored in single
precision and prices in cents, so they are the same unless one lies at the very edge of rounding.
The fast path reports that case, and the caller then uses NumPy.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.common.compiled import compiled, compiled_and_cached
from h2decomp.scenarios.generators.climates import NOISE_STEP_HOURS, Curve, price_factor

# Both ways agree to about 1e-14, even at the largest exponent.
_EDGE = 1e-13
_EDGE_IN_CENTS = 1e-7
_LARGEST_EXPONENT = 20.0
_HALVINGS = 6
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, 0, -1))
_price_factor = compiled(inline="always")(price_factor)
_with_fused_products = partial(compiled_and_cached, fastmath={"contract"}, _nrt=False)

CurveValues = tuple[float, Floats, float, float, float, Floats, float]
Table = tuple[tuple[CurveValues, CurveValues], Ints, Floats]


@compiled(inline="always")
def _expm1(exponent: float) -> float:
    small, result = exponent / 2**_HALVINGS, 0.0
    for coefficient in _TAYLOR:
        result = (result + coefficient) * small
    for _ in range(_HALVINGS):
        result *= 2 + result
    return result


@compiled(inline="always")
def _interpolate(coarse: Floats, hourly: Floats) -> None:
    for step in range(len(hourly) // NOISE_STEP_HOURS):
        start, rise = coarse[step], coarse[step + 1] - coarse[step]
        for hour in range(NOISE_STEP_HOURS):
            hourly[step * NOISE_STEP_HOURS + hour] = start + rise * (hour / NOISE_STEP_HOURS)


@compiled_and_cached
def interpolate(coarse: Floats, hourly: Floats) -> None:
    """Fill each row of `hourly` with straight lines between the steps of the noise."""
    for row in range(len(coarse)):
        _interpolate(coarse[row], hourly[row])


@compiled(inline="always")
def _output(curve: CurveValues, weather: float, hour: int) -> tuple[float, bool]:
    """A `Curve` in one hour, and whether its exponent is too large for the polynomial."""
    slope, season, shift, height, floor, clear, gain = curve
    exponent = slope * weather + season[hour] - shift
    value = min((floor + height / (2 + _expm1(exponent))) * clear[hour] * gain, 1.0)
    return value, abs(exponent) > _LARGEST_EXPONENT


@_with_fused_products
def fill_output(
    curve: CurveValues,
    shared: Floats,
    own_share: float,
    own: Floats,
    output: NDArray[np.float32],
) -> bool:
    """Apply a `Curve` to the sum of two weathers. Return whether every hour is sure to be exact."""
    doubts = 0
    for hour in range(len(output)):
        value, is_far = _output(curve, shared[hour] + own_share * own[hour], hour)
        low, high = np.float32(value * (1 - _EDGE)), np.float32(value * (1 + _EDGE))
        doubts += (low != high) | is_far
        output[hour] = low
    return doubts == 0


def table_of(usual: Sequence[Curve], kinds: Sequence[int], sites: Sequence[Curve]) -> Table:
    """A site differs from the usual one of its kind only in its shift and its gain."""
    own = np.array([(one.shift, one.gain) for one in sites]).reshape(-1, 2)
    return (usual[0][:], usual[1][:]), np.array(kinds, dtype=np.int64), own


@compiled_and_cached
def fill_parks(
    table: Table,
    shared: Floats,
    own_share: float,
    noise: Floats,
    outputs: NDArray[np.float32],
    is_exact: Flags,
) -> None:
    """Call `fill_output` for each park, without taking Python's lock between them."""
    usual, kinds, own = table
    hourly = np.empty(-(-outputs.shape[1] // NOISE_STEP_HOURS) * NOISE_STEP_HOURS)
    for park in range(len(kinds)):
        slope, season, _, height, floor, clear, _ = usual[kinds[park]]
        curve = slope, season, own[park, 0], height, floor, clear, own[park, 1]
        _interpolate(noise[park], hourly)
        is_exact[park] = fill_output(curve, shared[kinds[park]], own_share, hourly, outputs[park])


@_with_fused_products
def fill_cents(
    curves: tuple[CurveValues, CurveValues],
    weathers: tuple[Floats, Floats],
    load: Floats,
    load_noise: Floats,
    fuel_price: Floats,
    prices: NDArray[np.int32],
) -> bool:
    """Wind comes before sun in each pair. Return whether every hour is sure to be exact."""
    (wind_curve, sun_curve), (winds, suns), doubts = curves, weathers, 0
    for hour in range(len(prices)):
        wind, is_far = _output(wind_curve, winds[hour], hour)
        sun, is_also_far = _output(sun_curve, suns[hour], hour)
        cents = 100 * fuel_price[hour] * _price_factor(load[hour], wind, sun, load_noise[hour])
        whole = np.rint(cents)
        doubts += (abs(cents - whole) > 0.5 - _EDGE_IN_CENTS) | is_far | is_also_far
        prices[hour] = np.int32(whole)
    return doubts == 0
