"""The numbers that the compiled loops work on. Every table has one column for each lane."""

from typing import Any, NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.recourse.interior_point.lanes import LANES

_CACHE_LINE_BYTES = 64

TARGET, SECOND_ORDER, PRIMAL_STEP, DUAL_STEP = CONTROLS = range(4)
"""The rows of `Tables.controls`."""


class Tables(NamedTuple):
    """One pack's data, its iterate, and its Newton equations."""

    cost: Floats
    entries: Floats
    right: Floats
    links: Floats
    """Empty when the design is fixed, and so is part of `right`."""
    primal: Floats
    slack: Floats
    dual: Floats
    """After the constraints that the pack owns come its ties, whose duals it is given."""
    bound_residual: Any
    cross: Any
    """Like `bound_residual` in single precision, since it only steers."""
    row_residual: Floats
    dual_residual: Floats
    inverse_hessian: Floats
    d_primal: Floats
    d_row_dual: Floats
    factor: Floats
    side: Floats
    """The right-hand side of the normal equations."""
    centring: Floats
    correction: Floats
    """What the corrector's side gains for each unit of target, and loses to the second order."""
    from_pieces: Floats
    """What the pieces add to `side`. It is empty unless the pack is the rest of cut scenarios."""
    ties: Floats
    """What the pack adds to the side of its ties, and afterwards the direction of their duals."""
    tie_border: Floats
    column_border: Floats
    """How far each variable falls when a design variable rises, through its bounds alone."""
    row_border: Floats
    slots: Floats
    schur: Floats
    """The packed lower triangle of the curvature that each lane gives the design, and more."""
    prices: Floats
    """What a unit of each design variable saves, at the duals."""
    design_side: Floats
    design_centring: Floats
    design_correction: Floats
    price_change: Floats
    """How the current direction would change `prices` if the design stood still."""
    controls: Floats
    measures: Floats


class Measures(NamedTuple):
    """An iterate's costs and errors. Costs leave out the design's and any constant."""

    primal_cost: Floats
    dual_cost: Floats
    complementarity: Floats
    infeasibility_cost: Floats
    """What the violated constraints are worth at their duals."""
    unpaid_cost: Floats
    """What the variables' dual residuals are worth at their values."""
    primal_error: Floats
    dual_error: Floats

    @property
    def errors(self) -> Floats:
        """The largest residuals, weighted so that they compare with a relative gap."""
        return 0.1 * (self.primal_error + self.dual_error)


class Reach(NamedTuple):
    """How far a direction can be followed and what it gains."""

    by_primal: Floats
    """The predictor's change in complementarity is bilinear in the two steps, with these terms."""
    by_dual: Floats
    by_both: Floats
    primal_block: Floats
    """The inverse of the longest step that keeps all slacks positive."""
    dual_block: Floats


MAXIMA = 2
"""The last so many fields of `Measures` and of `Reach` are maxima, and the others are sums."""


def table(*shape: int, kind: type[np.floating[Any]] = np.float64) -> Any:
    """Zeros with a last axis of lanes, placed so that no row straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + 4 * LANES, kind)
    first = -memory.ctypes.data % _CACHE_LINE_BYTES // memory.itemsize
    return memory[first : first + size].reshape(*shape, LANES)
