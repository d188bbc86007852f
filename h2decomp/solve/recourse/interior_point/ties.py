"""Passing numbers between the pieces of cut scenarios and their rest."""

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.packs import Pack, Packs
from h2decomp.solve.recourse.interior_point.symbolic import Cholesky


class Ties:
    """Each piece has a copy of the rows that tie it to others. The rest owns those rows."""

    def __init__(self, pieces: Packs, rest: Packs) -> None:
        self._pieces, self._rest, part = pieces, rest, pieces.part
        own, rows = part.own_rows, np.where(part.ties < 0, -1, rest.rows_of(part.ties.clip(0)))
        piece, tie = np.nonzero(rows >= 0)
        self._places = {
            (mine, theirs): self._paired(mine, theirs, piece, first + tie, start + rows[piece, tie])
            for mine, first, theirs, start in (
                ("row_residual", own, "row_residual", 0),
                ("ties", 0, "from_pieces", 0),
                ("ties", 0, "d_row_dual", 0),
                ("dual", part.constraints.shape[1], "dual", len(rest.part.sparsity.bound_sign)),
            )
        }
        entries = np.arange(part.cholesky.start[own], len(part.cholesky.row))
        ends = np.sort([rows[:, one[entries] - own] for one in _ends(part.cholesky)], axis=0)
        piece, entry = np.nonzero(ends[0] >= 0)
        columns, others = _ends(rest.part.cholesky)
        height = len(rest.part.cholesky.start)
        found = (columns * height + others).searchsorted((ends[0] * height + ends[1])[piece, entry])
        self._places["factor", "factor"] = self._paired(
            "factor", "factor", piece, entries[entry], found
        )

        self._borders: list[tuple[Floats, Ints, Floats, Ints]] = []
        for block in range(len(pieces.blocks)):
            whole, whole_lane = rest.lane_of(block, 0)
            for piece_number, its_rows in enumerate(rows):
                pack, lane = pieces.lane_of(block, piece_number)
                self._join(pieces.packs[pack], lane, rest.packs[whole], whole_lane, its_rows)

    def add_equations(self) -> None:
        for name in ("row_residual", "factor"):
            self._add(name, name)
        for source, mine, target, theirs in self._borders:
            target[theirs] += source[mine]
        self.add_sides()

    def add_sides(self) -> None:
        self._rest.shared["from_pieces"].fill(0.0)
        self._add("ties", "from_pieces")

    def give_duals(self) -> None:
        self._give("dual", "dual")

    def give_directions(self) -> None:
        self._give("ties", "d_row_dual")

    def _add(self, mine: str, theirs: str) -> None:
        source, target = self._places[mine, theirs]
        values = self._pieces.shared[mine].ravel()[source]
        np.add.at(self._rest.shared[theirs].ravel(), target, values)

    def _give(self, mine: str, theirs: str) -> None:
        target, source = self._places[mine, theirs]
        self._pieces.shared[mine].ravel()[target] = self._rest.shared[theirs].ravel()[source]

    def _paired(
        self, mine: str, theirs: str, piece: Ints, row: Ints, their_row: Ints
    ) -> tuple[Ints, Ints]:
        """The flat places of the same numbers in two shared tables, for every scenario."""
        blocks = np.arange(len(self._pieces.blocks))[:, None]

        def flat(packs: Packs, name: str, piece: Ints, row: Ints) -> Ints:
            pack, lane = packs.lane_of(blocks, piece)
            return np.ravel((pack * packs.shared[name].shape[1] + row) * LANES + lane)

        return flat(self._pieces, mine, piece, row), flat(self._rest, theirs, 0 * piece, their_row)

    def _join(self, pack: Pack, lane: int, whole: Pack, whole_lane: int, rows: Ints) -> None:
        if size := len(pack.decisions):
            ties = np.flatnonzero(rows >= 0)[:, None]
            mine = (ties * size + np.arange(size)) * LANES + lane
            theirs = whole.border.row_start[rows[ties]] + whole.decisions.searchsorted(
                pack.decisions
            )
            tables = pack.tables.tie_border.ravel(), whole.tables.row_border.ravel()
            self._borders.append((tables[0], mine, tables[1], theirs * LANES + whole_lane))


def _ends(factor: Cholesky) -> tuple[Ints, Ints]:
    """The column and the row of each entry."""
    columns = np.repeat(np.arange(len(factor.start) - 1), np.diff(factor.start))
    return columns, factor.row.astype(np.int64)
