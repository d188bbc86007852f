"""The time file: which rows and columns of the core belong to the first stage."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Flags
from h2decomp.common.errors import InputError, some_of
from h2decomp.frontends.smps.core import ENTRY, Core, Place
from h2decomp.frontends.smps.lines import Line, Section, read_sections


@dataclass(frozen=True)
class Stages:
    is_first_row: Flags
    is_first_column: Flags

    def is_first(self, place: Place) -> bool:
        """A matrix entry goes with its row. The objective's constant may be random."""
        _, row, column = place
        if row >= 0:
            return bool(self.is_first_row[row])
        return column >= 0 and bool(self.is_first_column[column])


def read_stages(file: Path, core: Core) -> Stages:
    known = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")
    sections = read_sections(file, known, core.has_dollar_names)
    periods = [line for one in sections if one.name == "PERIODS" for line in one.lines]
    listings = [one for one in sections if one.name in ("ROWS", "COLUMNS")]
    if len(periods) != 2:
        names = some_of(line.words[-1] for line in periods)
        raise InputError(
            f"{file}: has {len(periods)} periods{f' ({names})' if periods else ''}, but only "
            "instances with two stages can be solved. Merging stages would solve another problem."
        )
    stages = _explicit(periods, listings, core) if listings else _implicit(periods, core)
    if stages.is_first_column.all() or not stages.is_first_column.any():
        raise periods[1].fault("one of the two stages has no columns. Check where this one starts.")
    for (kind, row, column), value in core.values.items():
        if kind == ENTRY and value and stages.is_first_row[row] > stages.is_first_column[column]:
            row_name = next(name for name, at in core.rows.items() if at == row)
            raise periods[1].fault(
                f"the first-stage row {row_name} holds the second-stage column "
                f"{list(core.columns)[column]}. Check where the second period starts."
            )
    return stages


def _implicit(periods: list[Line], core: Core) -> Stages:
    """Each period names its first column and its first row."""
    for line in periods:
        line.expect((3,), "COLUMN ROW PERIOD")
        core.row(line, line.words[1])
    first, second = periods
    if core.column(first, first.words[0]) or core.rows_before[first.words[1]]:
        raise first.fault("the first period must start at the core's first column and row.")
    return Stages(
        np.arange(len(core.senses)) < core.rows_before[second.words[1]],
        np.arange(len(core.columns)) < core.column(second, second.words[0]),
    )


def _explicit(periods: list[Line], listings: list[Section], core: Core) -> Stages:
    """Every row and every column names its period."""
    names = [line.words[-1] for line in periods]
    stages = {"ROWS": np.full(len(core.senses), -1), "COLUMNS": np.full(len(core.columns), -1)}
    for section in listings:
        find = core.row if section.name == "ROWS" else core.column
        for line in section.lines:
            line.expect((2,), "NAME PERIOD")
            if line.words[1] not in names:
                raise line.fault(f"{line.words[1][:40]} is no period. Use {' or '.join(names)}.")
            if (at := find(line, line.words[0])) >= 0:
                stages[section.name][at] = names.index(line.words[1])
    for section_name, known in (("ROWS", core.rows), ("COLUMNS", core.columns)):
        unlisted = (name for name, at in known.items() if at >= 0 and stages[section_name][at] < 0)
        if missing := some_of(unlisted):
            raise periods[0].fault(f"no period is given for {missing}. Add to {section_name}.")
    return Stages(stages["ROWS"] == 0, stages["COLUMNS"] == 0)
