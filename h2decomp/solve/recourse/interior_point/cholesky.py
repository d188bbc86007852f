"""Sparse `L diag L'` factors of four matrices with one pattern, and their dense borders."""

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled, compiled_loop
from h2decomp.solve.recourse.interior_point.lanes import Lanes, add_to, load, maximum, spread, store
from h2decomp.solve.recourse.interior_point.symbolic import Border, Cholesky, Index

# A pivot below this share of its row's diagonal is rounding: the row depends on earlier ones.
_LEAST_PIVOT = 1e-15


@compiled(inline="always")
def dot(start: Index, design: Index, values: Floats, row: int, vector: Floats) -> Lanes:
    """A sparse row over the design variables, times a vector that all lanes share."""
    total = spread(0.0)
    for entry in range(start[row], start[row + 1]):
        total += load(values, entry) * vector[design[entry]]
    return total


@compiled(inline="always")
def scatter(
    start: Index, design: Index, values: Floats, row: int, times: Lanes, into: Floats
) -> None:
    """Add a multiple of such a row to a dense one."""
    for entry in range(start[row], start[row + 1]):
        add_to(into, design[entry], load(values, entry) * times)


@compiled(inline="always")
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


@compiled_loop
def factorise(pattern: Cholesky, factor: Floats, scratch: Floats) -> None:
    """Factor in place, and leave the inverse of each pivot on the diagonal."""
    start, _, _, updates = pattern
    for pivot in range(len(start) - 1):
        store(scratch, pivot, _LEAST_PIVOT * load(factor, start[pivot]))
    updated = 0
    for pivot in range(len(start) - 1):
        value, end = load(factor, start[pivot]), start[pivot + 1]
        inverse = 1.0 / maximum(value, load(scratch, pivot))
        store(factor, start[pivot], inverse)
        for entry in range(start[pivot] + 1, end):
            multiplier = load(factor, entry) * inverse
            for other in range(entry, end):
                place = updates[updated]
                store(factor, place, load(factor, place) - multiplier * load(factor, other))
                updated += 1
            store(factor, entry, multiplier)


@compiled_loop
def solve(pattern: Cholesky, factor: Floats, vector: Floats) -> None:
    """Solve in place."""
    start, row, _, _ = pattern
    for pivot in range(len(vector)):
        value = load(vector, pivot)
        for entry in range(start[pivot] + 1, start[pivot + 1]):
            store(vector, row[entry], load(vector, row[entry]) - load(factor, entry) * value)
    for pivot in range(len(vector) - 1, -1, -1):
        value = load(vector, pivot) * load(factor, start[pivot])
        for entry in range(start[pivot + 1] - 1, start[pivot], -1):
            value -= load(factor, entry) * load(vector, row[entry])
        store(vector, pivot, value)


@compiled_loop
def add_schur_complement(
    pattern: Cholesky, border: Border, factor: Floats, values: Floats, slots: Floats, schur: Floats
) -> None:
    """Add `B' inv(L diag L') B` for the border B. `slots` holds zeros before and after."""
    start, row, _, _ = pattern
    row_start, row_design, slot = border.row_start, border.row_design, border.slot
    filled_start, filled_design = border.filled_start, border.filled_design
    for pivot in range(len(slot)):
        base = slot[pivot]
        for entry in range(row_start[pivot], row_start[pivot + 1]):
            add_to(slots, base + row_design[entry], load(values, entry))
        inverse = load(factor, start[pivot])
        add_outer_product(filled_start, filled_design, pivot, slots, base, inverse, schur)
        for entry in range(start[pivot] + 1, start[pivot + 1]):
            multiplier, target = 0.0 - load(factor, entry), slot[row[entry]]
            for one in range(filled_start[pivot], filled_start[pivot + 1]):
                moved = multiplier * load(slots, base + filled_design[one])
                add_to(slots, target + filled_design[one], moved)
        for one in range(filled_start[pivot], filled_start[pivot + 1]):
            store(slots, base + filled_design[one], 0.0)


@compiled_loop
def add_transposed_product(border: Border, values: Floats, vector: Floats, into: Floats) -> None:
    """Add `B' vector`."""
    start, design = border.row_start, border.row_design
    for row in range(len(vector)):
        scatter(start, design, values, row, load(vector, row), into)


@compiled_loop
def subtract_product(
    border: Border, values: Floats, step: Floats, vector: Floats, into: Floats
) -> None:
    """Store `vector - B step`."""
    start, design = border.row_start, border.row_design
    for row in range(len(vector)):
        store(into, row, load(vector, row) - dot(start, design, values, row, step))
