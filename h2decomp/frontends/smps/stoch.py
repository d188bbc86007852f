"""The stoch file: the random numbers of the core, as laws that are independent of each other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.frontends.smps.core import (
    BOUND,
    COST,
    ENTRY,
    LOWER,
    OBJECTIVE,
    RANGE,
    RHS,
    UPPER,
    Core,
    Place,
)
from h2decomp.frontends.smps.lines import Line, Section, read_sections
from h2decomp.frontends.smps.periods import Stages
from h2decomp.solve.probabilities import normalised

_MOST_TABLE_CELLS = 200_000_000
# Published files do not always spell the sets' names as their cores do.
_USUAL_NAMES = {RANGE: ("RANGE", "RNG"), RHS: ("RHS",)}
Outcome = dict[Place, float]


@dataclass(frozen=True)
class Law:
    """The joint distribution of some numbers of the core."""

    line: Line
    places: list[Place]
    kind: str
    """`DISCRETE`, `NORMAL` or `UNIFORM`."""
    table: Floats
    """A row for each outcome. A continuous law has two: its location, and its scale."""
    probabilities: Floats | None = None
    names: list[str] | None = None

    def values_at(self, shares: Floats) -> Floats:
        """Turn uniform draws from [0, 1) into draws of this law, a row for each."""
        if self.probabilities is not None:
            return self.table[np.cumsum(self.probabilities)[:-1].searchsorted(shares, "right")]
        if self.kind == "NORMAL":
            from scipy.special import ndtri

            shares = ndtri(np.maximum(shares, 2.0**-54))
        draws: Floats = self.table[0] + self.table[1] * shares[:, None]
        return draws


def read_laws(file: Path, core: Core, stages: Stages, note: Callable[[str], None]) -> list[Law]:
    reader, laws, owners = _Reader(core, note), [], dict[Place, Line]()
    by_name = {"INDEP": reader.independent, "BLOCKS": reader.blocks, "SCENARIOS": reader.scenarios}
    for section in read_sections(file, ("STOCH", "NAME", *by_name), core.has_dollar_names):
        if section.name not in by_name:
            for line in section.lines:
                raise line.fault(
                    f"this line is in no section. Start one with {', '.join(by_name)}."
                )
            continue
        kind, change = _options_of(section)
        laws += [_relative(law, change, core) for law in by_name[section.name](section, kind)]
    for law in laws:
        is_certain = law.kind == "DISCRETE" and (law.table == law.table[0]).all(axis=0)
        for place, is_same in zip(
            law.places, np.broadcast_to(is_certain, len(law.places)), strict=True
        ):
            if (owner := owners.setdefault(place, law.line)) is not law.line:
                raise law.line.fault(f"line {owner.number:,} draws the same number. Keep one.")
            if stages.is_first(place) and not is_same:
                raise law.line.fault(
                    f"this makes a {place[0]} of the first stage random, but that stage is known "
                    "in advance. Check the names, and where the second period starts."
                )
    return laws


def _options_of(section: Section) -> tuple[str, str]:
    changes = [word for word in section.options if word in ("REPLACE", "ADD", "MULTIPLY")]
    kinds = [word for word in section.options if word not in changes] or ["DISCRETE"]
    known = ["DISCRETE", *["NORMAL", "UNIFORM"] * (section.name == "INDEP")]
    if len(kinds) > 1 or len(changes) > 1 or kinds[0] not in known:
        raise section.header.fault(
            f"{' '.join(section.header.words)[:80]} cannot be read. Use {' or '.join(known)}, "
            "and then at most one of REPLACE, ADD and MULTIPLY."
        )
    return kinds[0], (changes or ["REPLACE"])[0]


def _relative(law: Law, change: str, core: Core) -> Law:
    """Apply ADD or MULTIPLY. A number that an outcome leaves out keeps the core's value."""
    base, table = np.array([core.value(place) for place in law.places]), law.table.copy()
    if change != "REPLACE" and not (np.isfinite(base).all() and not np.isinf(table).any()):
        raise law.line.fault(f"{change} needs finite values here and in the core. Use REPLACE.")
    if change == "MULTIPLY":
        table *= base
    elif change == "ADD":
        table[: None if law.kind == "DISCRETE" else 1] += base
    return replace(law, table=np.where(np.isnan(table), base, table))


class _Reader:
    def __init__(self, core: Core, note: Callable[[str], None]) -> None:
        self._core, self._note = core, note

    def independent(self, section: Section, kind: str) -> Iterator[Law]:
        """Lines of one number's value, perhaps its period, and a second parameter."""
        groups: dict[tuple[Place, ...], list[tuple[Line, float, float]]] = {}
        for line in section.lines:
            size = 4 if self._is_bound(line) else 3
            line.expect((size + 1, size + 2), "NAME ROW VALUE PERIOD PROBABILITY")
            if changed := self._outcome(replace(line, words=line.words[:size])):
                value = line.value(size - 1, may_be_infinite=kind == "DISCRETE")
                groups.setdefault(tuple(changed), []).append((line, value, line.value(-1)))
        for places, rows in groups.items():
            lines, values, seconds = zip(*rows, strict=True)
            if kind == "DISCRETE":
                outcomes = [dict.fromkeys(places, value) for value in values]
                yield self._discrete(list(lines), outcomes, list(seconds))
            else:
                yield _continuous(lines, list(places), kind, values[0], seconds[0])

    def blocks(self, section: Section, _: str) -> Iterator[Law]:
        """An outcome of a block lists only what differs from the block's first outcome."""
        groups: dict[str, list[tuple[Line, Outcome]]] = {}
        for head, changed in self._outcomes(section, "BL"):
            head.expect((3, 4), "BL BLOCK PERIOD PROBABILITY")
            earlier = groups.setdefault(head.words[1], [])
            earlier.append((head, (earlier[0][1] if earlier else {}) | changed))
        for group in groups.values():
            heads, outcomes = map(list, zip(*group, strict=True))
            yield self._discrete(heads, outcomes, [head.value(-1) for head in heads])

    def scenarios(self, section: Section, _: str) -> Iterator[Law]:
        """A scenario lists only what differs from its parent."""
        heads, known = [], dict[str, Outcome]()
        for head, changed in self._outcomes(section, "SC"):
            head.expect((4, 5), "SC SCENARIO PARENT PROBABILITY PERIOD")
            name, parent = head.words[1:3]
            if name in known:
                raise head.fault(f"the scenario {name[:40]} comes twice. Rename one.")
            if parent not in known and parent.strip("'\"").upper() != "ROOT":
                raise head.fault(f"the parent {parent[:40]} is no earlier scenario. Use ROOT.")
            heads.append(head)
            known[name] = known.get(parent, {}) | changed
        if heads:
            law = self._discrete(heads, list(known.values()), [head.value(3) for head in heads])
            yield replace(law, names=list(known))

    def _outcomes(self, section: Section, code: str) -> list[tuple[Line, Outcome]]:
        found: list[tuple[Line, Outcome]] = []
        for line in section.lines:
            if self._has_code(line, code):
                found.append((line, {}))
            elif not found:
                raise line.fault(f"this value belongs to no outcome. Put a line {code} before it.")
            else:
                found[-1][1].update(self._outcome(line))
        return found

    def _is_bound(self, line: Line) -> bool:
        return self._has_code(line, "UP", "LO", "FX")

    def _has_code(self, line: Line, *codes: str) -> bool:
        """A column may bear the name of a code, and its entries are not such lines."""
        words, core = line.words, self._core
        is_entry = words[0] in core.columns and len(words) > 1 and words[1] in core.rows
        return words[0].upper() in codes and not is_entry

    def _outcome(self, line: Line) -> Outcome:
        core, name = self._core, line.words[0]
        if self._is_bound(line):
            ends = core.bounds(line)
            self._refuse_ignored_set(line, BOUND, core.set_of_bound(line))
            return ends
        line.expect((3, 5), "NAME ROW VALUE, with at most one more ROW VALUE")
        kinds, column, outcome = self._kinds_of(line), core.columns.get(name, -1), Outcome()
        for at in range(1, len(line.words), 2):
            pair = replace(line, words=[name, *line.words[at : at + 2]])
            kind = kinds[0] if len(kinds) == 1 else self._likeliest(pair, kinds)
            outcome |= core.pairs(pair, 1, kind, column if kind == ENTRY else -1)
        return outcome

    def _kinds_of(self, line: Line) -> list[str]:
        """The kinds of number that the line's first word can stand for."""
        core, name = self._core, line.words[0]
        named = [kind for kind in _USUAL_NAMES if core.set_names.get(kind) == name]
        if name in core.columns:
            return [ENTRY, *named]
        if not named:
            for kind in _USUAL_NAMES:
                self._refuse_ignored_set(line, kind, name)
        elif all(kind in core.set_names for kind in _USUAL_NAMES):
            return named
        if kinds := [
            kind
            for kind, usual in _USUAL_NAMES.items()
            if name.upper() == core.set_names.get(kind, "").upper()
            or name.upper().startswith(usual)
        ]:
            return kinds
        raise line.fault(
            f"{name[:40]} is no column of {core.file.name}. Check its spelling, or write RHS for a "
            f"{RHS}, or start with UP for an {UPPER} or LO for a {LOWER}."
        )

    def _likeliest(self, pair: Line, kinds: list[str]) -> str:
        """One name may serve twice: JuMP calls both its right-hand sides and its ranges `rhs`."""
        core, name = self._core, pair.words[0]
        row, column = core.row(pair, pair.words[1]), core.columns.get(name, -1)
        entry = (COST, -1, column) if row == OBJECTIVE else (ENTRY, row, column)
        has_range = (RANGE, row, -1) in core.values
        fits = {
            ENTRY: entry in core.values,
            RANGE: has_range and not name.upper().startswith(_USUAL_NAMES[RHS]),
            RHS: True,
        }
        kind = next((kind for kind in kinds if fits[kind]), kinds[0])
        meanings = {ENTRY: "a column", RANGE: "the ranges", RHS: "the right-hand sides"}
        self._note(
            f"{pair.file.name}: {name} can mean {' or '.join(meanings[one] for one in kinds)}, and "
            f"is read as {meanings[kind]}{' where the core has such a number' * (kind != RHS)}. "
            "If that is wrong, give each its own name."
        )
        return kind

    def _refuse_ignored_set(self, line: Line, kind: str, name: str | None) -> None:
        if (kind, name) in (core := self._core).ignored_sets:
            raise line.fault(
                f"{name} is a second {kind} set of {core.file.name}, where only "
                f"{core.set_names[kind]} counts. Name that one, or remove it from the core."
            )

    def _discrete(self, lines: list[Line], outcomes: list[Outcome], chances: list[float]) -> Law:
        for line, chance in zip(lines, chances, strict=True):
            if not 0 <= chance <= 1:
                raise line.fault(f"the probability {chance:g} is not from 0 to 1. Correct it.")
        if (probabilities := normalised(np.array(chances))) is None:
            raise lines[0].fault(
                f"the probabilities of these {len(lines):,} outcomes add up to "
                f"{sum(chances):.8g}. Make their sum 1."
            )
        if abs(sum(chances) - 1) > 1e-9:
            self._note(
                f"{lines[0].file.name}: some probabilities add up to {sum(chances):.8g}, so each "
                "is divided by that."
            )
        places = list(dict.fromkeys(place for outcome in outcomes for place in outcome))
        if len(places) * len(outcomes) > _MOST_TABLE_CELLS:
            raise lines[0].fault("these outcomes hold too many numbers. Use fewer of them.")
        table = np.array([[one.get(place, np.nan) for place in places] for one in outcomes])
        return Law(lines[0], places, "DISCRETE", table, probabilities)


def _continuous(
    lines: tuple[Line, ...], places: list[Place], kind: str, first: float, second: float
) -> Law:
    if len(lines) > 1:
        raise lines[1].fault(f"line {lines[0].number:,} draws the same number. Keep one.")
    if kind == "NORMAL" and second < 0:
        raise lines[0].fault(
            f"the variance {second:g} is below 0. Give the mean, then the variance."
        )
    if kind == "UNIFORM" and second < first:
        raise lines[0].fault("the upper end is below the lower end. Swap them.")
    scale = np.sqrt(second) if kind == "NORMAL" else second - first
    return Law(lines[0], places, kind, np.repeat([[first], [scale]], len(places), axis=1))
