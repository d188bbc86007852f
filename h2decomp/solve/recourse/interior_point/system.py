"""The Newton equations of many scenarios, worked on by all threads.

Sums are taken in one order, whichever thread finishes first, so the threads never change a digit.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.recourse.interior_point.packs import Pack, Packs
from h2decomp.solve.recourse.interior_point.parts import Parts
from h2decomp.solve.recourse.interior_point.standard_form import Block, Point
from h2decomp.solve.recourse.interior_point.tables import (
    DUAL_STEP,
    MAXIMA,
    PRIMAL_STEP,
    SECOND_ORDER,
    TARGET,
    Measures,
    Reach,
)
from h2decomp.solve.recourse.interior_point.ties import Ties
from h2decomp.solve.runtime.threads import on_threads, threads_for

# In entries. A smaller pack is done before another thread has woken up.
_LEAST_SIZE_FOR_THREADS = 2_000


class Group(NamedTuple):
    """Scenarios of one standard form."""

    parts: Parts
    blocks: list[Block]


class System:
    """The scenarios are numbered in the order of their groups, and each has its own steps.

    A step calls `advance`, `direction`, `aim`, and `direction` again. Where the design moves, the
    caller solves for its direction from `schur` and `price_change`.
    """

    def __init__(self, groups: Sequence[Group], fixed: Floats, scale: Floats) -> None:
        """A decision is `fixed` plus its `scale` times the design that the methods are given."""
        self.blocks = [block for group in groups for block in group.blocks]
        self.is_active: Flags = np.ones(len(self.blocks), dtype=bool)
        """Packs are skipped once all their scenarios are switched off here."""
        self._size, self._d_design = len(scale), np.zeros(len(scale))
        self._pieces: list[Packs] = []
        self._rests: list[Packs] = []
        self._ties: list[Ties] = []
        self._remembered: list[tuple[Floats, Floats]] = []
        first = 0
        for parts, blocks in groups:
            numbers, first = first + np.arange(len(blocks)), first + len(blocks)
            rights = on_threads(lambda block: block.right_at(fixed), blocks)
            self._pieces.append(pieces := Packs(parts.pieces, blocks, numbers, is_rest=False))
            pieces.fill(rights, scale, None)
            if parts.rest:
                self._rests.append(rest := Packs(parts.rest, blocks, numbers, is_rest=True))
                rest.fill(rights, scale, pieces)
                self._ties.append(Ties(pieces, rest))
        self._all, self._is_predictor = self._pieces + self._rests, True

    def load(self, number: int, point: Point) -> None:
        """Put a scenario at a point. Its next steps must be zero."""
        self._copy(number, point, is_out=False)

    def point(self, number: int) -> Point:
        block = self.blocks[number]
        point = Point(np.empty(len(block.cost)), *np.empty((2, len(block.right))))
        self._copy(number, point, is_out=True)
        return point

    def forget_direction(self) -> None:
        """A step of zero along a direction that broke down would still spoil the point."""
        self._d_design = np.zeros(self._size)
        self._control(TARGET, 0.0)
        for pack in self._packs(self._all):
            own = pack.tables
            for values in (own.d_primal, own.d_row_dual, own.cross, own.bound_residual, own.slots):
                values.fill(0.0)

    def remember(self) -> None:
        """Keep a copy of the iterate, for `recall` to go back to."""
        if not self._remembered:
            self._remembered = [
                (one, np.empty_like(one)) for pack in self._packs(self._all) for one in pack.iterate
            ]
        on_threads(lambda pair: np.copyto(pair[1], pair[0]), self._remembered)

    def recall(self) -> None:
        for table, copy in self._remembered:
            table[:] = copy
        self.forget_direction()

    def excess_duals(self) -> Floats:
        """For each scenario the dual of its row of CVaR, which no piece owns, or else zero."""
        duals = np.zeros(len(self.blocks))
        for packs in self._all:
            row = packs.blocks[0].form.cvar_constraints[:1]
            for at in np.flatnonzero(packs.part.constraints[0] == row[0]) if len(row) else ():
                duals[packs.numbers] = packs.shared["dual"][:, at].ravel()[: len(packs.numbers)]
        return duals

    def advance(self, steps: Floats, design: Floats) -> Measures:
        """Take the primal and dual steps, and factor the equations at the new point."""

        def advance_and_eliminate(pack: Pack) -> None:
            pack.advance(design, self._d_design)
            pack.eliminate()

        self._control(PRIMAL_STEP, steps[0])
        self._control(DUAL_STEP, steps[1])
        self._run(self._rests, lambda pack: pack.advance(design, self._d_design))
        for ties in self._ties:
            ties.give_duals()
        self._run(self._pieces, advance_and_eliminate)
        for ties in self._ties:
            ties.add_equations()
        self._run(self._rests, Pack.eliminate)
        self._control(TARGET, 0.0)
        self._control(SECOND_ORDER, 0.0)
        self._is_predictor = True
        return Measures(*self._measured(len(Measures._fields)))

    def aim(self, targets: Floats | float) -> None:
        """Turn the predictor's equations into the corrector's, with a target for each product."""
        self._control(TARGET, targets)
        self._control(SECOND_ORDER, 1.0)
        self._is_predictor = False
        self._run(self._pieces, Pack.aim)
        for ties in self._ties:
            ties.add_sides()
        self._run(self._rests, Pack.aim)

    def direction(self, d_design: Floats) -> Reach:
        def expand(pack: Pack) -> None:
            pack.expand(d_design, self._is_predictor)

        self._d_design = d_design
        self._run(self._rests, expand)
        for ties in self._ties:
            ties.give_directions()
        self._run(self._pieces, expand)
        return Reach(*self._measured(len(Reach._fields)))

    def prices(self, weights: Floats) -> Floats:
        return self._on_design(weights, lambda pack: pack.tables.prices)

    def price_change(self, weights: Floats) -> Floats:
        return self._on_design(weights, lambda pack: pack.tables.price_change)

    def schur(self, weights: Floats) -> Floats:
        """The lower triangle of the weighted sum of the scenarios' Schur complements."""
        total = np.zeros((self._size, self._size))
        for pack in self._packs(self._all):
            own = (
                pack.tables.schur[: len(pack.schur_places), : len(pack.numbers)]
                @ weights[pack.numbers]
            )
            total.ravel()[pack.schur_places] += own
        return total

    def _on_design(self, weights: Floats, table_of: Callable[[Pack], Floats]) -> Floats:
        total = np.zeros(self._size)
        for pack in self._packs(self._all):
            total[pack.decisions] += table_of(pack)[:, : len(pack.numbers)] @ weights[pack.numbers]
        return total

    def _measured(self, count: int) -> Floats:
        found = np.zeros((count, len(self.blocks)))
        for packs in self._all:
            lanes = packs.shared["measures"][:, :count].transpose(1, 0, 2).reshape(count, -1)
            each = lanes[:, : packs.size].reshape(count, -1, len(packs.numbers))
            found[:-MAXIMA, packs.numbers] += each[:-MAXIMA].sum(axis=1)
            highest = each[-MAXIMA:].max(axis=1)
            found[-MAXIMA:, packs.numbers] = np.maximum(found[-MAXIMA:, packs.numbers], highest)
        return found

    def _control(self, row: int, values: Floats | float) -> None:
        each = np.append(np.broadcast_to(values, len(self.blocks)), 0.0)
        for packs in self._all:
            packs.shared["controls"][:, row] = each[packs.lane_numbers]

    def _run(self, groups: list[Packs], work: Callable[[Pack], None]) -> None:
        packs = self._packs(groups)
        if not self.is_active.all():
            packs = [pack for pack in packs if self.is_active[pack.numbers].any()]
        size = max((len(one.part.sparsity.entry_row) for one in groups), default=0)
        with threads_for(size, _LEAST_SIZE_FOR_THREADS):
            on_threads(work, packs)

    def _copy(self, number: int, point: Point, is_out: bool) -> None:
        for packs in self._all:
            if packs.numbers[0] <= number <= packs.numbers[-1]:
                packs.copy(number - packs.numbers[0], point, is_out)

    @staticmethod
    def _packs(groups: Iterable[Packs]) -> list[Pack]:
        return [pack for packs in groups for pack in packs.packs]
