"""Reductions that are found once for scenarios of one shape, and then applied to each of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from hashlib import sha256
from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.solve.lp.highs import LinearProgram


def shape_key(program: LinearProgram, design_size: int) -> bytes:
    """Programs with the same key have the same equalities, and the same limits are infinite."""
    own = slice(design_size, None)
    limits = (program.lower[own], program.upper[own], program.row_lower, program.row_upper)
    is_equality = program.row_lower == program.row_upper
    return digest_of(np.array(program.matrix.shape), is_equality, *map(np.isfinite, limits))


def digest_of(*arrays: Any) -> bytes:
    digest = sha256()
    for array in arrays:
        digest.update((np.packbits(array) if array.dtype == bool else array).tobytes())
        digest.update(b"/")
    return digest.digest()


def union_pattern(matrices: Sequence[Any]) -> Any:
    """A matrix with an entry wherever one of these has one, in sorted compressed columns."""

    def joined(union: Any, one: Any) -> Any:
        return union if _has_pattern(one, union) else union + with_data(one, np.ones(one.nnz))

    first = with_data(matrices[0], np.ones(matrices[0].nnz))
    union = reduce(joined, matrices[1:], first)
    return union if union.has_sorted_indices else union.sorted_indices()


def on_pattern(program: LinearProgram, pattern: Any) -> LinearProgram:
    """The same program, with a stored zero for each entry of the pattern that it lacks."""
    matrix = program.matrix
    if _has_pattern(matrix, pattern):
        return program
    wanted, given = (owners(one) * matrix.shape[0] + one.indices for one in (pattern, matrix))
    data = np.bincount(wanted.searchsorted(given), matrix.data, pattern.nnz)
    return replace(program, matrix=with_data(pattern, data))


def owners(compressed: Any) -> Ints:
    """The compressed row or column that each entry belongs to."""
    return np.repeat(np.arange(len(compressed.indptr) - 1), np.diff(compressed.indptr))


def with_data(pattern: Any, values: Any) -> Any:
    kind = scipy.sparse.csc_array if pattern.format == "csc" else scipy.sparse.csr_array
    return kind((values, pattern.indices, pattern.indptr), pattern.shape)


def common_signs(programs: Sequence[LinearProgram], places: Ints) -> Floats:
    """The sign that each of these entries has in all the programs, or else zero."""
    total = sum(np.sign(one.matrix.data[places]) for one in programs)
    signs: Floats = np.trunc(total / len(programs))
    return signs


class Presolve:
    """Three reductions of programs that share a pattern. Rows and columns keep their numbers.

    A free variable that stands in one equality only is substituted out. Two variables that are
    each other's opposite, such as the flows into and out of a lossless store, become one. Rows on
    the design alone are left to the caller.
    """

    def __init__(self, programs: Sequence[LinearProgram], design_size: int) -> None:
        matrix, self._size = programs[0].matrix, design_size
        row_lengths = np.bincount(
            matrix.indices[matrix.indptr[design_size] :], None, matrix.shape[0]
        )
        self.design_rows: Ints = np.flatnonzero(row_lengths == 0)
        self._find_free_columns(programs)
        row_lengths[self._defining_rows] = 0
        columns, entry_lengths = owners(matrix), row_lengths[matrix.indices]
        self._find_opposites(programs, columns, entry_lengths)

        stays = np.arange(matrix.shape[1]) >= design_size
        stays[self._free] = stays[self._negative] = False
        self.columns: Ints = np.flatnonzero(stays)
        """The second-stage columns that remain."""
        partner, is_merged = np.arange(matrix.shape[1]), np.zeros(matrix.shape[1], dtype=bool)
        partner[self._negative] = self._positive
        is_merged[self._negative] = is_merged[self._positive] = True
        self._limit_rows = matrix.indices[is_merged[columns] & (entry_lengths == 1)]
        # The limits of the negative part pass to the positive one, turned around.
        is_moved = partner[columns] != columns
        kept = np.flatnonzero(~is_moved | (entry_lengths == 1))
        ends = matrix.indices[kept], partner[columns[kept]]
        self._pattern = scipy.sparse.csc_array((kept + 1, ends), matrix.shape)
        self._places = self._pattern.data - 1
        self._turned = np.flatnonzero(is_moved[self._places])

    def reduced(self, program: LinearProgram) -> LinearProgram:
        cost, offset = self._objective(program)
        data, lower = program.matrix.data[self._places], program.lower.copy()
        data[self._turned] *= -1
        lower[self._positive] = -program.upper[self._negative]
        row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
        for rows in (self._defining_rows, self.design_rows):
            row_lower[rows], row_upper[rows] = -np.inf, np.inf
        return replace(
            program,
            cost=cost,
            offset=offset,
            lower=lower,
            matrix=with_data(self._pattern, data),
            row_lower=row_lower,
            row_upper=row_upper,
        )

    def fits(self, program: LinearProgram, design: Floats, slack: Floats) -> bool:
        """Whether the design meets what the reduced program leaves out, if it may move by `slack`.

        That is the rows on the design alone, and that the limits of a merged pair allow zero.
        """
        rows, linking = (
            np.append(self.design_rows, self._limit_rows),
            program.matrix[:, : self._size],
        )
        taken, room = (linking @ design)[rows], (abs(linking) @ slack)[rows]
        holds = (program.row_lower[rows] <= taken + room) & (
            taken - room <= program.row_upper[rows]
        )
        return bool(holds.all())

    def restore(self, program: LinearProgram, values: Floats) -> None:
        """Fill in the removed variables, which must be zero so far."""
        net = values[self._positive]
        values[self._positive], values[self._negative] = net.clip(0) + 0.0, (-net).clip(0) + 0.0
        lacking = (program.row_lower - program.matrix @ values)[self._defining_rows]
        values[self._free] = lacking / program.matrix.data[program.matrix.indptr[self._free]]

    def _objective(self, program: LinearProgram) -> tuple[Floats, float]:
        """The costs and the constant, once the free variables' costs have passed to the others."""
        matrix, rows = program.matrix, self._defining_rows
        if not len(rows):
            return program.cost, program.offset
        prices = np.zeros(matrix.shape[0])
        prices[rows] = program.cost[self._free] / matrix.data[matrix.indptr[self._free]]
        offset = program.offset + float(prices[rows] @ program.row_lower[rows])
        return program.cost - matrix.T @ prices, offset

    def _find_free_columns(self, programs: Sequence[LinearProgram]) -> None:
        first, matrix = programs[0], programs[0].matrix
        is_free = np.isinf(first.lower) & np.isinf(first.upper) & (np.diff(matrix.indptr) == 1)
        columns = self._size + np.flatnonzero(is_free[self._size :])
        places = matrix.indptr[columns]
        is_equality = (first.row_lower == first.row_upper)[matrix.indices[places]]
        columns = columns[is_equality & (common_signs(programs, places) != 0)]
        self._defining_rows, at = np.unique(matrix.indices[matrix.indptr[columns]], True)
        self._free: Ints = columns[at]

    def _find_opposites(
        self, programs: Sequence[LinearProgram], columns: Ints, entry_lengths: Ints
    ) -> None:
        """Both must start at zero, and a row that holds one of them alone must limit it above."""
        first, matrix = programs[0], programs[0].matrix
        may_merge: Flags = np.arange(matrix.shape[1]) >= self._size
        alone = np.flatnonzero(entry_lengths == 1)
        signs, rows = common_signs(programs, alone), matrix.indices[alone]
        other_side = np.where(signs > 0, first.row_lower[rows], first.row_upper[rows])
        may_merge[columns[alone[(signs == 0) | np.isfinite(other_side)]]] = False
        is_shared = np.zeros(matrix.shape[0])
        is_shared[matrix.indices[entry_lengths > 1]] = 1.0
        # Opposite columns have opposite sums under any weights, down to the last digit.
        weights = np.random.default_rng(0).uniform(1, 2, matrix.shape[0]) * is_shared
        sums = matrix.T @ weights
        rising, falling = (np.flatnonzero(may_merge & (sign * sums > 0)) for sign in (1, -1))
        _, at, opposite_at = np.intersect1d(sums[rising], -sums[falling], return_indices=True)
        pairs = np.sort([rising[at], falling[opposite_at]], axis=0)

        shared = np.flatnonzero(entry_lengths > 1)
        counts = np.bincount(columns[shared], minlength=matrix.shape[1])
        pairs = pairs[:, counts[pairs[0]] == counts[pairs[1]]]
        places = scipy.sparse.csc_array(
            (shared, matrix.indices[shared], np.append(0, counts.cumsum())), matrix.shape
        )
        ones, others = places[:, pairs[0]], places[:, pairs[1]]
        differs, agrees = ones.indices != others.indices, np.ones(pairs.shape[1], dtype=bool)
        for one in programs if pairs.size else ():
            differs |= one.matrix.data[ones.data] != -one.matrix.data[others.data]
            agrees &= self._objective(one)[0][pairs].sum(axis=0) == 0
            agrees &= ((one.lower[pairs] == 0) & (one.upper[pairs] >= 0)).all(axis=0)
        agrees[owners(ones)[differs]] = False
        self._positive, self._negative = pairs[:, agrees]


def _has_pattern(matrix: Any, pattern: Any) -> bool:
    return np.array_equal(matrix.indptr, pattern.indptr) and np.array_equal(
        matrix.indices, pattern.indices
    )
