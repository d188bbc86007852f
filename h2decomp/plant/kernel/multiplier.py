"""Finds the Lagrange multiplier of the one yearly constraint, such as a least green share."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from h2decomp.common.errors import H2DecompError
from h2decomp.plant.kernel.pricing import Priced

_PRECISION = 1e-10
_FIRST_STEP = 0.05
_MOST_PASSES = 200
_EQUALITY_RANGE = 1e10


@dataclass(frozen=True)
class _Trial:
    """A point of the concave dual function. Its slope is the violation of the yearly constraint."""

    price: float
    priced: Priced

    @property
    def slope(self) -> float:
        return self.priced.lacking_mwh

    def tangent(self, price: float) -> float:
        return self.priced.cost + self.slope * (price - self.price)


def meet_yearly_rule(
    run: Callable[[float], Priced],
    guess: float,
    highest: float,
    tolerance_mwh: float,
    lowest: float = 0.0,
) -> tuple[Priced, float]:
    """Return the cheapest dispatch that meets the yearly constraint, and the multiplier.

    If the constraint is still violated at the multiplier `highest`, the violation is charged at
    that price. An equality has a `lowest` multiplier below zero.
    """
    low = high = None
    price, step = min(guess, highest), _FIRST_STEP
    least_move = 1e-4 * highest if lowest == 0 else highest / _EQUALITY_RANGE
    last_gap = float("inf")
    for _ in range(_MOST_PASSES):
        trial = _Trial(price, run(price))
        if abs(trial.slope) <= tolerance_mwh or (trial.slope < 0 and price == lowest == 0):
            return replace(trial.priced, cost=trial.tangent(0), lacking_mwh=0.0), price
        if trial.slope > 0 and price == highest:
            return trial.priced, price
        low, high = (trial, high) if trial.slope > 0 else (low, trial)
        if low is None or high is None:
            move = step * max(abs(price), least_move)
            price = min(max(price + (move if high is None else -move), lowest), highest)
            step *= 4
            continue
        share_of_low = high.slope / (high.slope - low.slope)
        mixed_cost = share_of_low * low.tangent(0) + (1 - share_of_low) * high.tangent(0)
        best = max(low, high, key=lambda side: side.priced.cost)
        gap = mixed_cost - best.priced.cost
        scale = abs(best.priced.cost) + abs(best.priced.constant) + tolerance_mwh
        kink = (high.tangent(0) - low.tangent(0)) / (low.slope - high.slope)
        # Where the tangents meet at an end, whatever gap is left is rounding.
        is_at_an_end = min(kink - low.price, high.price - kink) <= 1e-14 * abs(kink)
        if gap <= _PRECISION * scale or is_at_an_end:
            return _mix(low, high, share_of_low, mixed_cost, best), best.price
        # The secant is quick while the cost is smooth; tangents find the last kink exactly.
        if gap < last_gap / 4:
            price = share_of_low * low.price + (1 - share_of_low) * high.price
        else:
            price = kink
        price, last_gap = min(max(price, low.price), high.price), gap
    raise H2DecompError("the kernel found no multiplier for the yearly rule. Use --recourse lp.")


def _mix(low: _Trial, high: _Trial, share_of_low: float, cost: float, best: _Trial) -> Priced:
    """Blend a dispatch that violates the constraint with one that has slack, to meet it exactly."""
    assert low.priced.flows is not None and high.priced.flows is not None
    share_of_high = 1 - share_of_low
    return replace(
        best.priced,
        cost=cost,
        breach_mwh=share_of_low * low.priced.breach_mwh + share_of_high * high.priced.breach_mwh,
        lacking_mwh=0.0,
        flows=share_of_low * low.priced.flows + share_of_high * high.priced.flows,
    )
