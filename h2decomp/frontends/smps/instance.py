"""An SMPS instance as arrays: a scenario is a row of values, and its program is made on demand."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.frontends.smps.core import (
    CONSTANT,
    COST,
    ENTRY,
    LOWER,
    RANGE,
    RHS,
    UPPER,
    Core,
    Place,
)
from h2decomp.frontends.smps.files import files_of
from h2decomp.frontends.smps.periods import read_stages
from h2decomp.frontends.smps.stoch import read_laws
from h2decomp.solve.lp.highs import LinearProgram

MOST_LISTED = 100_000
"""Without a sample, every scenario is used, up to this many."""
_TO_MAXIMISE = "If it is meant to be maximised, add --sense maximise."


class Instance:
    def __init__(
        self, path: Path, note: Callable[[str], None], maximises: bool | None = None
    ) -> None:
        """`maximises` sets the sense, whatever the core file says."""
        core_file, time_file, self._stoch_file = files_of(path)
        core = Core(core_file, note)
        stages = read_stages(time_file, core)
        self._laws = read_laws(self._stoch_file, core, stages, note)
        self.maximises = _settled_sense(core, maximises, note)
        self.doubt_of_sense = None
        """What to add if the instance turns out to be unbounded."""
        if maximises is None and core.maximises is None:
            self.doubt_of_sense = (
                f"{core_file}: has no OBJSENSE, so it was minimised. {_TO_MAXIMISE}"
            )
        self._senses = np.array(core.senses, dtype="U1")
        order = np.argsort(~stages.is_first_column, kind="stable")
        names, rank = list(core.columns), order.argsort().tolist()
        self.design_names = [names[at] for at in order[: stages.is_first_column.sum()]]
        self._is_integer = np.isin(order, list(core.integers))

        # All of the program's numbers lie in one vector, so that a scenario is one assignment.
        random = [place for law in self._laws for place in law.places]
        entries = {place for place in (*core.values, *random) if place[0] == ENTRY}
        columns, rows = order.tolist(), range(len(core.senses))
        parts: list[list[Place]] = [
            *([(kind, -1, at) for at in columns] for kind in (COST, LOWER, UPPER)),
            *([(kind, at, -1) for at in rows] for kind in (RHS, RANGE)),
            [(CONSTANT, -1, -1)],
            sorted(entries, key=lambda place: (rank[place[2]], place[1])),
        ]
        places = {place: at for at, place in enumerate(one for part in parts for one in part)}
        self._numbers = np.array([core.value(place) for place in places])
        self._ends = np.cumsum([len(part) for part in parts[:-1]])
        self._random = np.array([places[place] for place in random], dtype=np.intp)
        self._entry_rows = np.array([row for _, row, _ in parts[-1]], dtype=np.int32)
        in_order = [rank[column] for _, _, column in parts[-1]]
        self._starts = np.searchsorted(in_order, np.arange(len(columns) + 1)).astype(np.int32)
        self.random_rows = None
        """The rows with a random side, if nothing else is random."""
        if all(kind in (RHS, RANGE) for kind, _, _ in random):
            self.random_rows = np.isin(rows, [row for _, row, _ in random])
        has_random_entries = any(kind == ENTRY for kind, _, _ in random)
        self._matrix = None if has_random_entries else self._matrix_of(self._numbers)

    @property
    def count(self) -> float:
        """The number of scenarios, which is infinite with a continuous law."""
        sizes = (math.inf if law.kind != "DISCRETE" else len(law.table) for law in self._laws)
        return math.prod(map(float, sizes))

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.design_names, self.maximises)).encode())
        own = self._numbers, self._random, self._entry_rows, self._starts, self._senses
        for part in (*own, self._is_integer):
            digest.update(part.tobytes())
        for law in self._laws:
            chances = b"" if law.probabilities is None else law.probabilities.tobytes()
            digest.update(law.kind.encode() + law.table.tobytes() + chances)
        return digest.hexdigest()

    def listed(self, held: Callable[[int], range]) -> tuple[list[str], Floats, Floats]:
        """The names and probabilities of all scenarios, and the values of those that are held."""
        if self.count > MOST_LISTED:
            many = "a continuous law" if self.count == math.inf else f"{self.count:,.7g} scenarios"
            raise InputError(
                f"{self._stoch_file}: has {many}, and at most {MOST_LISTED:,} scenarios can be "
                "listed. Draw a sample with --count N."
            )
        count = int(self.count)
        probabilities, rest, mine = np.ones(count), np.arange(count), held(count)
        values = [np.empty((len(mine), 0))]
        for law in reversed(self._laws):
            assert law.probabilities is not None
            rest, outcomes = np.divmod(rest, len(law.table))
            probabilities *= law.probabilities[outcomes]
            values.insert(0, law.table[outcomes[mine.start : mine.stop]])
        own_names = self._laws[0].names if len(self._laws) == 1 else None
        return own_names or numbered(count), probabilities, np.hstack(values)

    def sampled(self, held: range, seed: int, stream: int = 0) -> Floats:
        """The values of some independent draws. A draw depends only on the seeds and its number."""
        bits = np.random.PCG64([seed, stream])
        bits.advance(held.start * len(self._laws))
        shares = np.random.Generator(bits).random((len(held), len(self._laws)))
        drawn = (law.values_at(shares[:, at]) for at, law in enumerate(self._laws))
        return np.hstack([np.empty((len(held), 0)), *drawn])

    def program(self, values: Floats) -> LinearProgram:
        """One scenario, as a minimisation with the first stage's columns first."""
        numbers = self._numbers.copy()
        numbers[self._random] = values
        cost, lower, upper, side, span, constant, _ = np.split(numbers, self._ends)
        is_equation, has_span = self._senses == "E", ~np.isnan(span)
        # A range reaches away from the right-hand side. For an equation, its sign says which way.
        reach = np.where(has_span, np.abs(span), np.where(is_equation, 0.0, np.inf))
        goes_up = (self._senses == "G") | (is_equation & (span > 0))
        with np.errstate(invalid="ignore"):
            other = np.where(goes_up, side + reach, side - reach)
        other = np.where(np.isnan(other), np.where(goes_up, np.inf, -np.inf), other)
        program = LinearProgram(
            cost=cost,
            offset=-float(constant[0]),
            lower=lower,
            upper=upper,
            is_integer=self._is_integer,
            matrix=self._matrix_of(numbers) if self._matrix is None else self._matrix,
            row_lower=np.where(goes_up, side, other),
            row_upper=np.where(goes_up, other, side),
        )
        return replace(program, cost=-cost, offset=-program.offset) if self.maximises else program

    def _matrix_of(self, numbers: Floats) -> sparse.csc_array:
        shape = len(self._senses), len(self._is_integer)
        return sparse.csc_array((numbers[self._ends[-1] :], self._entry_rows, self._starts), shape)


def _settled_sense(core: Core, maximises: bool | None, note: Callable[[str], None]) -> bool:
    if maximises is not None:
        if core.maximises not in (None, maximises):
            sense = "maximised" if maximises else "minimised"
            note(f"{core.file.name}: the objective is {sense} as asked, against its OBJSENSE.")
        return maximises
    if core.maximises is None and (line := core.mention_of_maximum):
        note(
            f"{core.file.name}, line {line.number:,}: a comment speaks of maximising, but there is "
            f"no OBJSENSE, so the objective is minimised. {_TO_MAXIMISE}"
        )
    return bool(core.maximises)


def numbered(count: int) -> list[str]:
    return [f"scen{number}" for number in range(1, count + 1)]
