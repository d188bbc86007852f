"""The core file: one scenario's program in MPS.

HiGHS's reader does not serve here. It keeps neither the rows' types nor the names of the sets,
which a stoch file refers to, and it skips a bad line without saying which.
"""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from h2decomp.common.errors import InputError, some_of
from h2decomp.common.text_tables import counted
from h2decomp.frontends.smps.lines import Line, Section, read_sections

Place = tuple[str, int, int]
"""One number of the program: its kind, its row and its column. What does not apply is -1."""

COST, ENTRY, RHS, RANGE, LOWER, UPPER, CONSTANT = (
    "cost", "entry", "right-hand side", "range", "lower bound", "upper bound", "constant"
)  # fmt: skip
OBJECTIVE, DROPPED = -1, -2
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
BOUND = "bound"
_BOUNDS_WITH_VALUE = {
    "UP": [UPPER], "LO": [LOWER], "FX": [LOWER, UPPER], "UI": [UPPER], "LI": [LOWER]
}  # fmt: skip
_BOUNDS_WITHOUT_VALUE = {
    "FR": {LOWER: -np.inf, UPPER: np.inf},
    "MI": {LOWER: -np.inf},
    "PL": {UPPER: np.inf},
    "BV": {LOWER: 0.0, UPPER: 1.0},
}
_DEFAULTS = {UPPER: np.inf, RANGE: np.nan}


class Core:
    def __init__(self, file: Path, note: Callable[[str], None]) -> None:
        self.file, self._note = file, note
        self.maximises: bool | None = None
        """What OBJSENSE says, if there is one."""
        self.mention_of_maximum: Line | None = None
        """A comment such as `*SENSE:Maximize`, which is all that PuLP writes of the sense."""
        self.rows: dict[str, int] = {}
        """Each constraint's number, or `OBJECTIVE` or `DROPPED` for a row of type N."""
        self.senses: list[str] = []
        self.rows_before: dict[str, int] = {}
        """The number of constraints that come before each row."""
        self.columns: dict[str, int] = {}
        self.integers: set[int] = set()
        self.values: dict[Place, float] = {}
        self.set_names: dict[str, str] = {}
        """The name of the first set of each kind, which is the one that counts."""
        self.ignored_sets: dict[tuple[str, str], Line] = {}
        """The first line of each later set, by its kind and name."""
        self._objective: Section | None = None
        readers = {
            "NAME": self._read_name,
            "OBJSENSE": self._read_sense,
            "OBJNAME": self._read_objective_name,
            "ROWS": self._read_rows,
            "COLUMNS": self._read_columns,
            "RHS": self._read_sides,
            "RANGES": self._read_sides,
            "BOUNDS": self._read_bounds,
        }
        sections = read_sections(file, _SECTIONS, on_comment=self._read_comment)
        for section in sorted(sections, key=lambda one: one.name != "OBJNAME"):
            readers[section.name](section)
        if self._objective and OBJECTIVE not in self.rows.values():
            raise self._objective.header.fault(
                f"OBJNAME names {self._objective.words[0][:40]}, which is no row of type N. "
                "Check its spelling."
            )
        if OBJECTIVE not in self.rows.values() or not self.columns:
            raise InputError(f"{file}: has no objective or no columns. Add a row N, and COLUMNS.")
        self.has_dollar_names = any(name[0] == "$" for name in (*self.rows, *self.columns))
        self._apply_conventions()

    def value(self, place: Place) -> float:
        return self.values.get(place, _DEFAULTS.get(place[0], 0.0))

    def row(self, line: Line, name: str) -> int:
        if name not in self.rows:
            raise line.fault(f"{name[:40]} is no row of {self.file.name}. Check its spelling.")
        return self.rows[name]

    def column(self, line: Line, name: str) -> int:
        if name not in self.columns:
            raise line.fault(f"{name[:40]} is no column of {self.file.name}. Check its spelling.")
        return self.columns[name]

    def pairs(self, line: Line, first: int, kind: str, column: int = -1) -> dict[Place, float]:
        """The one or two pairs of a row and a value that a line has from its field `first`."""
        found = {}
        for at in range(first, len(line.words), 2):
            row = self.row(line, line.words[at])
            value = line.value(at + 1, may_be_infinite=kind != ENTRY and row >= 0)
            if row >= 0:
                found[kind, row, column] = value
            elif row == OBJECTIVE and kind != RANGE:
                found[COST if kind == ENTRY else CONSTANT, -1, column] = value
        return found

    def bounds(self, line: Line) -> dict[Place, float]:
        """A line of a type, a set's name that may be left out, a column, and often a value."""
        words, kind = line.words, line.words[0].upper()
        if kind in _BOUNDS_WITH_VALUE:
            line.expect((3, 4), f"{kind} SET COLUMN VALUE")
            name, ends = words[-2], dict.fromkeys(_BOUNDS_WITH_VALUE[kind], line.value(-1, True))
        elif kind in _BOUNDS_WITHOUT_VALUE:
            line.expect((2, 3, 4), f"{kind} SET COLUMN")
            name = words[2] if len(words) > 2 and words[2] in self.columns else words[1]
            ends = _BOUNDS_WITHOUT_VALUE[kind]
        else:
            known = ", ".join([*_BOUNDS_WITH_VALUE, *_BOUNDS_WITHOUT_VALUE])
            raise line.fault(f"the bound type {kind[:40]} cannot be read. Use one of {known}.")
        if ends.get(LOWER) == np.inf or ends.get(UPPER) == -np.inf:
            raise line.fault("no number lies within this bound. Correct its sign.")
        return {(end, -1, self.column(line, name)): value for end, value in ends.items()}

    def set_of_bound(self, line: Line) -> str | None:
        """The name of the set on a line that `bounds` has accepted, unless it is left out."""
        words = line.words
        has_no_value = words[0].upper() in _BOUNDS_WITHOUT_VALUE
        is_named = len(words) == 4 or (has_no_value and words[2:] and words[2] in self.columns)
        return words[1] if is_named else None

    def _read_comment(self, line: Line) -> None:
        if not self.mention_of_maximum and re.search("maximi[sz]", " ".join(line.words), re.I):
            self.mention_of_maximum = line

    def _read_name(self, section: Section) -> None:
        for line in section.lines:
            raise line.fault("this line is in no section. Put ROWS before it.")

    def _read_sense(self, section: Section) -> None:
        words = [word.upper() for word in section.words]
        if len(words) != 1 or words[0][:3] not in ("MIN", "MAX"):
            raise section.header.fault("OBJSENSE needs one word. Write MIN or MAX.")
        self.maximises = words[0].startswith("MAX")

    def _read_objective_name(self, section: Section) -> None:
        if len(section.words) != 1 or self._objective:
            raise section.header.fault("OBJNAME must name one row. Write it once, with that name.")
        self._objective = section

    def _read_rows(self, section: Section) -> None:
        has_objective = OBJECTIVE in self.rows.values()
        for line in section.lines:
            line.expect((2,), "TYPE ROW")
            sense, name = line.words[0].upper(), line.words[1]
            if sense not in ("N", "E", "L", "G"):
                raise line.fault(f"{sense[:40]} is no type of row. Use N, E, L or G.")
            if name in self.rows:
                raise line.fault(f"the row {name} comes twice. Rename one.")
            self.rows_before[name] = len(self.senses)
            if sense == "N":
                is_chosen = (
                    self._objective.words == [name] if self._objective else not has_objective
                )
                self.rows[name], has_objective = OBJECTIVE if is_chosen else DROPPED, True
            else:
                self.rows[name] = len(self.senses)
                self.senses.append(sense)

    def _read_columns(self, section: Section) -> None:
        is_integer = False
        for line in section.lines:
            line.expect((3, 5), "COLUMN ROW VALUE, with at most one more ROW VALUE")
            name, second, third = line.words[:3]
            if second.strip("'\"").upper() == "MARKER" and second not in self.rows:
                if (marker := third.strip("'\"").upper()) not in ("INTORG", "INTEND"):
                    raise line.fault(f"the marker {third[:40]} cannot be read. Use 'INTORG'.")
                is_integer = marker == "INTORG"
                continue
            column = self.columns.setdefault(name, len(self.columns))
            if is_integer:
                self.integers.add(column)
            self._add(line, self.pairs(line, 1, ENTRY, column))

    def _read_sides(self, section: Section) -> None:
        kind = RHS if section.name == "RHS" else RANGE
        for line in section.lines:
            line.expect((2, 3, 4, 5), "SET ROW VALUE, with at most one more ROW VALUE")
            values = self.pairs(line, has_set := len(line.words) % 2, kind)
            if not has_set or self._is_first_set(line, kind, line.words[0]):
                self._add(line, values)

    def _read_bounds(self, section: Section) -> None:
        lines = [(line, self.bounds(line), self.set_of_bound(line)) for line in section.lines]
        # A set with no values, only types such as FR, is no alternative to one that has them.
        for line in (line for line in section.lines if len(line.words) == 4):
            self._is_first_set(line, BOUND, line.words[1])
        restated = []
        for line, ends, name in lines:
            if (BOUND, name) in self.ignored_sets:
                continue
            if name and name != self.set_names.get(BOUND, name):
                self._note(
                    f"{self.file.name}: the bound set {name} has no values, so it is applied "
                    f"together with {self.set_names[BOUND]}."
                )
            if any(self.values.get(place, value) != value for place, value in ends.items()):
                restated.append(line.number)
            self.values |= ends
            if line.words[0].upper() in ("BV", "UI", "LI"):
                self.integers |= {column for _, _, column in ends}
        if restated:
            self._note(
                f"{self.file.name}, line {some_of(restated)}: this bound replaces an earlier one "
                "of the same column. HiGHS would keep the earlier one."
            )

    def _is_first_set(self, line: Line, kind: str, name: str) -> bool:
        if self.set_names.setdefault(kind, name) != name:
            self.ignored_sets.setdefault((kind, name), line)
        return self.set_names[kind] == name

    def _add(self, line: Line, values: dict[Place, float]) -> None:
        is_repeated = len(line.words) > 3 and line.words[-2] == line.words[-4]
        # A side may be stated twice if it is the same. Some readers add up repeated entries.
        if is_repeated or any(
            place in self.values and (place[0] in (ENTRY, COST) or self.values[place] != value)
            for place, value in values.items()
        ):
            raise line.fault("this value has been given before. Remove one of the two.")
        self.values |= values

    def _apply_conventions(self) -> None:
        """Solvers differ on these points, so each choice gets a note."""
        name, values, note = self.file.name, self.values, self._note
        if dropped := some_of(row for row, at in self.rows.items() if at == DROPPED):
            objective = next(row for row, at in self.rows.items() if at == OBJECTIVE)
            note(f"{name}: the objective is {objective}. Other rows N are ignored: {dropped}.")
        for (kind, ignored), line in self.ignored_sets.items():
            note(
                f"{name}, line {line.number:,}: the {kind} set {ignored} is ignored, because only "
                f"the first one, {self.set_names[kind]}, counts. Give them one name to use both."
            )
        if binary := list(self._without_bounds()):
            values |= {(UPPER, -1, column): 1.0 for column in binary}
            note(f"{name}: {counted(len(binary), 'integer column')} without bounds are binary.")
        negative = [
            column
            for (kind, _, column), value in values.items()
            if kind == UPPER and value < 0 and (LOWER, -1, column) not in values
        ]
        if negative:
            values |= {(LOWER, -1, column): -np.inf for column in negative}
            names = list(self.columns)
            note(
                f"{name}: an upper bound below 0 removes the lower bound of "
                f"{some_of(names[at] for at in negative)}, as in CPLEX. HiGHS and SCIP keep it at "
                "0, which is infeasible. Add a bound MI or LO to leave no doubt."
            )

    def _without_bounds(self) -> Iterator[int]:
        for column in self.integers:
            if self.values.keys().isdisjoint([(LOWER, -1, column), (UPPER, -1, column)]):
                yield column
