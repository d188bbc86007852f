"""Sparse `L diag L'` factors of four matrices with one pattern, and their borders.

Only a pack's own rows are eliminated. Its ties are part of the border, like the design: their fill
is used at once and never stored, which halves the memory that a solve has to read.
"""

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled
from h2decomp.solve.recourse.interior_point.border import Border
from h2decomp.solve.recourse.interior_point.lanes import (
    Lanes,
    add_to,
    load,
    magnitude,
    spread,
    store,
)
from h2decomp.solve.recourse.interior_point.symbolic import Cholesky, Index
from h2decomp.solve.recourse.interior_point.tables import Tables

# Fill fades along a chain of hours, and some processors are very slow once it is subnormal.
_NEARLY_ZERO = 1e-100

inlined, loop = compiled(inline="always"), compiled(_nrt=False)


@inlined
def dot(start: Index, design: Index, values: Floats, row: int, vector: Floats) -> Lanes:
    """A sparse row over the design variables, times a vector that all lanes share."""
    total = spread(0.0)
    for entry in range(start[row], start[row + 1]):
        total += load(values, entry) * vector[design[entry]]
    return total


@inlined
def scatter(
    start: Index, design: Index, values: Floats, row: int, times: Lanes, into: Floats
) -> None:
    """Add a multiple of such a row to a dense one."""
    for entry in range(start[row], start[row + 1]):
        add_to(into, design[entry], load(values, entry) * times)


@inlined
def add_outer_product(
    start: Index, design: Index, row: int, dense: Floats, base: int, times: Lanes, lower: Floats
) -> None:
    """Of the dense row at `base`, which has that sparse row's pattern, to a packed triangle."""
    for one in range(start[row], start[row + 1]):
        scaled, first = (
            load(dense, base + design[one]) * times,
            design[one] * (design[one] + 1) // 2,
        )
        for other in range(start[row], one + 1):
            add_to(lower, first + design[other], scaled * load(dense, base + design[other]))


@loop
def clear(table: Floats) -> None:
    for row in range(len(table)):
        store(table, row, 0.0)


@loop
def factorise(pattern: Cholesky, border: Border, tables: Tables, least_pivot: float) -> None:
    """Factor in place, and add `B' inv(L diag L') B` to `schur`, all in one pass over the factor.

    The columns of the border B are the decisions, the ties and the right-hand side. The diagonal
    is left with the inverse of each pivot. `slots` holds next to nothing before and after.
    """
    start, own_end, row, _, updates = pattern
    factor, slots, size, own = tables.factor, tables.slots, len(tables.prices), len(own_end)
    row_start, row_design, slot = border.row_start, border.row_design, border.slot
    filled_start, filled_design = border.filled_start, border.filled_design
    side_place, updated = size + len(tables.ties), 0
    for pivot in range(own):
        # A pivot can only turn negative through rounding, and then its size is that of the noise.
        inverse = 1.0 / (magnitude(load(factor, start[pivot])) + least_pivot)
        store(factor, start[pivot], inverse)
        base, end = slot[pivot], own_end[pivot]
        first, last = filled_start[pivot], filled_start[pivot + 1]
        if side_place:
            for entry in range(row_start[pivot], row_start[pivot + 1]):
                add_to(slots, base + row_design[entry], load(tables.row_border, entry))
            for entry in range(end, start[pivot + 1]):
                add_to(slots, base + size + row[entry] - own, load(factor, entry))
            add_to(slots, base + side_place, _side(tables, pivot))
            add_outer_product(
                filled_start, filled_design, pivot, slots, base, inverse, tables.schur
            )
        for entry in range(start[pivot] + 1, end):
            target = row[entry]
            multiplier, place = 0.0 - load(factor, entry) * inverse, start[target]
            if end - entry == own_end[target] - place:
                for other in range(end - entry):
                    add_to(factor, place + other, multiplier * load(factor, entry + other))
            else:
                for other in range(entry, end):
                    add_to(factor, updates[updated], multiplier * load(factor, other))
                    updated += 1
            store(factor, entry, multiplier)
            into = slot[target]
            for one in range(first, last):
                at = filled_design[one]
                add_to(slots, into + at, multiplier * load(slots, base + at))
        for one in range(first, last):
            store(slots, base + filled_design[one], _NEARLY_ZERO)


@loop
def reduce_ties(pattern: Cholesky, border: Border, tables: Tables) -> None:
    """Read off what `factorise` has left for the ties' equations, and for the design's side."""
    own, size, count = len(pattern.own_end), len(tables.prices), len(tables.ties)
    schur, of_side = tables.schur, (size + count) * (size + count + 1) // 2
    for design in range(size):
        change = load(tables.design_side, design) + load(schur, of_side + design)
        store(tables.price_change, design, change)
    for tie in range(count):
        first = (size + tie) * (size + tie + 1) // 2
        store(tables.ties, tie, load(tables.side, own + tie) - load(schur, of_side + size + tie))
        for design in range(size):
            store(tables.tie_border, tie * size + design, 0.0 - load(schur, first + design))
        for entry in range(border.row_start[own + tie], border.row_start[own + tie + 1]):
            place = tie * size + border.row_design[entry]
            add_to(tables.tie_border, place, load(tables.row_border, entry))
        for earlier in range(tie + 1):
            place = pattern.start[own + earlier] + tie - earlier
            add_to(tables.factor, place, 0.0 - load(schur, first + size + earlier))


@loop
def reduce_side(pattern: Cholesky, border: Border, tables: Tables) -> None:
    """For a further right-hand side, find what it passes on to the ties and to the design."""
    start, own_end, row, _, _ = pattern
    factor, vector, ties = tables.factor, tables.d_row_dual, tables.ties
    own, change = len(own_end), tables.price_change
    for design in range(len(change)):
        store(change, design, load(tables.design_side, design))
    for tie in range(len(ties)):
        store(ties, tie, load(tables.side, own + tie))
    for pivot in range(own):
        store(vector, pivot, _side(tables, pivot))
    for pivot in range(own):
        _push_down(pattern, factor, vector, pivot, load(vector, pivot))
    for pivot in range(own - 1, -1, -1):
        value = _pulled_up(pattern, factor, vector, pivot)
        for entry in range(own_end[pivot], start[pivot + 1]):
            add_to(ties, row[entry] - own, 0.0 - load(factor, entry) * value)
        scatter(border.row_start, border.row_design, tables.row_border, pivot, value, change)


@loop
def solve(pattern: Cholesky, border: Border, tables: Tables, d_design: Floats) -> None:
    """Find the direction of the rows' duals, given those of the design and of the ties."""
    start, own_end, row, _, _ = pattern
    factor, vector, ties, own = tables.factor, tables.d_row_dual, tables.ties, len(own_end)
    for pivot in range(own):
        store(vector, pivot, _side(tables, pivot))
    for tie in range(len(ties)):
        store(vector, own + tie, load(ties, tie))
    for pivot in range(own):
        taken = dot(border.row_start, border.row_design, tables.row_border, pivot, d_design)
        for entry in range(own_end[pivot], start[pivot + 1]):
            taken += load(factor, entry) * load(vector, row[entry])
        value = load(vector, pivot) - taken
        store(vector, pivot, value)
        _push_down(pattern, factor, vector, pivot, value)
    for pivot in range(own - 1, -1, -1):
        _pulled_up(pattern, factor, vector, pivot)


@inlined
def _side(tables: Tables, row: int) -> Lanes:
    side = load(tables.side, row)
    return side + load(tables.from_pieces, row) if len(tables.from_pieces) else side


@inlined
def _push_down(pattern: Cholesky, factor: Floats, vector: Floats, pivot: int, value: Lanes) -> None:
    """One step of the forward solve. The factor holds L with its sign turned."""
    for entry in range(pattern.start[pivot] + 1, pattern.own_end[pivot]):
        add_to(vector, pattern.row[entry], load(factor, entry) * value)


@inlined
def _pulled_up(pattern: Cholesky, factor: Floats, vector: Floats, pivot: int) -> Lanes:
    """One step of the backward solve."""
    value = load(vector, pivot) * load(factor, pattern.start[pivot])
    for entry in range(pattern.own_end[pivot] - 1, pattern.start[pivot], -1):
        value += load(factor, entry) * load(vector, pattern.row[entry])
    store(vector, pivot, value)
    return value
