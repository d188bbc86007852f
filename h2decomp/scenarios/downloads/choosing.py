"""Choosing one of a table's series: by its exact name, a known alias, or whole words of it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from h2decomp.common.errors import InputError, some_of
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.names import spaced, squashed, without_unit, words_of
from h2decomp.scenarios.downloads.portals import AREA_NAMES, Portal
from h2decomp.scenarios.downloads.units import kind_in
from h2decomp.scenarios.tables.sheet import Column, Sheet

_NAMES_SHOWN = 20
_AREA_CODE = re.compile(r"(at|be|ch|cz|de|dk|es|fi|fr|gb|hu|it|lu|nl|no|pl|pt|se|si)+\d?")
# Words that say what a series measures, and so leave its area as it is.
_PLAIN_WORDS = re.compile(
    r"\w*(prices?|preise?)|prix|precio|pris|spot|elspot|day|ahead|dayahead|da|au[ck]tion|market"
    r"|wholesale|electricity|power|hourly|values?|bzn|zone|area|epex|eur|euro|usd|gbp|dkk|nok|sek"
    r"|ct|per|[kmg]wh?e?|wind|solar|pv|onshore|offshore|profile|cf|load|demand|generation|actual"
    r"|entsoe|transparency|\d+"
)
_NO_SPACES_BETWEEN_WORDS = re.compile(r"[\u3040-\u9fff]")


class SeveralSeriesError(InputError):
    """The table holds several series, and the user has to pick one."""


@dataclass(frozen=True)
class Candidate:
    """One series of a table: a column, and the rows of it that belong to the series."""

    labels: tuple[str, ...]
    """What the key columns of a long table say in these rows."""
    header: str
    column: Column
    rows: Sequence[int]
    """Empty if the column has no values."""
    shared: tuple[str, ...] = ()
    """The labels that all rows of the table have."""
    unit_label: str = ""

    @property
    def name(self) -> str:
        return " ".join([*self.labels, self.header])

    @property
    def parts(self) -> tuple[str, ...]:
        header = self.column.header
        return (*self.labels, *self.shared, self.header, header, without_unit(header))


def choose_series(
    candidates: list[Candidate], sheet: Sheet, portal: Portal, context: ReadContext
) -> Candidate:
    wanted, file = context.download.column, sheet.file
    picks = offered = [one for one in candidates if one.rows]
    if not offered:
        raise InputError(
            f"{file}: no column has a header and numbers. Give the series a header, and "
            "write its numbers without a unit."
        )
    is_exact = True
    if wanted:
        matches = _named_exactly(candidates, wanted)
        is_exact, matches = bool(matches), matches or _holding_the_words(candidates, wanted)
        if not (picks := [one for one in matches if one.rows]):
            cause = f"{wanted!r} has no values" if matches else f"no series matches {wanted!r}"
            raise InputError(f"{file}: {cause}. {_choices(offered, context)}")
    picks = _usual(picks, sheet, portal, context)
    if len(picks) > 1:
        raise SeveralSeriesError(
            f"{file}: has {len(picks):,} columns or series that could be meant. "
            + _choices(picks, context)
        )
    [pick] = picks
    if wanted and not is_exact:
        if _is_another_area(pick, wanted):
            raise InputError(
                f"{file}: no series is named {wanted!r}, and {pick.name!r} may be something else. "
                + _choices(offered, context)
            )
        if len(offered) > 1:
            context.notes.append(f"{file.name}: took {pick.name} for {wanted!r}.")
    return pick


def _named_exactly(candidates: list[Candidate], wanted: str) -> list[Candidate]:
    key = squashed(wanted)
    rows = ([squashed(name) for name in names] for names in AREA_NAMES)
    aliases = next((names for names in rows if key in names), [])
    tests: list[Callable[[Candidate], bool]] = [
        lambda one: wanted.strip().lower() in (one.name.lower(), one.column.header.lower()),
        lambda one: wanted.strip().lower() in map(str.lower, one.parts),
        lambda one: bool(key) and key in map(squashed, (one.name, *one.parts)),
        lambda one: any(squashed(part) in aliases for part in one.parts),
    ]
    return next(filter(None, (list(filter(test, candidates)) for test in tests)), [])


def _holding_the_words(candidates: list[Candidate], wanted: str) -> list[Candidate]:
    """Return the series whose names hold every word. Those with more labels in full come first."""
    words = set(words_of(wanted))
    unspaced = {word for word in words if _NO_SPACES_BETWEEN_WORDS.search(word)}

    def holds(one: Candidate) -> bool:
        own = {word for part in one.parts for word in (*words_of(part), *spaced(part).split())}
        return words - unspaced <= own and all(word in squashed(one.name) for word in unspaced)

    def parts_in_full(one: Candidate) -> int:
        parts = map(words_of, (*one.labels, without_unit(one.column.header)))
        return sum(bool(part) and set(part) <= words for part in parts)

    matches = [one for one in candidates if words and holds(one)]
    matches = [one for one in matches if one.rows] or matches
    most = max(map(parts_in_full, matches), default=0)
    return [one for one in matches if parts_in_full(one) == most]


def _is_another_area(pick: Candidate, wanted: str) -> bool:
    """Return whether an area's code is only part of a name, as in `Neighbours of DE/LU`."""
    if not _AREA_CODE.fullmatch(squashed(wanted)):
        return False
    words = set(words_of(wanted))
    parts = (set(spaced(part).split()) for part in pick.parts)
    return not any(
        words <= part and all(map(_PLAIN_WORDS.fullmatch, part - words - {"lu"})) for part in parts
    )


def _usual(
    picks: list[Candidate], sheet: Sheet, portal: Portal, context: ReadContext
) -> list[Candidate]:
    """Narrow the series to the portal's usual one, or else to the only one of the wanted kind."""
    usual = [one for one in picks if portal.is_usual_column(one.column.header)]
    if portal.without_column and not usual:
        raise InputError(f"{sheet.file}: {portal.without_column}.")
    picks = usual or picks
    is_usual_label = re.compile(portal.label, re.IGNORECASE).fullmatch
    labelled = [one for one in picks if any(map(is_usual_label, one.labels))]
    # The usual label picks a variant of a series, and never one place among several.
    if {one.labels[:1] for one in labelled} == {one.labels[:1] for one in picks} or all(
        is_usual_label(one.labels[0]) for one in labelled
    ):
        picks = labelled or picks
    fitting = [one for one in picks if context.kind and kind_in(one.column.header) is context.kind]
    if len(picks) > 1 and len(fitting) == 1:
        context.notes.append(f"{sheet.file.name}: took {fitting[0].name}, as its name fits best.")
        return fitting
    return picks


def _choices(picks: list[Candidate], context: ReadContext) -> str:
    names = some_of((repr(pick.name) for pick in picks), _NAMES_SHOWN)
    return f"Pick one with {context.setting('column', 'NAME')}; whole words will do: {names}."
