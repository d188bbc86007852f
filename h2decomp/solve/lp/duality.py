"""Weak duality, by which any prices give a lower bound, whether or not they are optimal.

The *terms* of a sum are the sum of its parts' magnitudes. Its rounding error is a share of them,
however much of the sum cancels.
"""

from typing import Any, NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.highs import LinearProgram

REACH = 1e3
"""In a scaled program, a slope that may be noise is followed for this many units."""
# As shares of a slope's terms: the noise in a solver's duals, and the tolerance to which it works.
_NOISE, _TOLERANCE = 1e-12, 1e-9


def rounding(count: Any, kind: Any = np.float64) -> Any:
    """The share of its terms by which a sum of so many products may be wrong.

    Rounding errors partly cancel, so they grow as the root of their number.
    """
    return (4 + count**0.5) * float(np.finfo(kind).eps)


def priced_limits(prices: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The prices, and the limit that each is paid on: the lower one if the price is positive.

    Within the limits, `prices @ values` is at least the sum of their products. Only the solver's
    rounding puts a price on an infinite limit, so there both are zero.
    """
    limits = np.where(prices > 0, lower, upper)
    is_finite = np.isfinite(limits)
    return np.where(is_finite, prices, 0.0), np.where(is_finite, limits, 0.0)


def signs_within(lower: Floats, upper: Floats) -> Floats:
    """The sign that each variable has everywhere within its bounds, or 0 if it has none."""
    return np.where(lower >= 0, 1.0, np.where(upper <= 0, -1.0, 0.0))


def near_signs(lower: Floats, upper: Floats) -> Floats:
    """As `signs_within`, but 0 for a scaled variable whose range is far beyond reach.

    A reduced cost that is lowered by its error is charged over that whole range.
    """
    return signs_within(lower, upper) * ((upper - lower <= REACH**2) | np.isinf(upper - lower))


class Affine(NamedTuple):
    """`constant + slope @ x`, or one such function in each row."""

    constant: Floats
    slope: Floats

    def lowered(self, errors: "Affine", signs: Floats, point: Floats) -> "Affine":
        """A function that lies below the exact one, if no number is off by more than its error.

        For a variable without a sign, that holds only as far from zero as `point` is.
        """
        is_free = signs == 0
        is_noise = is_free & (np.abs(self.slope) <= errors.slope)
        return Affine(
            self.constant - errors.constant - 2 * errors.slope @ (np.abs(point) * is_free),
            np.where(is_noise, 0.0, self.slope - signs * errors.slope),
        )


def proven_least(
    function: Affine,
    terms: Affine,
    shares: Floats | float,
    lower: Floats,
    upper: Floats,
    point: Floats,
    reach: float = REACH,
) -> float:
    """A lower bound on a function within limits, which allows for the rounding of its numbers.

    They may be off by these `shares` of their terms. The variables are scaled, and `point` is a
    solver's minimiser. A variable whose slope cannot be told from zero is followed from there for
    `reach` units plus its own size. Any other is followed to its limit, which may be infinite.
    """
    point, errors = np.clip(point, lower, upper), shares * terms.slope
    rates = np.maximum([errors + function.slope, errors - function.slope], 0.0)
    room = np.array([point - lower, upper - point])
    tolerance = _TOLERANCE * (1 + terms.slope) + _NOISE * terms.slope.max()
    noise = np.where(np.isinf(room), tolerance, _NOISE * terms.slope)
    room = np.where(rates <= noise, np.minimum(room, reach + np.abs(point)), room)
    value = function.constant + function.slope @ point
    margin = np.max(shares) * terms.constant + errors @ np.abs(point)
    return float(value - margin - (rates * room).max(axis=0).sum())


def proven_minimum(program: LinearProgram, duals: Floats, point: Floats) -> float:
    """A lower bound on a scaled LP from any row prices, given a solver's minimiser."""
    duals, sides = priced_limits(duals, program.row_lower, program.row_upper)
    # Prices can be a billion times the costs, so the sums are taken in the widest type there is.
    wide: Any = duals.astype(np.longdouble)
    parts, by_column = np.append(wide * sides, program.offset), program.matrix.T
    function = Affine(parts.sum(), program.cost - by_column @ wide)
    terms = Affine(np.abs(parts).sum(), np.abs(program.cost) + abs(by_column) @ np.abs(duals))
    shares = rounding(np.diff(program.matrix.indptr), wide.dtype)
    # Over a long reach, the noise of a million columns would add up to more than the least gap.
    return proven_least(function, terms, shares, program.lower, program.upper, point, reach=1.0)
