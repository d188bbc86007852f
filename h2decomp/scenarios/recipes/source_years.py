"""The years that a recipe starts from: its downloads, or its folders, with or without a study."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.notes import Notes
from h2decomp.scenarios.dataset import ScenarioData, ScenarioInfo, SetMetadata, series_roles
from h2decomp.scenarios.describe.weekly_pattern import weekly_pattern_score
from h2decomp.scenarios.downloads.importing import import_years
from h2decomp.scenarios.folders.calendar import timelines_of
from h2decomp.scenarios.folders.listing import list_folder, read_weights, series_of
from h2decomp.scenarios.folders.manifest import KINDS, Manifest
from h2decomp.scenarios.generators.contract_demand import with_contracts
from h2decomp.scenarios.recipes.schema import Recipe
from h2decomp.scenarios.scenario import distinct_names
from h2decomp.scenarios.tables.table import (
    CAPACITY_FACTOR,
    DEMAND,
    PRICE,
    SeriesKind,
    Table,
    kind_named,
    read_table,
)
from h2decomp.scenarios.timeline import year_in
from h2decomp.study.files import load_study
from h2decomp.study.schema import Calendar, Study

_NAME_THE_STUDY = "Name the study that reads the folder, with --study"


def source_years(recipe: Recipe, notes: Notes) -> ScenarioData:
    if recipe.sets:
        study = load_study(recipe.study) if recipe.study else None
        folders = [Path(folder) for folder in recipe.sets]
        years = _stacked([_folder(one, study, recipe.timezone, notes) for one in folders], folders)
    elif recipe.downloads:
        years = import_years(recipe, notes)
    else:
        raise InputError(
            "there are no years to start from. Give a recipe, or a set with --from DIR, or a "
            "download to import with --price FILE."
        )
    if recipe.contract and years.metadata.positions(DEMAND):
        notes.note("The recipe's contract takes the place of the source's demand.")
    return with_contracts(years, recipe.contract)


def years_of(
    tables: dict[Path, tuple[SeriesKind, Table]],
    manifest: Manifest | None,
    calendar: Calendar | None,
    zone: str,
    notes: Notes,
) -> ScenarioData:
    """Tables of one shape as equally likely years. The first table dates them."""
    lead = next(iter(tables.values()))[1]
    hours, recorded = (
        lead.values.shape[1],
        {s.name: s for s in manifest.scenarios} if manifest else {},
    )
    kinds = {file.stem: kind for file, (kind, _) in tables.items()}
    labels = [
        ScenarioInfo(name, year=recorded[header].year if header in recorded else year_in(header))
        for name, header in zip(distinct_names(lead.headers), lead.headers, strict=True)
    ]
    is_zone_known = bool(calendar or lead.has_utc_offset or (manifest and manifest.timezone))
    metadata = SetMetadata(
        kinds, labels, hours, is_zone_known, bool(manifest and manifest.is_generated)
    )
    years = ScenarioData(metadata, np.stack([table.values for _, table in tables.values()], axis=1))
    timelines, by_header = (
        timelines_of(lead.headers, hours, lead.timeline, manifest, one)
        for one in (
            calendar or Calendar(timezone=zone),
            calendar or Calendar(timezone=zone, year_from_header=True),
        )
    )
    # Headers may name the year of the prices, or only that of the weather.
    margin = 1 if lead.timeline else -1
    if by_header != timelines and (
        weekly_pattern_score(years, by_header) - weekly_pattern_score(years, timelines)
        >= 1e-9 * margin
    ):
        timelines = by_header
        notes.note(f"{lead.file.name}: the weekdays fit the years in its headers, which date it.")
    labels = [replace(one, timeline=dates) for one, dates in zip(labels, timelines, strict=True)]
    return ScenarioData(replace(metadata, labels=labels), years.values)


def _folder(
    folder: Path, study: Study | None, stated_zone: str | None, notes: Notes
) -> ScenarioData:
    wanted = series_of(study) if study else []
    listing = list_folder(folder, wanted)
    refuse(listing.problems)
    manifest = listing.manifest
    kinds: dict[Path, SeriesKind | None] = {
        file: series.kind for file, series in zip(listing.files, wanted, strict=True) if file
    }
    if study and listing.unused:
        notes.note(f"{folder.name}: left out {some_of(file.name for file in listing.unused)}.")
    for file in () if study else listing.unused:
        recorded = manifest.files.get(file.name) if manifest else None
        kinds[file] = KINDS[recorded] if recorded else kind_named(file.stem)
    for kind in (PRICE, DEMAND):
        if len(named := [file.name for file, one in kinds.items() if one is kind]) > 1:
            raise InputError(
                f"{folder}: {some_of(named)} could be the {kind.name}. {_NAME_THE_STUDY}."
            )
    zone = (study.calendar.timezone if study else stated_zone) or (
        (manifest and manifest.timezone) or Calendar().timezone
    )
    years = years_of(
        _tables(kinds, zone, notes), manifest, study.calendar if study else None, zone, notes
    )
    labels = years.metadata.labels
    if listing.weights:
        weights = read_weights(listing.weights, len(labels)).tolist()
        labels = [replace(one, weight=weight) for one, weight in zip(labels, weights, strict=True)]
    is_zone_known = years.metadata.is_zone_known or bool(stated_zone)
    return ScenarioData(
        replace(years.metadata, labels=labels, is_zone_known=is_zone_known), years.values
    )


def _tables(
    kinds: dict[Path, SeriesKind | None], zone: str, notes: Notes
) -> dict[Path, tuple[SeriesKind, Table]]:
    """The price first. A table whose name says nothing is a park if its numbers allow."""

    def read(file: Path) -> Table | InputError:
        try:
            return read_table(file, kinds[file] or CAPACITY_FACTOR, zone)
        except InputError as error:
            return error

    files = sorted(kinds, key=lambda file: (kinds[file] is not PRICE, kinds[file] is not DEMAND))
    with ThreadPoolExecutor(2) as pool:
        outcomes = dict(zip(files, pool.map(read, files), strict=True))
    tables = {}
    problems: list[str] = []
    for file, outcome in outcomes.items():
        if isinstance(outcome, Table):
            tables[file] = kinds[file] or CAPACITY_FACTOR, outcome
            notes.note(*outcome.notes)
        elif kinds[file]:
            problems += outcome.problems
        elif {PRICE, DEMAND} <= set(kinds.values()):
            notes.note(f"{file.name}: left out, as it is no table of capacity factors.")
        else:
            problems.append(
                f"{file}: its name does not say what it holds. Start it with price_, demand_ or "
                f"ppa_, or move it. Or: {_NAME_THE_STUDY.lower()}."
            )
    refuse(problems)
    lead, *others = (table for _, table in tables.values())
    refuse(
        f"{odd.file}: has {odd.values.shape[1]:,} hours by {len(odd.headers)} scenarios, but "
        f"{lead.file.name} has {lead.values.shape[1]:,} by {len(lead.headers)}. "
        "Give every series the same shape."
        for odd in others
        if odd.values.shape != lead.values.shape
    )
    return tables


def _roles(metadata: SetMetadata) -> list[str]:
    return list(series_roles({name: kind.name for name, kind in metadata.kinds.items()}).values())


def _stacked(sets: list[ScenarioData], folders: list[Path]) -> ScenarioData:
    first = sets[0].metadata
    if len(sets) == 1:
        return sets[0]
    order = _roles(first)
    refuse(
        f"{folder}: has {one.metadata.hours:,} hours of {some_of(_roles(one.metadata), 12)}, but "
        f"{folders[0]} has {first.hours:,} of {some_of(order, 12)}. Stack only sets that match."
        for one, folder in zip(sets, folders, strict=True)
        if one.metadata.hours != first.hours or sorted(_roles(one.metadata)) != sorted(order)
    )
    values = [one.values[:, [_roles(one.metadata).index(role) for role in order]] for one in sets]
    labels = [label for one in sets for label in one.metadata.labels]
    zone = next((label.timeline.timezone for label in labels if label.timeline), "UTC")
    labels = [
        replace(one, name=name, timeline=one.timeline and one.timeline.seen_from(zone))
        for one, name in zip(labels, distinct_names([one.name for one in labels]), strict=True)
    ]
    is_generated = any(one.metadata.is_generated for one in sets)
    return ScenarioData(
        replace(first, labels=labels, is_generated=is_generated), np.concatenate(values)
    )
