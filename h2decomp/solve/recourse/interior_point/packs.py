"""One part of many scenarios, with its pieces four to a pack in the lanes of the compiled loops."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.recourse.interior_point import newton
from h2decomp.solve.recourse.interior_point.border import Border, border_of, links_of, no_links
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.parts import Part
from h2decomp.solve.recourse.interior_point.standard_form import Block, Point
from h2decomp.solve.recourse.interior_point.tables import CONTROLS, Measures, Tables, table
from h2decomp.solve.runtime.threads import on_threads

_NONE = np.zeros(0, dtype=np.int64)


class Packs:
    """The tables that packs exchange numbers through are slices of one array for all of them.

    Pieces of the same hours stand side by side, because they see the same decisions.
    """

    def __init__(self, part: Part, blocks: Sequence[Block], numbers: Ints, is_rest: bool) -> None:
        """`numbers` are the blocks' places in their system."""
        self.part, self.blocks, self.numbers = part, blocks, numbers
        self.size = len(blocks) * len(part.columns)
        count, own = -(-self.size // LANES), part.own_rows
        rows, constraints = own + part.ties.shape[1], part.constraints.shape[1]
        self.row_weight = blocks[0].form.barrier_weights[part.constraints[0, constraints - own :]]
        self.shared: dict[str, Floats] = {
            "dual": table(count, constraints + rows - own),
            "factor": table(count, len(part.cholesky.row)),
            "from_pieces": table(count, rows * is_rest),
            "ties": table(count, rows - own),
            "controls": table(count, len(CONTROLS)),
            "measures": table(count, len(Measures._fields)),
        } | {name: table(count, rows) for name in ("row_residual", "d_row_dual")}
        self.lane_numbers = np.full((count, LANES), -1)
        self.lane_numbers.ravel()[: self.size] = np.resize(numbers, self.size)
        self.packs: list[Pack] = []

    def fill(self, rights: Sequence[Floats], scale: Floats, inherited: "Packs | None") -> None:
        """Make the packs. A rest has a place for every decision that its scenarios' pieces see."""
        dense_rows = _NONE
        if inherited:
            dense_rows = np.unique(self.rows_of(inherited.part.ties[inherited.part.ties >= 0]))

        def pack(at: int) -> Pack:
            decisions = [_NONE]
            if inherited:
                own = self.lane_numbers[at][self.lane_numbers[at] >= 0]
                sees = np.isin(inherited.lane_numbers, own).any(axis=1)
                decisions += [inherited.packs[one].decisions for one in np.flatnonzero(sees)]
            return Pack(self, at, rights, scale, np.concatenate(decisions), dense_rows)

        self.packs = on_threads(pack, range(len(self.lane_numbers)))

    @cached_property
    def border_without_design(self) -> Border:
        return border_of(self.part, no_links(self.part), _NONE, _NONE)

    def rows_of(self, constraints: Ints) -> Ints:
        """The places among the own rows, of constraints of a part that is one piece."""
        own = self.part.constraints[0, len(self.part.sparsity.bound_sign) :]
        order = np.argsort(own)
        return np.asarray(order[own[order].searchsorted(constraints)])

    def lane_of(self, block: Ints | int, piece: Ints | int) -> tuple[Any, Any]:
        """The pack and the lane."""
        return np.divmod(piece * len(self.blocks) + block, LANES)

    def copy(self, block: int, point: Point, is_out: bool) -> None:
        """Copy a scenario's iterate out of the lanes into `point`, or the other way."""
        part = self.part
        for piece, places in enumerate(zip(part.columns, part.constraints, strict=True)):
            pack, lane = self.lane_of(block, piece)
            own = self.packs[pack].iterate
            for lanes, values, at in zip(own, point, (*places, places[1]), strict=True):
                if is_out:
                    values[at] = lanes[: len(at), lane]
                else:
                    lanes[: len(at), lane] = values[at]


class Pack:
    """Four pieces. A lane that is left over is empty, and takes no steps."""

    def __init__(
        self,
        group: Packs,
        at: int,
        rights: Sequence[Floats],
        scale: Floats,
        decisions: Ints,
        dense_rows: Ints,
    ) -> None:
        part = self._part = group.part
        self._row_weight = group.row_weight
        pieces, held = np.divmod(np.arange(group.size)[at * LANES :][:LANES], len(group.blocks))
        blocks = [group.blocks[one] for one in held]
        self.numbers: Ints = group.numbers[held]
        """Each lane's scenario."""

        def gathered(vectors: Sequence[Floats], places: Ints) -> Floats:
            lanes: Floats = table(places.shape[1])
            for lane, (vector, piece) in enumerate(zip(vectors, pieces, strict=True)):
                lanes[:, lane] = vector[places[piece]] * (places[piece] >= 0)
            return lanes

        if scale.any():
            links = links_of([one.linking for one in blocks], part.constraints[pieces], scale)
            self.decisions = np.union1d(np.flatnonzero(np.bincount(links.design)), decisions)
            self.border = border_of(part, links, self.decisions, dense_rows)
            link_values = table(len(links.values))
            link_values[:] = links.values
        else:
            self.border, self.decisions, link_values = group.border_without_design, _NONE, table(0)
        size, border = len(self.decisions), self.border
        width = size + part.ties.shape[1] + 1
        columns, constraints = part.columns.shape[1], part.constraints.shape[1]
        lengths = {
            ("primal", "dual_residual", "inverse_hessian", "d_primal"): columns,
            ("side", "centring", "correction"): len(part.cholesky.start) - 1,
            ("prices", "design_side", "design_centring", "design_correction", "price_change"): size,
        }
        self.tables = Tables(
            cost=gathered([one.cost for one in blocks], part.columns),
            entries=gathered([one.matrix.data for one in blocks], part.entries),
            right=gathered([rights[one] for one in held], part.constraints),
            links=link_values,
            slack=table(constraints),
            bound_residual=table(len(part.sparsity.bound_sign), kind=np.float32),
            cross=table(constraints, kind=np.float32),
            tie_border=table(part.ties.shape[1] * size),
            column_border=table(len(border.column_design)),
            row_border=table(len(border.row_design)),
            slots=table(int(border.slot.max(initial=0)) + width),
            schur=table(width * (width + 1) // 2),
            **{name: table(rows) for names, rows in lengths.items() for name in names},
            **{name: tables[at] for name, tables in group.shared.items()},
        )
        self.tables.slack[:] = self.tables.dual[:, len(held) :] = 1.0
        lower = self.decisions[np.array(np.tril_indices(size))]
        self.schur_places: Ints = lower[0] * len(scale) + lower[1]
        """Where each row of the table `schur` belongs in the matrix of all decisions."""

    @property
    def iterate(self) -> Point:
        return Point(self.tables.primal, self.tables.slack, self.tables.dual)

    def advance(self, design: Floats, d_design: Floats) -> None:
        part, own = self._part, self.decisions
        newton.advance(
            part.sparsity,
            part.cholesky,
            self.border,
            self._row_weight,
            self.tables,
            design[own],
            d_design[own],
        )

    def eliminate(self) -> None:
        newton.eliminate(self._part.cholesky, self.border, self._row_weight, self.tables)

    def aim(self) -> None:
        newton.aim(self._part.cholesky, self.border, self.tables)

    def expand(self, d_design: Floats, is_predictor: bool) -> None:
        part, own = self._part, d_design[self.decisions]
        newton.expand(
            part.sparsity,
            part.cholesky,
            self.border,
            self._row_weight,
            self.tables,
            own,
            is_predictor,
        )
