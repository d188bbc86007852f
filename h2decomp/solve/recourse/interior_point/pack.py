"""Up to four scenarios of one pattern, side by side in the lanes of the compiled loops."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.recourse.interior_point import cholesky, newton
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.newton import Numbers, Point, Side, Work
from h2decomp.solve.recourse.interior_point.standard_form import StandardForm
from h2decomp.solve.recourse.interior_point.symbolic import Border, index

_NO_BORDER = Border(*[index([])] * len(Border._fields))
_NO_DESIGN = np.zeros(0)
_CACHE_LINE_BYTES = 64


class Measures(NamedTuple):
    """An iterate's costs and errors, by lane. Costs leave out the design's and any constant."""

    primal_cost: Floats
    dual_cost: Floats
    complementarity: Floats
    infeasibility_cost: Floats
    """What the violated constraints are worth at their duals."""
    primal_error: Floats
    dual_error: Floats

    def errors(self, lanes: int | slice) -> float:
        """The largest residuals, weighted so that they compare with a relative gap."""
        return float(np.max(0.02 * self.primal_error[lanes] + 0.1 * self.dual_error[lanes]))


class Reach(NamedTuple):
    """How far a direction can be followed and what it gains, for each lane."""

    primal_block: Floats
    """The inverse of the longest step that keeps all slacks positive."""
    dual_block: Floats
    by_primal: Floats
    """The predictor's change in complementarity is bilinear in the two steps, with these terms."""
    by_dual: Floats
    by_both: Floats


def table(rows: int, kind: type[np.floating[Any]] = np.float64) -> Any:
    """Zeros with one column a lane, placed so that no row straddles two cache lines."""
    memory = np.zeros((rows + 4) * LANES, kind)
    first = -memory.ctypes.data % _CACHE_LINE_BYTES // memory.itemsize
    return memory[first : first + rows * LANES].reshape(rows, LANES)


def in_lanes(vectors: Sequence[Floats]) -> Floats:
    """Lanes that are left over repeat the last scenario."""
    lanes: Floats = table(len(vectors[0]))
    return np.stack([*vectors, *[vectors[-1]] * (LANES - len(vectors))], axis=1, out=lanes)


class Pack:
    """The iterate and the Newton equations of its scenarios.

    A step calls `advance`, `factorise`, `predict`, `aim` and `correct`. Where the design moves, the
    caller solves for its direction from the sums of `schur` and `design_side` over all packs.
    """

    def __init__(self, form: StandardForm, numbers: Numbers, size: int = 0) -> None:
        """`size` is the number of design variables, or 0 if the design is fixed."""
        self.form, self.numbers, self._size = form, numbers, size
        self._border = border = form.border if size else _NO_BORDER
        columns, constraints, rows = len(numbers.cost), len(numbers.right), len(numbers.row_weight)
        self.point = Point(table(columns), table(constraints), table(constraints))
        self._work = Work(
            bound_residual=table(form.bound_count, np.float32),
            cross=table(constraints, np.float32),
            row_residual=table(rows),
            dual_residual=table(columns),
            inverse_hessian=table(columns),
            d_primal=table(columns),
            d_row_dual=table(rows),
            column_border=table(len(border.column_design)),
        )
        self._factor = table(len(form.cholesky.row))
        self._row_border = table(len(border.row_design))
        self._slots = table(int(border.slot.max(initial=0)) + size)
        self._side, self._centring, self._correction = (
            Side(table(rows), table(size)) for _ in range(3)
        )
        self._controls, self._d_design = table(4), np.zeros(size)
        self._controls[0] = 1.0
        self.schur: Floats = table(size * (size + 1) // 2)
        """The packed lower triangle of the curvature that each scenario gives the design."""
        self.prices: Floats = table(size)
        """What a unit of each design variable saves, at the duals."""

    def advance(
        self, primal_step: Floats | float, dual_step: Floats | float, design: Floats = _NO_DESIGN
    ) -> Measures:
        form, measures = self.form, table(len(Measures._fields))
        self._controls[2], self._controls[3] = primal_step, dual_step
        for total in (self._factor, self._row_border, self._side.design, self.schur, self.prices):
            total.fill(0.0)
        newton.advance(
            form.sparsity,
            form.cholesky,
            self._border,
            self.numbers,
            self.point,
            self._work,
            self._controls,
            design,
            self._d_design,
            self._factor,
            self._row_border,
            self._side,
            self.schur,
            self._slots,
            self.prices,
            measures,
        )
        return Measures(*measures)

    def factorise(self) -> None:
        pattern = self.form.cholesky
        cholesky.factorise(pattern, self._factor, self._work.d_row_dual)
        if self._size:
            cholesky.add_schur_complement(
                pattern, self._border, self._factor, self._row_border, self._slots, self.schur
            )

    def design_side(self) -> Floats:
        """How the current direction would change `prices` if the design stood still."""
        side, solved = self._side.design.copy(), self._work.d_row_dual
        solved[:] = self._side.rows
        cholesky.solve(self.form.cholesky, self._factor, solved)
        cholesky.add_transposed_product(self._border, self._row_border, solved, side)
        return side

    def predict(self, d_design: Floats = _NO_DESIGN) -> Reach:
        for total in (self._controls, self._centring.design, self._correction.design):
            total.fill(0.0)
        return self._expand(d_design, is_predictor=True)

    def aim(self, target: Floats | float) -> None:
        """Set the corrector's target for each product, and switch its second-order term on."""
        self._controls[0], self._controls[1] = target, 1.0
        for parts in zip(self._centring, self._correction, self._side, strict=True):
            newton.blend(self._controls, *parts)

    def correct(self, d_design: Floats = _NO_DESIGN) -> Reach:
        return self._expand(d_design, is_predictor=False)

    def _expand(self, d_design: Floats, is_predictor: bool) -> Reach:
        measures, duals = table(len(Reach._fields)), self._work.d_row_dual
        self._d_design = d_design
        if self._size:
            cholesky.subtract_product(
                self._border, self._row_border, d_design, self._side.rows, duals
            )
        else:
            duals[:] = self._side.rows
        cholesky.solve(self.form.cholesky, self._factor, duals)
        newton.expand(
            self.form.sparsity,
            self._border,
            self.numbers,
            self.point,
            self._work,
            self._controls,
            d_design,
            is_predictor,
            self._centring,
            self._correction,
            measures,
        )
        return Reach(*measures)
