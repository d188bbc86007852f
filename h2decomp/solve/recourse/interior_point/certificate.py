"""From an inexact iterate to a valid cut and a checked cost. Nothing here trusts the iteration."""

from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.duality import Affine, rounding
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.implied_bounds import price_changes
from h2decomp.solve.lp.presolve import Presolve
from h2decomp.solve.problem import Cut
from h2decomp.solve.recourse.interior_point.standard_form import Block

ACCEPTED_GAP = 1e-6
"""The most by which a scenario's cost may lie above its cut, as a share of its whole cost."""
ACCEPTED_VIOLATION = 1e-7
"""The most by which a scaled constraint, whose terms are near 1, may be violated."""

# As a share of a reduced cost's terms. Simplex works to 1e-7.
_ROUNDING = 1e-10
# Larger terms, beside the costs, would leave too few digits in their sum.
_MOST_CANCELLATION = 1e5
# Beside a ray's largest price, smaller ones come from the costs and not from the conflict.
_NOT_IN_RAY, _LEAST_CONFLICT = 1e-7, 1e-6
_AT_BOUND = 1e-7
_DESIGN_ROUNDING = 1e-9


@dataclass(frozen=True)
class Priced:
    cut: Cut
    values: Floats | None
    """In the program's own units and columns; `None` if the design is infeasible."""
    is_vertex: bool = False

    def restored(
        self, presolve: Presolve, program: LinearProgram, design: Floats, typical: Floats
    ) -> "Priced | None":
        """With the design and what presolve removed, unless the design breaks a removed row."""
        if self.values is not None:
            if not presolve.fits(program, design, _DESIGN_ROUNDING * (np.abs(design) + typical)):
                return None
            self.values[: len(design)] = design
            presolve.restore(program, self.values)
        return self


def dual_bound(block: Block, duals: Floats, with_costs: bool = True) -> tuple[float, Floats] | None:
    """A lower bound on the scenario's cost that is affine in the design, by weak duality.

    The general rows keep their prices. The bounds' prices are then set so that every reduced cost
    is paid exactly. If a variable lacks the bound that this needs, and no row implies it, there is
    no valid cut.
    """
    form, weight = block.form, float(with_costs)
    prices = np.where(form.is_inequality, duals.clip(0), duals)
    prices[form.cvar_constraints] = 0.0
    on_bounds, on_rows = np.split(prices, [form.bound_count])
    is_bounded = np.zeros((2, len(block.cost)), dtype=bool)
    is_bounded[(form.bound_sign < 0).astype(np.intp), form.bound_columns] = True

    def reduced_costs() -> tuple[Floats, bool]:
        reduced = weight * block.cost - block.matrix.T @ on_rows
        unpaid = np.abs(reduced) * ~np.where(reduced > 0, is_bounded[0], is_bounded[1])
        if not unpaid.any():
            return reduced, True
        terms = weight * (1 + np.abs(block.cost)) + abs(block.matrix).T @ np.abs(on_rows)
        return reduced, bool((unpaid <= _ROUNDING * terms).all())

    reduced, is_paid = reduced_costs()
    if not is_paid:
        rows = slice(len(on_rows) - len(form.cvar_constraints[:1]))
        is_equality = ~form.is_inequality[form.bound_count :][rows]
        on_rows[rows] += price_changes(block.matrix[rows], is_equality, is_bounded, reduced)
        reduced, is_paid = reduced_costs()
    if not is_paid:
        return None
    needed = reduced[form.bound_columns] * form.bound_sign
    # Of several bounds on the side that is needed, each takes the share that it had.
    shares = np.where(needed > 0, on_bounds + 1e-100, 0.0)
    totals = np.bincount(form.bound_columns, shares, len(reduced))
    on_bounds[:] = needed * shares / np.where(totals > 0, totals, 1.0)[form.bound_columns]
    size, sizes = form.design_size, np.abs(prices)
    cut = Affine(
        prices @ block.right + weight * block.constant,
        weight * block.design_cost - (block.linking.T @ prices)[:size],
    )
    terms = Affine(sizes @ np.abs(block.right), (abs(block.linking).T @ sizes)[:size])
    most = _MOST_CANCELLATION * (1 + np.abs(block.cost).sum())
    if not terms.constant + terms.slope @ form.typical_design <= most:
        return None
    share = rounding(len(prices))
    errors = Affine(share * terms.constant, share * terms.slope)
    constant, slope = cut.lowered(errors, form.design_signs, form.typical_design)
    return float(constant) * block.cost_scale, slope * block.cost_scale


def optimality_cut(
    block: Block,
    design: Floats,
    design_cost: float,
    primal: Floats,
    duals: Floats,
    bound: tuple[float, Floats],
) -> Priced | None:
    """The scenario's cost and cut, if the iterate is feasible and optimal within the tolerances."""
    form, right = block.form, block.right_at(design)
    lacking = right[form.bound_count :] - block.matrix @ primal
    lacking = np.append(right[: form.bound_count], lacking)
    lacking[: form.bound_count] -= form.bound_sign * primal[form.bound_columns]
    violations = np.where(form.is_inequality, lacking.clip(0), np.abs(lacking))
    violations[form.cvar_constraints] = 0.0
    # What is violated is charged at its price, so that the cost errs on the high side.
    scaled = block.cost @ primal + block.design_cost @ design + block.constant
    cost = float(scaled + np.abs(duals) @ violations) * block.cost_scale
    lowest = bound[0] + float(bound[1] @ design)
    is_feasible = (violations <= ACCEPTED_VIOLATION * np.sqrt(form.row_lengths.clip(1))).all()
    size = abs(cost) + design_cost + block.cost_scale
    if not (is_feasible and abs(cost - lowest) <= ACCEPTED_GAP * size):
        return None
    return Priced(Cut(max(cost, lowest), *bound), _on_bounds(block, right, primal))


def feasibility_cut(block: Block, design: Floats, duals: Floats) -> Priced | None:
    """A Farkas certificate from duals that grow without limit, if they give one."""
    ray = duals / np.abs(duals).max()
    bound = dual_bound(block, np.where(np.abs(ray) > _NOT_IN_RAY, ray, 0.0), with_costs=False)
    if bound is None:
        return None
    constant, slope = bound
    terms = abs(constant) + np.abs(slope) @ np.abs(design) + block.cost_scale
    is_proof = constant + slope @ design > _LEAST_CONFLICT * terms
    return Priced(Cut(np.inf, constant, slope), None) if is_proof else None


def _on_bounds(block: Block, right: Floats, primal: Floats) -> Floats:
    """Unscaled values, with those that are at a bound but for the barrier put exactly on it."""
    form, signs = block.form, block.form.bound_sign
    slacks = signs * primal[form.bound_columns] - right[: form.bound_count]
    primal = primal.copy()
    for sign in (-1, 1):  # where a lower and an upper bound meet, the lower one is exact
        near = np.flatnonzero((slacks < _AT_BOUND) & (signs == sign))
        near = near[np.argsort(-slacks[near])]
        primal[form.bound_columns[near]] = sign * right[near]
    values = np.zeros(form.program_width + 1)
    values[form.columns] = primal * form.column_scale + 0.0
    return values[:-1]
