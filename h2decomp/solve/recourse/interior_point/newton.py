"""The compiled passes of a predictor-corrector step, each for a pack of four pieces at once.

Bounds are eliminated into a diagonal H, which leaves the normal equations `A inv(H) A' + s / z`
in the duals of the general rows; `s` is a slack and `z` its dual. A direction asks each product
`s z` to change by `target - s z - second * cross`. Here `cross` is the predictor's `ds dz`, and
`second` is 0 in the predictor and 1 in the corrector.

Memory is the limit. So each pass does all that it can while a column is at hand, and the
directions of slacks and bound duals are worked out again instead of being stored.
"""

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled_loop
from h2decomp.solve.recourse.interior_point import cholesky
from h2decomp.solve.recourse.interior_point.border import Border
from h2decomp.solve.recourse.interior_point.cholesky import (
    add_outer_product,
    clear,
    dot,
    inlined,
    loop,
    scatter,
)
from h2decomp.solve.recourse.interior_point.lanes import (
    Lanes,
    add_to,
    any_negative,
    load,
    magnitude,
    maximum,
    minimum,
    spread,
    square_root,
    store,
    where_positive,
)
from h2decomp.solve.recourse.interior_point.parts import Sparsity
from h2decomp.solve.recourse.interior_point.symbolic import Cholesky
from h2decomp.solve.recourse.interior_point.tables import (
    DUAL_STEP,
    PRIMAL_STEP,
    SECOND_ORDER,
    TARGET,
    Tables,
)

# Proximal terms. They keep the equations solvable where the LP has no interior, and leave its
# solution as it is. The primal one falls with a variable's size, so that large ones can still move.
_PRIMAL_PROXIMAL, _DUAL_PROXIMAL = 1e-6, 1e-9
# As a share of its target, no product of a slack and its dual falls below this.
_LEAST_PRODUCT = 0.1
# One that crosses zero keeps this share of its old value, and of how far it would have crossed.
_KEPT = 0.1
# The second-order term, in products. Beyond these, it says little of the step that will be taken.
_LEAST_CROSS, _MOST_CROSS = -10.0, 3.0


@inlined
def _bound_direction(s: Lanes, z: Lanes, change: Lanes, room: Lanes) -> tuple[Lanes, Lanes]:
    """`room` is what the slack gains if the bound is met exactly."""
    dz = (change - z * room) / (s + _DUAL_PROXIMAL * z)
    return room + _DUAL_PROXIMAL * dz, dz


@loop
def recentred(s: Lanes, z: Lanes, new_s: Lanes, new_z: Lanes, least: Lanes) -> tuple[Lanes, Lanes]:
    """Put a pair back inside after a step that took it to the boundary, or across.

    Among a million pairs a few always block the step: hours in which a limit is about to bind or
    to let go. To pass them one at a time takes hundreds of steps. So a step goes past them, and
    what this changes becomes a residual of those hours alone, which the next steps remove.
    """
    # All of these are in multiples of the old values.
    a, b, product = new_s / s, new_z / z, minimum(least / (s * z), 1.0)
    high, low = maximum(maximum(a, b), square_root(product)), minimum(a, b)
    raised = maximum(maximum(low, product / high), where_positive(low, 0.0, _KEPT * (1.0 - low)))
    s *= where_positive(a - b, high + raised - low, raised)
    return s, z * where_positive(a - b, raised, high)


@inlined
def _moved(s: Lanes, z: Lanes, ds: Lanes, dz: Lanes, least: Lanes) -> tuple[Lanes, Lanes]:
    new_s, new_z = s + ds, z + dz
    if any_negative(minimum(new_s, new_s * new_z - least)):
        return recentred(s, z, new_s, new_z, least)
    return new_s, new_z


@compiled_loop
def advance(
    sparsity: Sparsity,
    pattern: Cholesky,
    border: Border,
    row_weight: Floats,
    tables: Tables,
    design: Floats,
    d_design: Floats,
) -> None:
    """Take the step. At the new point, measure progress and set up the predictor's equations.

    `design` has taken its step already, and so have the duals of the ties. `row_weight` is that of
    each own row's barrier term, and 0 for an equality.
    """
    bound_start, sign, entry_start, entry_row = sparsity
    factor_start, assembly = pattern.start, pattern.assembly
    link_start, link_design, column_start, column_design, _, _, from_rows, from_columns = border[:8]
    cost, entries, right, links, primal, slack, dual, residual, cross = tables[:9]
    row_residual, dual_residual, inverse_hessian, d_primal, d_row_dual, factor = tables[9:15]
    side_rows, side_design, prices = tables.side, tables.design_side, tables.prices
    column_border, row_border = tables.column_border, tables.row_border
    schur, scratch, controls = tables.schur, tables.slots, tables.controls
    for total in (factor, row_border, side_design, schur, prices):
        clear(total)
    target, second = load(controls, TARGET), load(controls, SECOND_ORDER)
    primal_step, dual_step = load(controls, PRIMAL_STEP), load(controls, DUAL_STEP)
    least = _LEAST_PRODUCT * target
    bounds, is_coupled, assembled, placed = len(sign), len(design) > 0, 0, 0
    primal_cost = dual_cost = products = at_stake = unpaid = primal_error = dual_error = spread(0.0)

    for row in range(len(row_weight)):
        at, dz = bounds + row, load(d_row_dual, row)
        s, z, diagonal = load(slack, at), load(dual, at), spread(_DUAL_PROXIMAL)
        if row_weight[row]:
            change = target * row_weight[row] - s * z - second * load(cross, at)
            s, z = _moved(s, z, primal_step * (change - s * dz) / z, dual_step * dz, least)
            store(slack, at, s)
            diagonal += s / z
        else:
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
    for row in range(len(row_weight), len(side_rows)):
        store(row_residual, row, 0.0)
        store(side_rows, row, 0.0)
    for entry in range(len(from_rows)):
        store(row_border, from_rows[entry], load(links, link_start[bounds] + entry))

    for column in range(len(cost)):
        dy = load(d_primal, column)
        y = load(primal, column) + primal_step * dy
        store(primal, column, y)
        reduced_cost, pull, linked = load(cost, column), spread(0.0), 0
        hessian = _PRIMAL_PROXIMAL / (1.0 + magnitude(y))
        primal_cost += reduced_cost * y
        if bound_start[column] == bound_start[column + 1]:
            # A free variable gets the curvature of a bound as far away as it is large.
            hessian += target / (1.0 + y * y)
        unlinked = curvature_of_link = hessian
        for at in range(bound_start[column], bound_start[column + 1]):
            s, z = load(slack, at), load(dual, at)
            room, lacking = sign[at] * dy - load(residual, at), load(right, at) - sign[at] * y
            is_linked = is_coupled and link_start[at] < link_start[at + 1]
            if is_linked:
                room += dot(link_start, link_design, links, at, d_design)
                lacking -= dot(link_start, link_design, links, at, design)
            ds, dz = _bound_direction(s, z, target - s * z - second * load(cross, at), room)
            s, z = _moved(s, z, primal_step * ds, dual_step * dz, least)
            store(slack, at, s)
            store(dual, at, z)
            store(residual, at, lacking + s)
            curvature = z / (s + _DUAL_PROXIMAL * z)
            push = curvature * (load(residual, at) - s)
            hessian, pull = hessian + curvature, pull + sign[at] * push
            if is_linked:
                linked, curvature_of_link = linked + 1, curvature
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
        unpaid += magnitude(reduced_cost * y)
        dual_error, pull = maximum(dual_error, magnitude(reduced_cost)), pull - reduced_cost
        for entry in range(first, end):
            row, value = entry_row[entry], load(entries, entry)
            store(row_residual, row, load(row_residual, row) - value * y)
            store(side_rows, row, load(side_rows, row) - value * inverse * pull)
            for other in range(entry, end):
                add_to(factor, assembly[assembled], value * inverse * load(entries, other))
                assembled += 1

        if not linked:
            continue
        for one in range(column_start[column], column_start[column + 1]):
            mean = load(scratch, column_design[one]) * inverse
            store(scratch, column_design[one], mean)
            store(column_border, one, mean)
            add_to(side_design, column_design[one], 0.0 - mean * pull)
        # The design's curvature is a variance about that mean. As a difference of two squares it
        # would lose all its digits.
        weight = unlinked if linked > 1 else unlinked * hessian / curvature_of_link
        add_outer_product(column_start, column_design, column, scratch, 0, weight, schur)
        for at in range(bound_start[column], bound_start[column + 1] if linked > 1 else 0):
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

    found = (primal_cost, dual_cost, products, at_stake, unpaid, primal_error, dual_error)
    for at in range(len(found)):
        store(tables.measures, at, found[at])


@compiled_loop
def eliminate(pattern: Cholesky, border: Border, row_weight: Floats, tables: Tables) -> None:
    """Complete the rows' residuals and factor the equations. Any pieces must have been added."""
    own, measures = len(row_weight), tables.measures
    bounds, at_stake, error = len(tables.slack) - own, load(measures, 3), load(measures, 5)
    for row in range(own):
        lacking = load(tables.row_residual, row)
        add_to(tables.side, row, lacking)
        lacking -= load(tables.slack, bounds + row)
        violation = maximum(lacking, 0.0) if row_weight[row] else magnitude(lacking)
        at_stake += magnitude(load(tables.dual, bounds + row)) * violation
        error = maximum(error, violation)
    store(measures, 3, at_stake)
    store(measures, 5, error)
    cholesky.factorise(pattern, border, tables, 0.01 * _DUAL_PROXIMAL)
    cholesky.reduce_ties(pattern, border, tables)


@compiled_loop
def aim(pattern: Cholesky, border: Border, tables: Tables) -> None:
    """Turn the predictor's right-hand side into the corrector's, and pass it on."""
    target = load(tables.controls, TARGET)
    for total, centring, correction in (
        (tables.side, tables.centring, tables.correction),
        (tables.design_side, tables.design_centring, tables.design_correction),
    ):
        for row in range(len(total)):
            add_to(total, row, target * load(centring, row) - load(correction, row))
    if len(tables.prices) or len(tables.ties):
        cholesky.reduce_side(pattern, border, tables)


@inlined
def _cross(ds: Lanes, dz: Lanes, product: Lanes) -> Lanes:
    return minimum(maximum(ds * dz, _LEAST_CROSS * product), _MOST_CROSS * product)


@compiled_loop
def expand(
    sparsity: Sparsity,
    pattern: Cholesky,
    border: Border,
    row_weight: Floats,
    tables: Tables,
    d_design: Floats,
    is_predictor: bool,
) -> None:
    """Complete a direction from the design's and the ties', and measure how far it can go.

    The predictor also leaves the two parts by which the corrector's right-hand side differs.
    """
    bound_start, sign, entry_start, entry_row = sparsity
    link_start, link_design, column_start, column_design = border[:4]
    _, entries, _, links, _, slack, dual, residual, cross = tables[:9]
    _, dual_residual, inverse_hessian, d_primal, d_row_dual = tables[9:14]
    centring_rows, centring_design = tables.centring, tables.design_centring
    correction_rows, correction_design = tables.correction, tables.design_correction
    column_border, controls, measures = tables.column_border, tables.controls, tables.measures
    cholesky.solve(pattern, border, tables, d_design)
    if is_predictor:
        for total in (centring_rows, correction_rows, centring_design, correction_design):
            clear(total)
    target, second = load(controls, TARGET), load(controls, SECOND_ORDER)
    bounds, is_coupled = len(sign), len(d_design) > 0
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
                store(cross, at, _cross(ds, dz, s * z))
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
            store(cross, at, _cross(ds, dz, s * z))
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
    found = (by_primal, by_dual, by_both, primal_block, dual_block)
    for at in range(len(found)):
        store(measures, at, found[at])
