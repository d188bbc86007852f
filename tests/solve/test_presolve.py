"""The reductions and the dual repair, against HiGHS on seeded random programs."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse

from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.implied_bounds import price_changes
from h2decomp.solve.lp.presolve import Presolve, on_pattern, union_pattern

DESIGN = np.array([3.0])


def program_with_a_pair(seed, difference=0.0):
    """The columns: a decision, two opposite flows, a free variable, and three others."""
    random = np.random.default_rng(seed)
    matrix, cost = np.zeros((6, 7)), random.uniform(-2, 2, 7)
    matrix[:3, 1], matrix[:3, 4:] = random.uniform(-2, 2, 3), random.uniform(-2, 2, (3, 3))
    matrix[:3, 2], cost[2], matrix[0, 3] = -matrix[:3, 1], difference - cost[1], 1.5
    matrix[3, :2], matrix[4, [0, 2]], matrix[5, 0] = (-1, 2), (0.5, -1), 1
    return LinearProgram(
        cost=cost,
        offset=1.0,
        lower=np.array([0, 0, 0, -np.inf, 0, 0, -1]),
        upper=np.array([9, np.inf, 1, np.inf, 4, 4, 4]),
        is_integer=np.zeros(7, dtype=bool),
        matrix=scipy.sparse.csc_array(matrix),
        row_lower=np.array([1, -1, -np.inf, -np.inf, 0, -np.inf]),
        row_upper=np.array([1, 1, 2, 0, np.inf, 5]),
    )


def solved(program):
    solver = highs.new_highs()
    highs.load(solver, program.with_design_bounds(DESIGN, DESIGN))
    assert highs.run(solver) == highs.Outcome.kOptimal
    return solver.getObjectiveValue(), np.array(solver.getSolution().col_value)


@pytest.mark.parametrize("seed", range(30))
def test_a_reduced_program_has_the_same_optimum_and_gives_back_a_solution(seed):
    program = program_with_a_pair(seed)
    presolve = Presolve([program], 1)
    assert (presolve.columns.tolist(), presolve.design_rows.tolist()) == ([1, 4, 5, 6], [5])
    reduced, stays = presolve.reduced(program), np.isin(np.arange(7), presolve.columns)
    value, values = solved(
        replace(
            reduced,
            lower=np.where(stays, reduced.lower, 0),
            upper=np.where(stays, reduced.upper, 0),
        )
    )
    presolve.restore(program, values)
    assert [value, program.cost @ values + 1] == pytest.approx([solved(program)[0]] * 2)
    for least, at, most in (
        (program.row_lower, program.matrix @ values, program.row_upper),
        (program.lower, values, program.upper),
    ):
        assert ((least - 1e-7 <= at) & (at <= most + 1e-7)).all()


def test_a_pair_that_differs_in_one_scenario_is_not_merged():
    programs = [program_with_a_pair(0), program_with_a_pair(0, difference=1e-9)]
    assert Presolve(programs, 1).columns.tolist() == [1, 2, 4, 5, 6]


@pytest.mark.parametrize(("design", "fits"), [(-0.1, False), (0, True), (5, True), (5.1, False)])
def test_the_rows_that_presolve_leaves_out_are_still_checked(design, fits):
    program = program_with_a_pair(0)
    assert Presolve([program], 1).fits(program, np.array([design]), np.zeros(1)) is fits


def test_the_union_of_patterns_keeps_every_number():
    random, program = np.random.default_rng(0), program_with_a_pair(0)
    dense = random.normal(size=(3, 6, 7)) * (random.random((3, 6, 7)) < 0.3)
    matrices = [scipy.sparse.csc_array(one) for one in dense]
    union = union_pattern(matrices)
    assert union.nnz == dense.any(axis=0).sum()
    for matrix, truth in zip(matrices, dense, strict=True):
        aligned = on_pattern(replace(program, matrix=matrix), union).matrix
        assert np.array_equal(aligned.indices, union.indices)
        assert np.array_equal(aligned.toarray(), truth)


def test_a_reduced_cost_is_passed_along_a_chain_of_rows_to_a_bound():
    # y0 <= y1 and 2 y1 = y2, of which only y2 has an upper bound.
    matrix = scipy.sparse.csr_array([[-1.0, 1.0, 0.0], [0.0, 2.0, -1.0]])
    is_bounded, reduced = np.array([[1, 1, 1], [0, 0, 1]], dtype=bool), np.array([-3.0, 1.0, 0.0])
    changes = price_changes(matrix, np.array([False, True]), is_bounded, reduced)
    assert changes.tolist() == [3.0, -1.0]
    assert (reduced - matrix.T @ changes).tolist() == [0.0, 0.0, -1.0]


def test_what_no_row_bounds_is_paid_from_the_room_in_another_reduced_cost():
    matrix, is_bounded = scipy.sparse.csr_array([[1.0, -1.0]]), np.array([[True] * 2, [False] * 2])
    reduced = np.array([-0.5, 4.0])
    changes = price_changes(matrix, np.array([True]), is_bounded, reduced)
    assert (reduced - matrix.T @ changes).tolist() == [0.0, 3.5]
