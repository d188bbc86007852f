"""A sparse matrix with a fixed pattern, whose entries are affine in a scenario's weights."""

from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats


class ParametricMatrix:
    """The matrix `fixed + uses @ diag(weights) @ operands`, for any weights."""

    def __init__(self, fixed: Any, uses: Any, operands: Any) -> None:
        self._shape = height, width = fixed.shape
        fixed, uses = fixed.tocsc().tocoo(), uses.tocsc().tocoo()
        # Each use of a weight puts one term in every column of that weight's operand.
        terms = operands.tocsr()[uses.col].tocoo()
        rows = np.append(fixed.row, uses.row[terms.row])
        columns = np.append(fixed.col, terms.col).astype(np.int64)
        pattern = scipy.sparse.csc_array(
            (np.ones(len(rows), dtype=bool), (rows, columns)), shape=self._shape
        )
        self._indptr = read_only(pattern.indptr.astype(np.int32))
        self._indices = read_only(pattern.indices.astype(np.int32))
        in_order = np.repeat(np.arange(width) * height, np.diff(self._indptr)) + self._indices
        entries = in_order.searchsorted(columns * height + rows)

        self._fixed_data = np.zeros(pattern.nnz)
        self._fixed_data[entries[: fixed.nnz]] = fixed.data
        self._changing, changed = np.unique(entries[fixed.nnz :], return_inverse=True)
        self._changes = scipy.sparse.csr_array(
            (uses.data[terms.row] * terms.data, (changed, uses.col[terms.row])),
            shape=(len(self._changing), uses.shape[1]),
        )

    def at(self, weights: Floats) -> Any:
        """The matrix in compressed columns. All that this gives share their sorted indices."""
        data = self._fixed_data.copy()
        data[self._changing] += self._changes @ weights
        return scipy.sparse.csc_array((data, self._indices, self._indptr), shape=self._shape)


def read_only(array: Any) -> Any:
    """Protect an array that all scenarios share."""
    array.flags.writeable = False
    return array
