"""Paying the reduced costs of variables that only rows keep bounded.

Weak duality needs a bound for every reduced cost that is not zero. Where a variable has none on
that side, a row often implies one, as `green <= electrolysis` does. To raise that row's price
passes the reduced cost on to the row's other variables, and in the end to ones that have bounds.
"""

from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.solve.lp.presolve import owners

# The longest chain of rows that is followed.
_MOST_ROUNDS = 8


def price_changes(matrix: Any, is_equality: Flags, is_bounded: Flags, reduced: Floats) -> Floats:
    """What to add to the prices of rows that read `matrix @ y >= right`, or `=`.

    `is_bounded` has a row of flags for the lower bounds and one for the upper ones. An inequality's
    price never falls. Whatever no row can pay stays unpaid.
    """
    given = scipy.sparse.csr_array(matrix)
    rows = scipy.sparse.vstack([given, -given[is_equality]], format="csr")
    rows.eliminate_zeros()
    row_of, columns, values, width = owners(rows), rows.indices, rows.data, rows.shape[1]
    # A row bounds a variable on one side if its other terms are all bounded on the opposite one.
    implied, needed = columns + width * (values < 0), columns + width * (values > 0)
    is_known, lengths, rounds = is_bounded.flatten(), np.diff(rows.indptr), list[Ints]()
    while not is_known.all():
        is_open = ~is_known[needed]
        others_open = np.bincount(row_of, is_open, len(lengths))[row_of] - is_open
        entries = np.flatnonzero(~is_known[implied])
        is_last = others_open[entries].all() or len(rounds) == _MOST_ROUNDS
        # What no row bounds, such as buying and selling at once, costs more than it earns. So the
        # others' reduced costs may have room for it.
        entries = entries if is_last else entries[others_open[entries] == 0]
        entries = entries[np.lexsort((lengths[row_of[entries]], others_open[entries]))]
        rounds.append(entries[np.unique(implied[entries], return_index=True)[1]])
        is_known[implied[entries]] = True
        if is_last:
            break

    total = np.zeros(len(lengths))
    for entries in reversed(rounds):
        rises = np.zeros(len(lengths))
        np.maximum.at(rises, row_of[entries], reduced[columns[entries]] / values[entries])
        reduced, total = reduced - rows.T @ rises, total + rises
    changes, falls = np.split(total, [given.shape[0]])
    changes[is_equality] -= falls
    return changes
