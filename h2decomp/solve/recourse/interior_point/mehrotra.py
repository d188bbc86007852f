"""The rules of Mehrotra's (1992) predictor-corrector method: start, centring and step lengths."""

from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.problem import FirstStage
from h2decomp.solve.recourse.interior_point.standard_form import Block, Point
from h2decomp.solve.recourse.interior_point.symbolic import DENSE_ROW_LENGTH
from h2decomp.solve.recourse.interior_point.tables import Reach

TARGET_ERROR = 1e-8
"""The relative gap at which to stop. The last powers of ten take one iteration each."""
MOST_ITERATIONS = 400
START_SLACK = 1.0
"""In the scaled program, whose entries and right-hand sides are near 1."""

# Duals that start too small must grow by many short steps.
_START_DUAL, _SHARE_OF_BALANCE = 20.0, 0.3
# In typical steps, for a decision that costs next to nothing.
_FARTHEST_START = 1e6
# How many times as far as the first boundary a step goes. See `newton.recentred`.
BOLDNESS, _BOLDNESS_OF_PREDICTOR = 6.0, 30.0
# A plain step stops short of the boundary, and the nearer a full step is, the less so.
_LEAST_SHARE_OF_STEP, _MOST_SHARE_OF_STEP = 0.85, 0.99
_CENTRING_POWER, _LEAST_CENTRING = 3, 0.03
# Complementarity that runs further ahead of what the residuals are worth jams the steps.
_SHARE_OF_RESIDUALS = 0.1
_PATIENCE, _PATIENCE_NEAR_END, _NEAR_END = 20, 4, 1e-5


def start_design(first: FirstStage, cost: Floats, limit_counts: Floats) -> Floats:
    """Where the barrier balances each decision's cost, which is where the central path begins.

    Each bound that a decision loosens pushes it up, so a cheap store starts large. Sizes shrink in
    a few steps, but take many to grow.
    """
    guess = np.clip(first.start, first.lower, first.upper)
    with np.errstate(all="ignore"):
        room = np.where(
            cost > 0, _SHARE_OF_BALANCE * _START_DUAL * START_SLACK * limit_counts / cost, 0.0
        )
        room = np.minimum(room, _FARTHEST_START * first.typical)
        start: Floats = guess + np.nan_to_num(1 / (1 / room + 2 / (first.upper - guess)))
    return start


def start(block: Block, design: Floats) -> Point:
    """Start in the middle of the bounds, with slacks that cover every violation."""
    form, right = block.form, block.right_at(design)
    limits, signs, count = np.full(2 * len(block.cost), -np.inf), form.bound_sign, form.bound_count
    np.maximum.at(limits, 2 * form.bound_columns + (signs < 0), right[:count])
    lower, upper = limits[::2], -limits[1::2]
    with np.errstate(invalid="ignore"):
        middle = (lower + upper) / 2
    primal = np.where(np.isfinite(middle), middle, np.clip(0.0, lower, upper))
    room = np.append(signs * primal[form.bound_columns], block.matrix @ primal) - right
    slack = np.where(
        form.row_lengths > DENSE_ROW_LENGTH, form.row_lengths, 1.0
    ) * START_SLACK + np.abs(room)
    dual = _START_DUAL * START_SLACK * form.barrier_weights / slack
    dual[:count] += (block.cost[form.bound_columns] * signs).clip(0)
    return Point(primal, slack * form.is_inequality, dual)


def predicted_change(reach: Reach) -> Floats:
    """How the predictor's step changes complementarity."""
    primal, dual = 1 / (np.array(reach[-2:]) / _BOLDNESS_OF_PREDICTOR).clip(1)
    change: Floats = primal * reach.by_primal + dual * reach.by_dual + primal * dual * reach.by_both
    return change


def centring(complementarity: Any, change: Any, residuals: Any, size: Any) -> Any:
    """The complementarity to aim for: the less the predictor gains, the more is kept."""
    kept = np.clip(1 + change / (complementarity + 1e-300), 0, 1) ** _CENTRING_POWER
    least = np.minimum(complementarity, _SHARE_OF_RESIDUALS * residuals)
    # Far below the gap that is sought, the equations would only lose digits.
    least = np.maximum(least, 0.03 * TARGET_ERROR * size)
    return np.maximum(complementarity * np.maximum(kept, _LEAST_CENTRING), least)


def step_lengths(reach: Reach, boldness: Floats | float) -> Floats:
    """The primal and the dual step of each scenario. A boldness of 0 gives plain steps."""
    block = np.array(reach[-2:]).clip(1)
    share = _LEAST_SHARE_OF_STEP + (_MOST_SHARE_OF_STEP - _LEAST_SHARE_OF_STEP) / block**4
    lengths: Floats = (np.maximum(share, boldness) / np.array(reach[-2:]).clip(1e-9)).clip(None, 1)
    return lengths


class Course:
    """Follows one problem's errors, to say when to keep an iterate, to take care, and to stop.

    A solve that crawls or breaks down goes on with plain steps. The second time, it is given up.
    """

    def __init__(self) -> None:
        self.is_over, self._has_stumbled = False, False
        self._least_gap = self._least_error = np.inf
        self._idle_iterations = 0

    @property
    def boldness(self) -> float:
        """The last digits need plain steps too, since each bold one leaves a new residual."""
        return 0.0 if self._has_stumbled or self._least_error < _NEAR_END else BOLDNESS

    def improves(self, gap: float, error: float) -> bool:
        """The error also counts the largest residual, so it may stay high while the gap falls."""
        is_better = error < 0.9 * self._least_error
        self._idle_iterations += 1
        if is_better or gap < 0.9 * self._least_gap:
            self._idle_iterations, self._least_gap = 0, min(gap, self._least_gap)
        if is_better:
            self._least_error = error
        patience = _PATIENCE_NEAR_END if self._least_error < _NEAR_END else _PATIENCE
        if self._idle_iterations > patience or not error < np.inf:
            self.is_over = self._has_stumbled or self._least_error == np.inf
            self._has_stumbled, self._idle_iterations = True, -patience
        self.is_over |= self._least_error <= TARGET_ERROR
        return is_better
