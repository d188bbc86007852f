"""Aligning a recipe's series in time, and cutting them into calendar years."""

import calendar
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.notes import Notes
from h2decomp.scenarios.clock_changes import local_hour_start, utc_minute
from h2decomp.scenarios.dataset import ScenarioData, ScenarioInfo, SetMetadata
from h2decomp.scenarios.downloads.context import DEFAULT_ZONE, ReadContext
from h2decomp.scenarios.downloads.series_reader import read_series
from h2decomp.scenarios.downloads.time_series import TimeSeries, gap_names
from h2decomp.scenarios.downloads.zones import shown
from h2decomp.scenarios.recipes.schema import Recipe
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, DEMAND, PRICE
from h2decomp.scenarios.timeline import Timeline
from h2decomp.study.fields import KG_PER_MWH

# A series that stops this near a year's end has a gap; any further, and the year is partial.
_EDGE_HOURS = 7 * 24


@dataclass(frozen=True)
class _Period:
    name: str
    hours: Ints
    """Hours since 1970, in UTC."""
    skips_leap_day: bool = False

    def timeline(self, zone: str) -> Timeline:
        start = local_hour_start(int(self.hours[0]), zone)
        return Timeline(start, len(self.hours), zone, self.skips_leap_day)

    def is_on_leap_day(self, zone: str) -> Flags:
        """By the local date, because clocks may have changed since New Year."""
        return np.equal(self.timeline(zone).day_codes() % 10_000, 229)


def import_years(recipe: Recipe, notes: Notes) -> ScenarioData:
    """Read the recipe's downloads, and make a scenario of each year that all of them cover."""
    all_series, zone = _read_all_series(recipe, notes)
    valued = {
        key: series.first_hour + np.flatnonzero(~np.isnan(series.values).all(axis=1))
        for key, series in all_series.items()
    }
    spans = _whole_years(recipe, valued, zone, notes) or [_shared_part(valued, zone, notes)]
    tables = []
    problems: list[str] = []
    for key, series in all_series.items():
        try:
            tables.append(_without_gaps(key, series, spans, zone, recipe, notes))
        except InputError as error:
            problems += error.problems
    refuse(problems)
    labels = [
        ScenarioInfo(span.name, 1.0, timeline := span.timeline(zone), timeline.start.year)
        for span in spans
    ]
    kinds = {key.replace(".", "_", 1): series.kind for key, series in all_series.items()}
    metadata = SetMetadata(kinds, labels, len(spans[0].hours), is_zone_known=True)
    if "demand" in all_series and (unit := all_series["demand"].unit):
        kg_per_mwh = KG_PER_MWH if unit.measures == "mass" else None
        metadata = replace(metadata, is_demand_in_mw=True, demand_kg_per_mwh=kg_per_mwh)
    return ScenarioData(metadata, np.stack(tables, axis=1))


def local_zone(series: TimeSeries, given: str | None) -> str:
    """Guess a series' local zone. A file in UTC often starts at its market's midnight."""
    if series.zone != "UTC":
        return series.zone or given or DEFAULT_ZONE
    known = [zone for zone in (given, series.portal.timezone, "UTC") if zone]
    zones = (*known, DEFAULT_ZONE, "Europe/Helsinki")
    at_midnight = (zone for zone in zones if local_hour_start(series.first_hour, zone).hour == 0)
    return next(at_midnight, known[0])


def _read_all_series(recipe: Recipe, notes: Notes) -> tuple[dict[str, TimeSeries], str]:
    all_series, zone = {}, recipe.timezone
    problems: list[str] = []
    for key, download in recipe.downloads.items():
        kind = {"price": PRICE, "demand": DEMAND}.get(key, CAPACITY_FACTOR)
        context = ReadContext(download, key, kind, zone)
        try:
            all_series[key] = series = read_series(context, Path(recipe.folder))
        except InputError as error:
            problems += error.problems
            continue
        context.pass_on(notes)
        if zone is None:
            zone = local_zone(series, download.timezone)
            notes.note(
                f"Years start at midnight in {shown(zone)}, going by the files of {key}. "
                "For another zone, add --set timezone=ZONE."
            )
        if series.row_minutes != [60]:
            steps = " and ".join(f"{step}-minute" for step in series.row_minutes)
            notes.note(f"{key}: its {steps} values are averaged by the hour.")
    refuse(problems)
    return all_series, str(zone)


def _calendar_year(year: int, zone: str) -> Ints:
    return np.arange(*(utc_minute(datetime(one, 1, 1), zone) // 60 for one in (year, year + 1)))


def _whole_years(recipe: Recipe, valued: dict[str, Ints], zone: str, notes: Notes) -> list[_Period]:
    covered, touched = {}, {}
    for key, hours in valued.items():
        first, last = (local_hour_start(int(hour), zone).year for hour in hours[[0, -1]])
        inside = {
            year: (whole := _calendar_year(year, zone), hours[np.isin(hours, whole)])
            for year in range(first, last + 1)
        }
        touched[key] = {year for year, (_, own) in inside.items() if len(own) > _EDGE_HOURS}
        covered[key] = {
            year
            for year, (whole, own) in inside.items()
            if len(own) and max(own[0] - whole[0], whole[-1] - own[-1]) <= _EDGE_HOURS
        }
    refuse(
        f"years: {key} has almost no values in {year}. Add a file for it, or remove the year."
        for key in valued
        for year in recipe.years
        if year not in touched[key]
    )
    years = sorted(set(recipe.years) or set.intersection(*covered.values()))
    for key in valued if years and not recipe.years else ():
        if unmatched := covered[key].difference(years):
            listed = some_of(sorted(unmatched), 12)
            notes.note(f"{key}: left out {listed}, which another series does not cover.")
        if partial := touched[key] - covered[key]:
            notes.note(f"{key}: left out {some_of(sorted(partial))}, of which it has only a part.")
    spans = [_Period(str(year), _calendar_year(year, zone)) for year in years]
    leap = [span for span in spans if calendar.isleap(int(span.name))]
    has_leap_days = all(
        np.isin(span.hours[span.is_on_leap_day(zone)], hours).any()
        for span in leap
        for hours in valued.values()
    )
    if not leap or (len(leap) == len(spans) and has_leap_days):
        return spans
    notes.note(
        f"29 February is left out of {some_of(span.name for span in leap)}, so that every series "
        "and year has 8,760 hours."
    )
    return [
        replace(span, hours=span.hours[~span.is_on_leap_day(zone)], skips_leap_day=True)
        if calendar.isleap(int(span.name))
        else span
        for span in spans
    ]


def _shared_part(valued: dict[str, Ints], zone: str, notes: Notes) -> _Period:
    first = max(int(hours[0]) for hours in valued.values())
    stop = min(int(hours[-1]) for hours in valued.values()) + 1
    if stop <= first:
        each = (
            f"{key} from {local_hour_start(int(hours[0]), zone):%Y-%m-%d} to "
            f"{local_hour_start(int(hours[-1]), zone):%Y-%m-%d}"
            for key, hours in valued.items()
        )
        raise InputError(
            f"the series share no hour: {', '.join(each)}. Download the same years for each."
        )
    # Palmer's futures calendar takes the first row to be midnight.
    to_midnight = -local_hour_start(first, zone).hour % 24
    first += to_midnight if stop - first > 48 else 0
    start = local_hour_start(first, zone)
    notes.warn(
        f"The series share no whole calendar year, so the set is the {stop - first:,} hours from "
        f"{start:%Y-%m-%d %H:%M} that they do share. A plan scales their costs to a year."
    )
    return _Period(f"{start.year} partial", np.arange(first, stop))


def _without_gaps(
    key: str, series: TimeSeries, spans: list[_Period], zone: str, recipe: Recipe, notes: Notes
) -> Floats:
    download = recipe.downloads[key]
    series = series.covering(int(spans[0].hours[0]), int(spans[-1].hours[-1]) + 1)
    rows = np.array([span.hours for span in spans]) - series.first_hour
    table, how = series.hourly()[rows], download.fill or recipe.fill
    gaps = int(np.isnan(table).sum())
    if gaps and how:
        table = series.filled(how).hourly()[rows]
    if missing := int(np.isnan(table).sum()):
        names = [
            name
            for span, values in zip(spans, table, strict=True)
            for name in gap_names(np.isnan(values), span.timeline(zone).local_times())
        ]
        fix = "--fill carry, interpolate, mean or median"
        if how:
            fix = f"--set {key}.fill=carry or interpolate: no other year has those hours"
        raise InputError(
            f"{some_of(download.files)}: {key} has gaps, {missing:,} hours in all, from "
            f"{some_of(names)}, in {zone} time. Add the missing values, or fill them with {fix}."
        )
    if gaps:
        notes.note(f"{key}: filled {gaps:,} of {table.size:,} hours ({how}).")
    return table
