"""Reading a download or a scenario set for the `scenarios describe` command."""

from pathlib import Path

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.scenarios.clock_changes import local_hour_start
from h2decomp.scenarios.describe.description import (
    FileDescription,
    Gap,
    SetDescription,
    YearFigures,
    describe_years,
    series_figures,
)
from h2decomp.scenarios.downloads.choosing import SeveralSeriesError
from h2decomp.scenarios.downloads.context import DEFAULT_ZONE, ReadContext
from h2decomp.scenarios.downloads.importing import local_zone
from h2decomp.scenarios.downloads.series_reader import read_series
from h2decomp.scenarios.downloads.time_series import runs_of
from h2decomp.scenarios.folders.listing import Listing
from h2decomp.scenarios.folders.manifest import read_manifest, recorded_kind
from h2decomp.scenarios.folders.reading import read_folder
from h2decomp.scenarios.generators.train_test_split import split
from h2decomp.scenarios.recipes.schema import Download, Recipe
from h2decomp.scenarios.recipes.source_years import dataset_of, source_years
from h2decomp.scenarios.tables.table import SeriesKind, kind_named, read_table
from h2decomp.scenarios.timeline import Timeline, year_in


def describe_file(
    download: Download, notes: Notes, with_arima: bool = False
) -> FileDescription | SetDescription:
    """Describe one series of a download, or a table that has one column for each scenario."""
    file = Path(download.files[0])
    manifest = read_manifest(file.parent)
    set_zone = manifest.timezone if manifest else None
    zone = download.timezone or set_zone or DEFAULT_ZONE
    kind = recorded_kind(manifest, file)
    if not kind or download.column:
        try:
            return _describe_series(ReadContext(download, "", kind, set_zone), notes, with_arima)
        except SeveralSeriesError:
            kind = kind_named(file.stem)
            if download.column or not (kind and _has_a_column_a_year(file, kind, zone)):
                raise
    folder = read_folder(Listing(file.parent, [(file, kind)], manifest), zone)
    return _with_notes(
        describe_years(file.name, dataset_of(folder, None, zone, notes), with_arima), notes
    )


def describe_set(
    recipe: Recipe, beside: Path | None, notes: Notes, with_arima: bool = False
) -> SetDescription:
    """Describe a set, and compare it with `beside` or else with the set it was made from."""
    folder = Path(recipe.sets[0])
    description = describe_years(folder.name, source_years(recipe, notes), with_arima)
    manifest, source = read_manifest(folder), None
    if beside:
        other = recipe.model_copy(update={"sets": [str(beside)]})
        source = describe_years(beside.name, source_years(other, notes), with_arima)
    elif manifest and manifest.made_by != "import":
        try:
            years = source_years(manifest.recipe, Notes(is_logged=False))
            years = split(years, manifest.recipe.generate)[manifest.part or "planning"]
            source = describe_years("source", years, with_arima)
        except InputError as error:
            notes.note(f"The source set is not shown; name it with --beside. {error.problems[0]}")
    return _with_notes(description.model_copy(update={"source": source}), notes)


def _has_a_column_a_year(file: Path, kind: SeriesKind, zone: str) -> bool:
    """Return whether every header names a year, so that the columns are scenarios."""
    try:
        return all(map(year_in, read_table(file, kind, zone).headers))
    except InputError:
        return False


def _with_notes(description: SetDescription, notes: Notes) -> SetDescription:
    return description.model_copy(update={"notes": notes.notes, "warnings": notes.warnings})


def _describe_series(context: ReadContext, notes: Notes, with_arima: bool) -> FileDescription:
    series, name = read_series(context, Path()), Path(context.download.files[0]).name
    context.pass_on(notes)
    zone, values = local_zone(series, context.download.timezone), series.hourly()
    if np.isnan(values).all():
        raise InputError(f"{name}: no hour has all its values. Check the timestamps.")
    timeline = Timeline(local_hour_start(series.first_hour, zone), len(values), zone)
    times = timeline.local_times()

    def moment(row: int) -> str:
        return str(times[row]).replace("T", " ") if series.zone else f"hour {row + 1}"

    gaps = [Gap(start=moment(a), hours=b - a) for a, b in runs_of(np.isnan(values)).tolist()]
    if context.download.fill:
        values = series.filled(context.download.fill).hourly()
        filled = sum(gap.hours for gap in gaps) - np.isnan(values).sum()
        notes.note(f"{name}: filled {filled:,} hours ({context.download.fill}).")
    has_value = ~np.isnan(values)
    year_of = (
        times.astype("datetime64[Y]").astype(str) if series.zone else np.full(len(times), "all")
    )
    years = [
        YearFigures(
            name=year,
            hours=len(own := values[has_value & (year_of == year)]),
            mean=own.mean(),
            weight=len(own) / has_value.sum(),
        )
        for year in np.unique(year_of[has_value]).tolist()
    ]
    dates = [timeline if series.zone else None]
    return FileDescription(
        **dict(series_figures(series.kind, values[None], np.ones(1), dates, years, with_arima)),
        name=name,
        column=series.column,
        format=series.portal.name,
        timezone=zone if series.zone else None,
        first=moment(0) if series.zone else None,
        last=moment(-1) if series.zone else None,
        row_minutes=series.row_minutes,
        missing_hours=sum(gap.hours for gap in gaps),
        gaps=gaps,
        notes=notes.notes,
        warnings=notes.warnings,
    )
