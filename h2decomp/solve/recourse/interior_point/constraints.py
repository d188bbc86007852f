"""The constraints of a scenario's LP, as places in its arrays instead of as numbers.

All scenarios of one pattern have their numbers in the same places, so the work of rearranging them
is done once. Every constraint reads `own @ y + linking @ x >= right`, or `=`, with the second
stage `y` and the design `x`; each finite side of a row or of a variable gives one.
"""

from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.solve.lp.highs import LinearProgram


def pattern_key(program: LinearProgram, design_size: int) -> bytes:
    """Programs with the same key have the same `Constraints`."""
    matrix, digest = program.matrix, sha256()
    limits = (program.lower, program.upper, program.row_lower, program.row_upper)
    own, lengths = slice(matrix.indptr[design_size], None), np.diff(matrix.indptr[design_size:])
    rows = matrix.indices[own]
    # Only an entry that is alone in its row, or is a free variable's only one, shapes the form.
    is_free = np.isinf(program.lower[design_size:]) & np.isinf(program.upper[design_size:])
    shapes = (np.bincount(rows) == 1)[rows] | np.repeat(is_free & (lengths == 1), lengths)
    signs = np.sign(matrix.data[own][shapes]).astype(np.int8)
    is_equality = program.row_lower == program.row_upper
    for part in (matrix.indptr, matrix.indices, signs, is_equality, *map(np.isfinite, limits)):
        digest.update(part.tobytes())
    return digest.digest()


class Substitution:
    """Removes each free variable that stands in one equality only, together with that row."""

    def __init__(self, program: LinearProgram, design_size: int) -> None:
        matrix, is_equality = program.matrix, program.row_lower == program.row_upper
        is_free = np.isinf(program.lower) & np.isinf(program.upper) & (np.diff(matrix.indptr) == 1)
        columns = design_size + np.flatnonzero(is_free[design_size:])
        places = matrix.indptr[columns]
        columns = columns[is_equality[matrix.indices[places]] & (matrix.data[places] != 0)]
        self.rows, first = np.unique(matrix.indices[matrix.indptr[columns]], return_index=True)
        self.columns: Ints = columns[first]
        self._places = matrix.indptr[self.columns]

    def objective(self, program: LinearProgram) -> tuple[Floats, float]:
        """The costs and the constant, once those variables' costs have passed to the others."""
        prices = np.zeros(program.matrix.shape[0])
        prices[self.rows] = program.cost[self.columns] / program.matrix.data[self._places]
        constant = program.offset + float(prices[self.rows] @ program.row_lower[self.rows])
        return program.cost - program.matrix.T @ prices, constant

    def priced_columns(self, program: LinearProgram, has_cost: Flags) -> Flags:
        """The columns that may have a cost afterwards."""
        is_removed = np.zeros(program.matrix.shape[0])
        is_removed[self.rows] = 1.0
        entries = (np.ones(program.matrix.nnz), program.matrix.indices, program.matrix.indptr)
        priced: Flags = scipy.sparse.csc_array(entries, program.matrix.shape).T @ is_removed > 0
        return priced | has_cost

    def restore(self, program: LinearProgram, values: Floats) -> None:
        """Fill in the removed variables, which must be zero so far."""
        lacking = (program.row_lower - program.matrix @ values)[self.rows]
        values[self.columns] = lacking / program.matrix.data[self._places]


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
    is_design_bound: Flags
    columns: Ints
    """Each column's number in the program."""

    @classmethod
    def of(
        cls, program: LinearProgram, size: int, removed: Substitution, design_moves: bool
    ) -> "Constraints":
        matrix = program.matrix
        height, width = matrix.shape
        is_equality = np.append(program.row_lower == program.row_upper, np.zeros(width, bool))
        stays = np.ones(height + width, dtype=bool)
        stays[removed.rows], stays[height : height + size] = False, design_moves
        is_finite = np.isfinite(right_sides(program, 0.0)[:-2])
        sides = np.flatnonzero(is_finite & np.append(stays, stays & ~is_equality))
        origin = sides % (height + width)
        entries = (np.arange(matrix.nnz) + 2, matrix.indices, matrix.indptr)
        rows = scipy.sparse.csc_array(entries, matrix.shape).tocsr()
        variables = scipy.sparse.eye_array(width, dtype=np.int64, format="csr")
        places = scipy.sparse.vstack([rows, variables], format="csr")[origin]
        columns = np.setdiff1d(np.arange(size, width), removed.columns, assume_unique=True)
        return cls(
            own=places[:, columns],
            linking=places[:, :size],
            sides=sides,
            signs=np.where(sides == origin, 1.0, -1.0),
            is_inequality=~is_equality[origin],
            is_design_bound=(height <= origin) & (origin < height + size),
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
            is_design_bound=np.append(self.is_design_bound, [False, False]),
            columns=np.append(self.columns, width),
        )
