"""Weak duality, by which any prices give a lower bound, whether or not they are optimal."""

import numpy as np

from h2decomp.common.arrays import Floats


def priced_limits(prices: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The prices, and the limit that each is paid on: the lower one if the price is positive.

    Within the limits, `prices @ values` is at least the sum of their products. Only the solver's
    rounding puts a price on an infinite limit, so there both are zero.
    """
    limits = np.where(prices > 0, lower, upper)
    is_finite = np.isfinite(limits)
    return np.where(is_finite, prices, 0.0), np.where(is_finite, limits, 0.0)
