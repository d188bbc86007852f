"""The source years of a recipe, imported from its downloads or read from its scenario folders."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.notes import Notes
from h2decomp.scenarios.dataset import ScenarioData, ScenarioInfo, SetMetadata, series_roles
from h2decomp.scenarios.demand_unit import demand_divisor, demand_notes
from h2decomp.scenarios.describe.weekly_pattern import weekly_pattern_score
from h2decomp.scenarios.downloads.importing import import_years
from h2decomp.scenarios.folders.listing import list_folder, series_of
from h2decomp.scenarios.folders.manifest import (
    recorded_demand_unit,
    recorded_kind,
    recorded_source_years,
)
from h2decomp.scenarios.folders.reading import Folder, read_folder
from h2decomp.scenarios.generators.contract_demand import with_contracts
from h2decomp.scenarios.recipes.schema import Recipe
from h2decomp.scenarios.scenario import distinct_names
from h2decomp.scenarios.tables.table import DEMAND, PRICE, kind_named
from h2decomp.scenarios.timeline import year_in
from h2decomp.study.files import load_study
from h2decomp.study.schema import Calendar, Scenarios, Study


def source_years(recipe: Recipe, notes: Notes, reader: Study | None = None) -> ScenarioData:
    """Load the years. `reader` is the study that plans on them, if they are not to be saved."""
    if recipe.sets:
        study = load_study(recipe.study) if recipe.study else None
        folders = [Path(folder) for folder in recipe.sets]
        sets = [_read_set(one, study, reader, recipe.timezone, notes) for one in folders]
        years = _stacked(sets, folders, notes)
        if idle := [*recipe.downloads, *(key for key in ("years", "fill") if getattr(recipe, key))]:
            notes.note(
                f"The source years are those of the sets, so the recipe does not use "
                f"{some_of(idle)}."
            )
    elif recipe.downloads:
        years = _with_demand_in_mw(import_years(recipe, notes), "the recipe", reader, notes)
    else:
        raise InputError(
            "there are no years to start from. Give a recipe, or a set with --from DIR, or a "
            "download to import with --price FILE."
        )
    if not recipe.contract:
        return years
    if years.metadata.positions(DEMAND):
        notes.note("The recipe's contract takes the place of the source's demand.")
    if len(recipe.contract) > 1:
        notes.note(f"Each year appears once with each contract: {some_of(recipe.contract)}.")
    rates = {contract.kg_per_mwh for contract in recipe.contract.values()}
    years = with_contracts(years, recipe.contract).with_metadata(
        is_demand_in_mw=True, demand_kg_per_mwh=rates.pop() if len(rates) == 1 else None
    )
    return _with_demand_in_mw(years, "the contract", reader, notes)


def _with_demand_in_mw(
    years: ScenarioData, name: str, study: Study | None, notes: Notes
) -> ScenarioData:
    """Apply a study's `scenarios.demand_unit`, and record that it has been applied."""
    metadata = years.metadata
    if study is None or not (demand := metadata.positions(DEMAND)):
        return years
    recorded = metadata.is_demand_in_mw, metadata.demand_kg_per_mwh
    notes.note(*demand_notes(name, study, *recorded))
    if (divisor := demand_divisor(study, *recorded)) == 1:
        return years
    years.values[:, demand] /= divisor
    return years.with_metadata(is_demand_in_mw=True, demand_kg_per_mwh=study.offtake.kg_per_mwh)


def dataset_of(folder: Folder, calendar: Calendar | None, zone: str, notes: Notes) -> ScenarioData:
    """Collect all of a folder's scenarios in this process. `calendar` is the study's, if any."""
    notes.note(*folder.notes)
    first, manifest = folder.tables[0], folder.listing.manifest
    recorded = {entry.name: entry.year for entry in manifest.scenarios} if manifest else {}
    labels = [
        ScenarioInfo(name, weight, year=recorded.get(header, year_in(header)))
        for name, weight, header in zip(
            distinct_names(first.headers), folder.weights, first.headers, strict=True
        )
    ]
    kinds = {table.file.stem: table.kind for table in folder.tables}
    is_zone_known = bool(calendar or first.has_utc_offset or (manifest and manifest.timezone))
    is_generated = bool(manifest and manifest.is_generated)
    metadata = SetMetadata(
        kinds,
        labels,
        first.hours,
        is_zone_known,
        is_generated,
        *recorded_demand_unit(manifest),
        recorded_source_years(manifest),
    )
    years = ScenarioData(metadata, folder.scatter())
    timelines = folder.timelines(calendar or Calendar(timezone=zone))
    by_header = folder.timelines(calendar or Calendar(timezone=zone, year_from_header=True))
    # A header may name the year of the prices, or only that of the weather. The weekdays tell.
    margin = 1e-9 if first.timeline else -1e-9
    if by_header != timelines and (
        weekly_pattern_score(years, by_header) - weekly_pattern_score(years, timelines) >= margin
    ):
        timelines = by_header
        notes.note(
            f"{first.file.name}: the weekdays fit the years in its headers, so each scenario is "
            "dated by its header."
        )
    labels = [replace(one, timeline=dates) for one, dates in zip(labels, timelines, strict=True)]
    return years.with_metadata(labels=labels)


def _read_set(
    path: Path, study: Study | None, reader: Study | None, timezone: str | None, notes: Notes
) -> ScenarioData:
    """Read the tables that the study names or, with no study, every table in the folder."""
    listing = list_folder(path, series_of(study) if study else [])
    refuse(listing.problems)
    manifest = listing.manifest
    kinds = dict(listing.tables)
    if study is None:
        kinds = {
            file: recorded_kind(manifest, file) or kind_named(file.stem) for file in listing.unused
        }
    elif listing.unused:
        notes.note(f"{path.name}: left out {some_of(file.name for file in listing.unused)}.")
    for kind in (PRICE, DEMAND):
        if len(named := [file.name for file, one in kinds.items() if one == kind]) > 1:
            raise InputError(
                f"{path}: {some_of(named)} could be the {kind.name}. "
                "Name the study that reads the folder, with --study."
            )
    # The price comes first, because the first table dates the scenarios.
    tables = sorted(kinds.items(), key=lambda one: (one[1] != PRICE, one[1] != DEMAND))
    calendar = study.calendar if study else None
    stated = calendar.timezone if calendar else timezone
    zone = stated or (manifest and manifest.timezone) or Calendar().timezone
    # Either study may give the demand's unit, and allow capacity factors above 1.
    studies = [one for one in (reader, study) if one]
    in_kg = next((one for one in studies if one.scenarios.demand_unit != "mw"), None)
    choices = (one.scenarios.factors_above_one for one in studies)
    settings = Scenarios(
        demand_unit="kg_per_hour" if in_kg else "mw",
        factors_above_one=next((choice for choice in choices if choice != "refuse"), "refuse"),
    )
    folder = read_folder(replace(listing, tables=tables), zone, settings)
    years = dataset_of(folder, calendar, zone, notes)
    years = _with_demand_in_mw(years, path.name, in_kg or reader, notes)
    return years.with_metadata(is_zone_known=True) if stated else years


def _roles(metadata: SetMetadata) -> list[str]:
    return list(series_roles({name: kind.name for name, kind in metadata.kinds.items()}).values())


def _stacked(sets: list[ScenarioData], folders: list[Path], notes: Notes) -> ScenarioData:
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
    real = dict.fromkeys(year for one in sets for year in one.metadata.real_years)
    in_mw = [one.metadata.is_demand_in_mw for one in sets]
    if any(in_mw) and not all(in_mw):
        notes.note(
            f"{folders[in_mw.index(False)].name}: its demand is taken to be in MW, like that of "
            f"{folders[in_mw.index(True)].name}."
        )
    rates = {one.metadata.demand_kg_per_mwh for one in sets}
    metadata = replace(
        first,
        labels=labels,
        is_generated=is_generated,
        source_years=tuple(real) if is_generated else (),
        is_demand_in_mw=any(in_mw),
        demand_kg_per_mwh=rates.pop() if len(rates) == 1 else None,
    )
    return ScenarioData(metadata, np.concatenate(values))
