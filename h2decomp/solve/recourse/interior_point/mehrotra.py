"""The rules of Mehrotra's (1992) predictor-corrector method: start, centring and step lengths."""

from collections.abc import Sequence

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.scaling import typical_magnitude
from h2decomp.solve.recourse.interior_point.pack import Pack, Reach, in_lanes
from h2decomp.solve.recourse.interior_point.standard_form import Block, StandardForm
from h2decomp.solve.recourse.interior_point.symbolic import DENSE_ROW_LENGTH

TARGET_ERROR = 1e-8
"""The relative gap at which to stop. The last powers of ten take one iteration each."""
MOST_ITERATIONS = 400

# Among a million products some always block the step, and going nearer them costs later steps.
_LEAST_SHARE_OF_STEP, _MOST_SHARE_OF_STEP = 0.85, 0.99
_CENTRING_POWER = 3
# Duals that start too small must grow by many short steps.
_START_DUAL = 20.0
# Cuts need duals that are feasible to the last digits, which is worth a few more iterations.
_DUAL_ERROR, _MOST_EXTRA_ITERATIONS = 1e-11, 3
_PATIENCE, _PATIENCE_NEAR_END, _NEAR_END = 40, 5, 1e-6


def barrier_weights(form: StandardForm, design_weight: float = 1.0) -> Floats:
    """A constraint that stands for many hours has a large dual, and gets a heavier barrier."""
    lengths = form.row_lengths
    weights = np.where(lengths > DENSE_ROW_LENGTH, np.sqrt(lengths), 1.0)
    weights[lengths == 0] = weights[form.cvar_constraints[:1]] = design_weight
    return weights * form.is_inequality


def start(pack: Pack, blocks: Sequence[Block], design: Floats, weights: Floats) -> None:
    """Start at zero with slacks that cover every violation, and put the costs on the bounds."""
    form, (_, slack, dual) = pack.form, pack.point
    right = in_lanes([block.right_at(design) for block in blocks])
    level = np.array([max(typical_magnitude(lane), 1.0) for lane in right.T])
    lengths = np.where(form.row_lengths > DENSE_ROW_LENGTH, form.row_lengths, 1.0)
    slack[:] = lengths[:, None] * level - right.clip(None, 0)
    dual[:] = _START_DUAL * weights[:, None] * level / slack
    slack[~form.is_inequality] = 0.0
    costs = pack.numbers.cost[form.bound_columns] * form.sparsity.bound_sign[:, None]
    dual[: form.bound_count] += costs.clip(0)


def predicted_change(reach: Reach) -> Floats:
    """How the predictor's longest step changes complementarity."""
    primal, dual = 1 / reach.primal_block.clip(1), 1 / reach.dual_block.clip(1)
    change: Floats = primal * reach.by_primal + dual * reach.by_dual + primal * dual * reach.by_both
    return change


def centring(complementarity: Floats, change: Floats) -> Floats:
    """The complementarity to aim for: the less the predictor gains, the more is kept."""
    kept: Floats = np.clip(1 + change / (complementarity + 1e-300), 0, 1)
    return complementarity * kept**_CENTRING_POWER


def step_length(block: Floats) -> Floats:
    """Where a full step is nearly possible, as at the end, it goes nearer the boundary."""
    share = _LEAST_SHARE_OF_STEP + (_MOST_SHARE_OF_STEP - _LEAST_SHARE_OF_STEP) / block.clip(1) ** 4
    length: Floats = 1 / (block / share).clip(1)
    return length


class Convergence:
    """Follows one problem's error, to say when to keep an iterate and when to stop."""

    def __init__(self) -> None:
        self.least_error, self.is_over = np.inf, False
        self._idle_iterations = self._extra_iterations = 0

    def improves(self, error: float, dual_error: float) -> bool:
        is_better = error < 0.9 * self.least_error
        if is_better:
            self.least_error, self._idle_iterations = error, -1
        self._idle_iterations += 1
        patience = _PATIENCE_NEAR_END if self.least_error < _NEAR_END else _PATIENCE
        self.is_over = self._idle_iterations > patience or not error < np.inf
        if self.least_error <= TARGET_ERROR:
            self._extra_iterations += 1
            is_exact = dual_error <= _DUAL_ERROR
            self.is_over |= is_exact or self._extra_iterations > _MOST_EXTRA_ITERATIONS
        return is_better
