"""How many real years stand behind a result."""

from collections.abc import Mapping, Sequence

from h2decomp.common.errors import some_of
from h2decomp.common.text_tables import counted
from h2decomp.report.page import KeyFigure
from h2decomp.report.phrases import listed
from h2decomp.report.story import phases_or_whole
from h2decomp.results.plans import Evaluation, Performance
from h2decomp.scenarios.timeline import HOURS_A_YEAR

_MADE_UP = "SYNTHETIC ones: made-up data, for trials only."
NO_REAL_YEAR = f"No real year stands behind these figures, only {_MADE_UP}"


def real_years_figure(runs: Mapping[str, Evaluation]) -> KeyFigure:
    """It counts the years behind the first run, and tells of the others in its note."""
    (name, first), *later = runs.items()
    count = _count(first)
    unit = "short period" if count and first.hours < HOURS_A_YEAR else "year"
    short = f", of {first.hours:,} hours each" * (first.hours < HOURS_A_YEAR)
    notes = [f"{name.capitalize()}: {_origin(first)}{short}."]
    for name, one in later:
        is_source = {year.name for year in one.scenarios} <= set(first.source_years)
        origin = f"{_count(one)} of the same real years" if is_source else _origin(one)
        notes.append(f"{name.capitalize()}: {origin}.")
    label = "Real years behind " + ("the plan" if "planning" in runs else "it")
    return KeyFigure(f"{count:,}", f"{unit}{'s' * (count != 1)}", label, " ".join(notes))


def synthetic_alerts(sets: Mapping[str, Sequence[Performance]]) -> list[str]:
    made_up = [name for name, each in sets.items() if any(one.synthetic for one in each)]
    if not made_up:
        return []
    parts = (part for each in sets.values() for one in each for part in phases_or_whole(one))
    if all(part.synthetic for part in parts):
        return [NO_REAL_YEAR]
    return [f"The {listed(made_up)} years include {_MADE_UP}"]


def origin_of(which: str, *sets: Performance | None) -> list[str]:
    """A sentence on the real years behind the generated ones, or none if none is generated."""
    real = list(dict.fromkeys(year for one in sets if one for year in one.source_years))
    if not real:
        return []
    return [
        f"The {which} years were generated from {counted(len(real), 'real year')} "
        f"({some_of(real)}), and hold no crisis that the source lacks."
    ]


def _count(run: Evaluation) -> int:
    """Years that were supplied are taken to be real. Phases may share theirs."""
    if run.source_years:
        return len(run.source_years)
    if not run.phases:
        return 0 if run.synthetic else len({year.fingerprint for year in run.scenarios})
    real = (phase.name for phase in run.phases if not phase.synthetic)
    return max((sum(year.phase == name for year in run.scenarios) for name in real), default=0)


def _origin(run: Evaluation) -> str:
    count = f"{len(run.scenarios):,}"
    if run.source_years:
        return f"{count} generated from {some_of(run.source_years, 3)}"
    return f"{count} {'synthetic' if run.synthetic else 'supplied as data'}"
