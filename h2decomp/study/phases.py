"""Splits a project's life into phases, in each of which every year is alike."""

import re
from dataclasses import dataclass
from itertools import accumulate

from h2decomp.common.errors import InputError, refuse
from h2decomp.study.files import dotted, overrides_of, with_overrides
from h2decomp.study.green_presets import preset_values
from h2decomp.study.kilograms import key_in_mwh
from h2decomp.study.schema import Phase, Study

_MOST_YEARS = 100
_FOR_THE_WHOLE_LIFE = (
    *("format_version", "name", "currency", "risk", "solver", "finance", "phase", "policy"),
    *("compare", "green.subsidy_years", "offtake.kg_per_mwh", "electrolyser.module_mw"),
)


@dataclass(frozen=True)
class LifePhase:
    """A run of years with the same prices, rules and capacity."""

    name: str
    first_year: int
    """The first year of operation is year 1."""
    years: int
    expands: bool
    """Whether capacity can be added at its start. That is always so in the first phase."""
    weight: float
    """Its share of the project's discounted years."""
    study: Study
    """An ordinary study without phases or terms, which holds in each of its years."""
    table: str = ""
    """The name of its `[phase.NAME]` table, if it has one."""
    own_keys: tuple[str, ...] = ()
    """The study keys that its table sets."""
    ppa_terms_years: tuple[tuple[str, int], ...] = ()
    """The terms of the PPAs that are signed at its start."""

    def overrules(self, key: str) -> bool:
        """Whether its table sets this key, or a table that holds the key, or a part of the key."""
        return any(keys_overlap(key, own) for own in self.own_keys)


def whole_years(years: float) -> int:
    return max(round(years), 1)


def project_years(study: Study) -> int:
    """The years of operation."""
    if study.phase:
        return sum(one.years for one in study.phase.values())
    return study.finance.years or whole_years(study.electrolyser.lifetime_years)


def has_phases(study: Study) -> bool:
    """Whether the study has phases, or a subsidy or a PPA that ends before the project does."""
    return bool(study.phase) or len(phases_of(study)) > 1


def has_own_components(study: Study) -> bool:
    """Whether any phase runs the user's own code."""
    return any(phase.study.component for phase in phases_of(study))


def has_terms(study: Study) -> bool:
    """Whether the subsidy or a PPA has a term, be it shorter than the project or not."""
    return bool(study.green.subsidy_years or _ppa_ends(study, 1))


def phases_of(study: Study) -> list[LifePhase]:
    """The study's own phases, split again wherever the subsidy or a PPA ends."""
    life = project_years(study)
    _check(study, life)
    first_ends = {*_subsidy_end(study), *_ppa_ends(study, 1).values()}
    if not study.phase and all(year > life for year in first_ends):
        return [LifePhase("all years", 1, life, True, 1.0, study)]
    tables = study.phase or {"": Phase(years=life)}
    firsts = list(accumulate((one.years for one in tables.values()), initial=1))
    studies = [_study_in(name, one, study) for name, one in tables.items()]
    signings = [
        (first, own)
        for first, own, table in zip(firsts, studies, tables.values(), strict=False)
        if table.expand or first == 1
    ]
    ends = {end for first, own in signings for end in _ppa_ends(own, first).values()}
    phases = []
    for (name, table), first, own in zip(tables.items(), firsts, studies, strict=False):
        last = first + table.years - 1
        splits = ends | _subsidy_end(own)
        terms = {park: one.term_years for park, one in own.ppa.items() if one.term_years}
        no_terms = {f"ppa.{quoted(park)}.term_years": None for park in terms}
        starts = sorted({first, *(year for year in splits if first < year <= last)})
        for start, after in zip(starts, [*starts[1:], last + 1], strict=True):
            span = f"year {start}" if after - start == 1 else f"years {start}-{after - 1}"
            ended = _what_has_ended(study, own, signings, start)
            phases.append(
                LifePhase(
                    name=name if name and len(starts) == 1 else f"{name}, {span}".lstrip(", "),
                    first_year=start,
                    years=after - start,
                    expands=start == 1 or (table.expand and start == first),
                    weight=_discounted(study, start, after) / _discounted(study, 1, life + 1),
                    study=with_overrides(own, ended | no_terms | {"green.subsidy_years": None}),
                    table=name,
                    own_keys=tuple(_settings(table, study)),
                    ppa_terms_years=tuple(terms.items()),
                )
            )
    names = [one.name for one in phases]
    refuse(
        f"phase.{name}: is also the name of a part of another phase. Rename it."
        for name in tables
        if names.count(name) > 1
    )
    return phases


def _check(study: Study, life: int) -> None:
    if study.phase and life > _MOST_YEARS:
        raise InputError(f"phase: the years add up to {life}. Use at most {_MOST_YEARS} in all.")
    if study.phase and study.finance.years not in (None, life):
        raise InputError(
            f"finance.years: is {study.finance.years}, but the phases last {life} years. Leave it "
            "out, or change the years of a phase."
        )
    refuse(
        f"phase.{name}.set.{key}: holds for the project's whole life. Set it outside the phases."
        for name, table in study.phase.items()
        for key in dotted(table.set)
        if any(keys_overlap(key, fixed) for fixed in _FOR_THE_WHOLE_LIFE)
    )


def _settings(table: Phase, study: Study) -> dict[str, object]:
    """What a phase sets, and what follows from that."""
    settings: dict[str, object] = overrides_of(table, study)
    implied: dict[str, object] = {}
    if "scenarios.paths" in settings:  # the study's weights and test years are not this phase's
        implied |= {"scenarios.weights": [], "testing.scenarios": []}
    rules = preset_values(settings.get("green.preset"), study.offtake.kg_per_mwh)
    implied |= {f"green.{key}": value for key, value in rules.items()}
    kept = [key for key in implied if not any(keys_overlap(key, own) for own in settings)]
    return {key: implied[key] for key in kept} | settings


def _study_in(name: str, table: Phase, study: Study) -> Study:
    try:
        return with_overrides(study, {"phase": {}} | _settings(table, study))
    except InputError as error:
        place = f"phase.{name}.set"
        raise InputError(
            *(
                one.replace("--set ", f"{place}.", 1)
                if one.startswith("--set ")
                else f"{place}: {one.removeprefix('study: ')}"
                for one in error.problems
            )
        ) from None


def _ppa_ends(study: Study, signed_in: int) -> dict[str, int]:
    """For each PPA with a term, the first year without what was signed in that year."""
    return {name: signed_in + one.term_years for name, one in study.ppa.items() if one.term_years}


def _subsidy_end(study: Study) -> set[int]:
    """The first year without the subsidy, if one is paid and has a term."""
    term, is_paid = study.green.subsidy_years, study.green.subsidy or study.green.lower_tiers
    return {term + 1} if term and is_paid else set()


def _what_has_ended(
    whole: Study, own: Study, signings: list[tuple[int, Study]], year: int
) -> dict[str, object]:
    """The keys that take away the subsidy and the PPAs whose terms are over by this year."""
    changes: dict[str, object] = {}
    if whole.green.subsidy_years and year > whole.green.subsidy_years:
        changes |= {"green.subsidy": 0.0, "green.lower_tiers": []}
    for name in own.ppa:
        signed = [(first, one) for first, one in signings if first <= year and name in one.ppa]
        ends = [_ppa_ends(one, first).get(name, year + 1) for first, one in signed]
        key = f"ppa.{quoted(name)}.size_mwp"
        if signed and max(ends) <= year:
            changes[key] = 0.0
        elif any(signed[-1][0] < end <= year for end in ends):
            # A part has ended since the last chance to sign, so the least size cannot be kept.
            changes[f"{key}.min"] = 0.0
    return changes


def _discounted(study: Study, first: int, after: int) -> float:
    return float(sum((1 + study.finance.discount_rate) ** -year for year in range(first, after)))


def keys_overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one is a table that holds the other."""
    return all(a == b for a, b in zip(key_in_mwh(key), key_in_mwh(other), strict=False))


def quoted(name: str) -> str:
    """A name as a part of a dotted key."""
    return name if re.fullmatch(r"[\w-]+", name) else f'"{name}"'
