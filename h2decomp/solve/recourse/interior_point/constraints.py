"""The constraints of a scenario's LP, as places in its arrays instead of as numbers.

All scenarios of one pattern have their numbers in the same places, so the work of rearranging them
is done once. Every constraint reads `own @ y + linking @ x >= right`, or `=`, with the second
stage `y` and the design `x`; each finite side of a row or of a variable gives one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.solve.lp.highs import LinearProgram


def coefficients(program: LinearProgram, cost: Floats) -> Floats:
    """The array whose places `Constraints` holds. Place 0 is unused, as a sparse array drops it."""
    return np.concatenate([[0.0, 1.0], program.matrix.data, -cost])


def right_sides(program: LinearProgram, constant: float) -> Floats:
    limits = (program.row_lower, program.lower, program.row_upper, program.upper)
    return np.concatenate([*limits, [constant, 0.0]])


@dataclass(frozen=True)
class Constraints:
    own: Any
    """Places in `coefficients`, in compressed rows."""
    linking: Any
    sides: Ints
    """Places in `right_sides`."""
    signs: Floats
    """-1 turns an upper limit around."""
    is_inequality: Flags
    columns: Ints
    """Each column's number in the program."""

    @classmethod
    def of(cls, program: LinearProgram, size: int, columns: Ints) -> "Constraints":
        """`columns` are the second-stage columns to keep."""
        matrix = program.matrix
        height, width = matrix.shape
        is_equality = np.append(program.row_lower == program.row_upper, np.zeros(width, bool))
        stays = np.arange(height + width) < height
        stays[height + columns] = True
        is_finite = np.isfinite(right_sides(program, 0.0)[:-2])
        sides = np.flatnonzero(is_finite & np.append(stays, stays & ~is_equality))
        origin = sides % (height + width)
        entries = (np.arange(matrix.nnz) + 2, matrix.indices, matrix.indptr)
        rows = scipy.sparse.csc_array(entries, matrix.shape).tocsr()
        variables = scipy.sparse.eye_array(width, dtype=np.int64, format="csr")
        places = scipy.sparse.vstack([rows, variables], format="csr")[origin]
        return cls(
            own=places[:, columns],
            linking=places[:, :size],
            sides=sides,
            signs=np.where(sides == origin, 1.0, -1.0),
            is_inequality=~is_equality[origin],
            columns=columns,
        )

    def with_cvar(self, program: LinearProgram, has_cost: Flags, is_own: Flags) -> "Constraints":
        """Add `excess + value at risk >= cost` and `excess >= 0` (Rockafellar and Uryasev, 2000).

        The excess is a last column. The design gains each phase's value at risk, and `is_own` flags
        the one that this row holds.
        """
        height, width = program.matrix.shape
        cost_places = (program.matrix.nnz + 2 + np.arange(width)) * has_cost

        def extended(places: Any, costs: Ints, new: Ints) -> Any:
            rows = scipy.sparse.csr_array(np.hstack([[costs, 0 * costs], new]))
            shape = (places.shape[0], rows.shape[1])
            wider = scipy.sparse.csr_array((places.data, places.indices, places.indptr), shape)
            return scipy.sparse.vstack([wider, rows], format="csr")

        return Constraints(
            own=extended(self.own, cost_places[self.columns], np.ones((2, 1), dtype=int)),
            linking=extended(
                self.linking, cost_places[: self.linking.shape[1]], np.outer([1, 0], is_own)
            ),
            sides=np.append(self.sides, 2 * (height + width) + np.arange(2)),
            signs=np.append(self.signs, [1.0, 1.0]),
            is_inequality=np.append(self.is_inequality, [True, True]),
            columns=np.append(self.columns, width),
        )
