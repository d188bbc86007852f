"""A compiled short cut to a synthetic park's output, for sets of many years.

It fuses the array operations, and replaces the exponential by a polynomial that runs in vector
registers. That changes only the last digits of double precision. Outputs are stored in single
precision, so they are the same unless one lies at the very edge of rounding. The short cut reports
that case, and the caller then takes the plain way.
"""

import math

import numpy as np
from numpy.typing import NDArray

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled, compiled_and_cached

# Both ways agree to about 1e-14, even at the largest exponent.
_EDGE = 1e-13
_LARGEST_EXPONENT = 20.0
_HALVINGS = 6
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, 0, -1))


@compiled(inline="always")
def _expm1(exponent: float) -> float:
    small, result = exponent / 2**_HALVINGS, 0.0
    for coefficient in _TAYLOR:
        result = (result + coefficient) * small
    for _ in range(_HALVINGS):
        result *= 2 + result
    return result


@compiled_and_cached
def interpolate(coarse: Floats, hourly: Floats) -> None:
    """Fill `hourly`, which is steps by hours of a step, with straight lines between the steps."""
    for hour in range(hourly.shape[1]):
        part = hour / hourly.shape[1]
        for step in range(len(hourly)):
            hourly[step, hour] = coarse[step] + (coarse[step + 1] - coarse[step]) * part


@compiled_and_cached
def fill_output(
    curve: tuple[float, Floats, float, float, float, Floats, float],
    shared: Floats,
    own_share: float,
    own: Floats,
    output: NDArray[np.float32],
) -> bool:
    """Apply a `Curve` to the sum of two weathers. Return whether every hour is sure to be exact."""
    slope, season, shift, height, floor, clear, gain = curve
    doubts = 0
    for hour in range(len(output)):
        exponent = slope * (shared[hour] + own_share * own[hour]) + season[hour] - shift
        value = min((floor + height / (2 + _expm1(exponent))) * clear[hour] * gain, 1.0)
        low, high = np.float32(value * (1 - _EDGE)), np.float32(value * (1 + _EDGE))
        doubts += (low != high) | (abs(exponent) > _LARGEST_EXPONENT)
        output[hour] = low
    return doubts == 0
