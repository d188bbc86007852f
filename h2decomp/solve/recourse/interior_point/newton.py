"""The three compiled passes of a predictor-corrector step, each for four scenarios at once.

Bounds are eliminated into a diagonal H, which leaves the normal equations `A inv(H) A' + s / z`
in the duals of the general rows; `s` is a slack and `z` its dual. A direction asks each product
`s z` to change by `target - s z - second * cross`. Here `cross` is the predictor's `ds dz`, and
`second` is 0 in the predictor and 1 in the corrector.

Memory is the limit. So each pass does all that it can while a column is at hand, and the
directions of slacks and bound duals are worked out again instead of being stored.
"""

from typing import Any, NamedTuple

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled, compiled_loop
from h2decomp.solve.recourse.interior_point.cholesky import add_outer_product, dot, scatter
from h2decomp.solve.recourse.interior_point.lanes import (
    Lanes,
    add_to,
    load,
    magnitude,
    maximum,
    spread,
    store,
)
from h2decomp.solve.recourse.interior_point.standard_form import Sparsity
from h2decomp.solve.recourse.interior_point.symbolic import Border, Cholesky

# Proximal terms. They keep the equations solvable where the LP has no interior, and leave its
# solution as it is.
_PRIMAL_PROXIMAL, _DUAL_PROXIMAL = 1e-8, 1e-9


class Numbers(NamedTuple):
    """The scenarios' data. Like all tables here, they have one column for each lane."""

    cost: Floats
    entries: Floats
    right: Floats
    links: Floats
    """Empty when the design is fixed, and so is part of `right`."""
    row_weight: Floats
    """Of each general row's barrier term, for all lanes; 0 for an equality."""


class Point(NamedTuple):
    primal: Floats
    slack: Floats
    dual: Floats


class Work(NamedTuple):
    bound_residual: Any
    cross: Any
    """Like `bound_residual` in single precision, since it only steers."""
    row_residual: Floats
    dual_residual: Floats
    inverse_hessian: Floats
    d_primal: Floats
    d_row_dual: Floats
    column_border: Floats
    """How far each variable falls when a design variable rises, through its bounds alone."""


class Side(NamedTuple):
    """A right-hand side of the Newton equations."""

    rows: Floats
    design: Floats


@compiled(inline="always")
def _bound_direction(s: Lanes, z: Lanes, change: Lanes, room: Lanes) -> tuple[Lanes, Lanes]:
    """`room` is what the slack gains if the bound is met exactly."""
    dz = (change - z * room) / (s + _DUAL_PROXIMAL * z)
    return room + _DUAL_PROXIMAL * dz, dz


@compiled_loop
def advance(
    sparsity: Sparsity,
    pattern: Cholesky,
    border: Border,
    numbers: Numbers,
    point: Point,
    work: Work,
    controls: Floats,
    design: Floats,
    d_design: Floats,
    factor: Floats,
    row_border: Floats,
    side: Side,
    schur: Floats,
    scratch: Floats,
    prices: Floats,
    measures: Floats,
) -> None:
    """Take the step. At the new point, measure progress and set up the predictor's equations.

    `design` has taken its step already. `factor`, `row_border`, `side.design`, `schur`, `scratch`
    and `prices` must hold zeros.
    """
    bound_start, sign, entry_start, entry_row, link_start, link_design = sparsity
    factor_start, assembly = pattern.start, pattern.assembly
    column_start, column_design, _, _, from_rows, from_columns = border[:6]
    cost, entries, right, links, row_weight = numbers
    primal, slack, dual = point
    residual, cross, row_residual, dual_residual, inverse_hessian = work[:5]
    d_primal, d_row_dual, column_border = work[5:]
    side_rows, side_design = side
    target, second = load(controls, 0), load(controls, 1)
    primal_step, dual_step = load(controls, 2), load(controls, 3)
    bounds, is_coupled, assembled, placed = len(sign), len(links) > 0, 0, 0
    primal_cost = dual_cost = products = at_stake = primal_error = dual_error = spread(0.0)

    for row in range(len(row_weight)):
        at, dz = bounds + row, load(d_row_dual, row)
        s, z, diagonal = load(slack, at), load(dual, at), spread(_DUAL_PROXIMAL)
        if row_weight[row]:
            change = target * row_weight[row] - s * z - second * load(cross, at)
            s += primal_step * (change - s * dz) / z
            store(slack, at, s)
            diagonal += s / (z + dual_step * dz)
        z += dual_step * dz
        store(dual, at, z)
        lacking = load(right, at) + s
        if is_coupled:
            lacking -= dot(link_start, link_design, links, at, design)
            scatter(link_start, link_design, links, at, z, prices)
        store(row_residual, row, lacking)
        store(side_rows, row, 0.0 - s)
        store(factor, factor_start[row], diagonal)
        dual_cost, products = dual_cost + z * load(right, at), products + s * z
    for entry in range(len(from_rows)):
        store(row_border, from_rows[entry], load(links, link_start[bounds] + entry))

    for column in range(len(cost)):
        dy = load(d_primal, column)
        y = load(primal, column) + primal_step * dy
        store(primal, column, y)
        reduced_cost, hessian, pull = load(cost, column), spread(_PRIMAL_PROXIMAL), spread(0.0)
        primal_cost += reduced_cost * y
        if bound_start[column] == bound_start[column + 1]:
            # A free variable gets the curvature of a bound as far away as it is large.
            hessian += target / (1.0 + y * y)
        unlinked = hessian
        for at in range(bound_start[column], bound_start[column + 1]):
            s, z = load(slack, at), load(dual, at)
            room, lacking = sign[at] * dy - load(residual, at), load(right, at) - sign[at] * y
            is_linked = is_coupled and link_start[at] < link_start[at + 1]
            if is_linked:
                room += dot(link_start, link_design, links, at, d_design)
                lacking -= dot(link_start, link_design, links, at, design)
            ds, dz = _bound_direction(s, z, target - s * z - second * load(cross, at), room)
            s, z = s + primal_step * ds, z + dual_step * dz
            store(slack, at, s)
            store(dual, at, z)
            store(residual, at, lacking + s)
            curvature = z / (s + _DUAL_PROXIMAL * z)
            push = curvature * (load(residual, at) - s)
            hessian, pull = hessian + curvature, pull + sign[at] * push
            if is_linked:
                for entry in range(link_start[at], link_start[at + 1]):
                    value, into = load(links, entry), link_design[entry]
                    add_to(prices, into, value * z)
                    add_to(side_design, into, value * push)
                    add_to(scratch, into, value * (sign[at] * curvature))
            else:
                unlinked += curvature
            reduced_cost -= sign[at] * z
            dual_cost, products = dual_cost + z * load(right, at), products + s * z
            at_stake += z * maximum(lacking, 0.0)
            primal_error = maximum(primal_error, lacking)
        inverse, first, end = 1.0 / hessian, entry_start[column], entry_start[column + 1]
        for entry in range(first, end):
            reduced_cost -= load(entries, entry) * load(dual, bounds + entry_row[entry])
        store(inverse_hessian, column, inverse)
        store(dual_residual, column, reduced_cost)
        dual_error, pull = maximum(dual_error, magnitude(reduced_cost)), pull - reduced_cost
        for entry in range(first, end):
            row, value = entry_row[entry], load(entries, entry)
            store(row_residual, row, load(row_residual, row) - value * y)
            store(side_rows, row, load(side_rows, row) - value * inverse * pull)
            for other in range(entry, end):
                add_to(factor, assembly[assembled], value * inverse * load(entries, other))
                assembled += 1

        if not is_coupled or column_start[column] == column_start[column + 1]:
            continue
        for one in range(column_start[column], column_start[column + 1]):
            mean = load(scratch, column_design[one]) * inverse
            store(scratch, column_design[one], mean)
            store(column_border, one, mean)
            add_to(side_design, column_design[one], 0.0 - mean * pull)
        # The design's curvature is a variance about that mean. As a difference of two squares it
        # would lose all its digits.
        add_outer_product(column_start, column_design, column, scratch, 0, unlinked, schur)
        for at in range(bound_start[column], bound_start[column + 1]):
            if link_start[at] < link_start[at + 1]:
                curvature = load(dual, at) / (load(slack, at) + _DUAL_PROXIMAL * load(dual, at))
                scatter(link_start, link_design, links, at, spread(-sign[at]), scratch)
                add_outer_product(column_start, column_design, column, scratch, 0, curvature, schur)
                for one in range(column_start[column], column_start[column + 1]):
                    store(scratch, column_design[one], load(column_border, one))
        for one in range(column_start[column], column_start[column + 1]):
            store(scratch, column_design[one], 0.0)
        for entry in range(first, end):
            value = 0.0 - load(entries, entry)
            for one in range(column_start[column], column_start[column + 1]):
                add_to(row_border, from_columns[placed], value * load(column_border, one))
                placed += 1

    for row in range(len(row_weight)):
        lacking = load(row_residual, row)
        add_to(side_rows, row, lacking)
        lacking -= load(slack, bounds + row)
        violation = maximum(lacking, 0.0) if row_weight[row] else magnitude(lacking)
        at_stake += magnitude(load(dual, bounds + row)) * violation
        primal_error = maximum(primal_error, violation)
    found = (primal_cost, dual_cost, products, at_stake, primal_error, dual_error)
    for at in range(len(found)):
        store(measures, at, found[at])


@compiled_loop
def expand(
    sparsity: Sparsity,
    border: Border,
    numbers: Numbers,
    point: Point,
    work: Work,
    controls: Floats,
    d_design: Floats,
    is_predictor: bool,
    centring: Side,
    correction: Side,
    measures: Floats,
) -> None:
    """Complete a direction from its row duals, and measure how far it can be followed.

    The predictor also leaves what the corrector's right-hand side gains for each unit of target,
    and loses to the second-order term. The design parts of those must hold zeros.
    """
    bound_start, sign, entry_start, entry_row, link_start, link_design = sparsity
    column_start, column_design = border[:2]
    _, entries, _, links, row_weight = numbers
    _, slack, dual = point
    residual, cross, _, dual_residual, inverse_hessian, d_primal, d_row_dual, column_border = work
    (centring_rows, centring_design), (correction_rows, correction_design) = centring, correction
    target, second = load(controls, 0), load(controls, 1)
    bounds, is_coupled = len(sign), len(links) > 0
    primal_block = dual_block = by_primal = by_dual = by_both = spread(0.0)

    for row in range(len(row_weight)):
        at, over_z, product = bounds + row, spread(0.0), spread(0.0)
        if row_weight[row]:
            s, z, dz = load(slack, at), load(dual, at), load(d_row_dual, row)
            over_z = 1.0 / z
            ds = (target * row_weight[row] - s * z - second * load(cross, at) - s * dz) * over_z
            primal_block = maximum(primal_block, 0.0 - ds / s)
            dual_block = maximum(dual_block, 0.0 - dz * over_z)
            by_primal, by_dual, by_both = by_primal + z * ds, by_dual + s * dz, by_both + ds * dz
            if is_predictor:
                store(cross, at, ds * dz)
                product = load(cross, at)
        if is_predictor:
            store(centring_rows, row, row_weight[row] * over_z)
            store(correction_rows, row, product * over_z)

    for column in range(len(d_primal)):
        pull, inverse = 0.0 - load(dual_residual, column), load(inverse_hessian, column)
        for at in range(bound_start[column], bound_start[column + 1]):
            s, z = load(slack, at), load(dual, at)
            change = target - s * z - second * load(cross, at)
            pull += sign[at] * (change + z * load(residual, at)) / (s + _DUAL_PROXIMAL * z)
        for entry in range(entry_start[column], entry_start[column + 1]):
            pull += load(entries, entry) * load(d_row_dual, entry_row[entry])
        dy, to_centre, to_correct = inverse * pull, spread(0.0), spread(0.0)
        if is_coupled:
            dy -= dot(column_start, column_design, column_border, column, d_design)
        for at in range(bound_start[column], bound_start[column + 1]):
            s, z, room = load(slack, at), load(dual, at), sign[at] * dy - load(residual, at)
            if is_coupled:
                room += dot(link_start, link_design, links, at, d_design)
            ds, dz = _bound_direction(s, z, target - s * z - second * load(cross, at), room)
            over_product = -1.0 / (s * z)
            primal_block = maximum(primal_block, z * ds * over_product)
            dual_block = maximum(dual_block, s * dz * over_product)
            if not is_predictor:
                continue
            by_primal, by_dual, by_both = by_primal + z * ds, by_dual + s * dz, by_both + ds * dz
            store(cross, at, ds * dz)
            centre = 1.0 / (s + _DUAL_PROXIMAL * z)
            correct = centre * load(cross, at)
            to_centre, to_correct = to_centre + sign[at] * centre, to_correct + sign[at] * correct
            if is_coupled:
                scatter(link_start, link_design, links, at, centre, centring_design)
                scatter(link_start, link_design, links, at, correct, correction_design)
        if not is_predictor:
            store(d_primal, column, dy)
            continue
        to_centre, to_correct = 0.0 - to_centre, 0.0 - to_correct
        for entry in range(entry_start[column], entry_start[column + 1]):
            add_to(centring_rows, entry_row[entry], load(entries, entry) * inverse * to_centre)
            add_to(correction_rows, entry_row[entry], load(entries, entry) * inverse * to_correct)
        if is_coupled:
            scatter(column_start, column_design, column_border, column, to_centre, centring_design)
            scatter(
                column_start, column_design, column_border, column, to_correct, correction_design
            )
    found = (primal_block, dual_block, by_primal, by_dual, by_both)
    for at in range(len(found)):
        store(measures, at, found[at])


@compiled_loop
def blend(controls: Floats, centring: Floats, correction: Floats, side: Floats) -> None:
    """Turn the predictor's right-hand side into the corrector's."""
    target, second = load(controls, 0), load(controls, 1)
    for row in range(len(side)):
        add_to(side, row, target * load(centring, row) - second * load(correction, row))
