"""The manifest, scenario-set.json, which records a written set's series, dates and recipe."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NaiveDatetime, ValidationError

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError, refuse_newer
from h2decomp.common.records import Record
from h2decomp.scenarios.recipes.schema import Recipe
from h2decomp.scenarios.tables.size_limits import MOST_BYTES, at_most
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, DEMAND, PRICE, SIDE_KINDS, SeriesKind
from h2decomp.scenarios.timeline import Timeline
from h2decomp.study.fields import Zone

SET_FORMAT_VERSION = 1
MANIFEST = "scenario-set.json"
_KINDS = {kind.name: kind for kind in (PRICE, DEMAND, CAPACITY_FACTOR)} | SIDE_KINDS
Part = Literal["planning", "test"]


def _known_kind(name: str) -> str:
    if name not in _KINDS:
        raise ValueError(f"{name!r} is no kind of series")
    return name


class ManifestEntry(Record):
    name: str
    start: Annotated[NaiveDatetime, Field(gt=datetime(1700, 1, 1), lt=datetime(2400, 1, 1))] | None
    """The local time at which the first hour starts."""
    skips_leap_day: bool
    year: int | None

    def timeline(self, hours: int, set_zone: str | None, zone: str) -> Timeline | None:
        if self.start is None:
            return None
        timeline = Timeline(self.start, hours, set_zone or zone, self.skips_leap_day)
        return timeline.seen_from(zone)


class Manifest(Record):
    format_version: int = SET_FORMAT_VERSION
    made_by: Literal["import", "generate", "reduce"]
    recipe: Recipe
    part: Part | None = None
    parts: list[Part] = []
    """The subfolders, if the set is split into a planning and a test part."""
    is_generated: bool = False
    source_years: list[str] = []
    is_demand_in_mw: bool | None = None
    """Whether the demand's unit is known. The first release did not record it."""
    demand_kg_per_mwh: Annotated[float, Field(gt=0)] | None = None
    timezone: Zone | None = None
    files: dict[str, Annotated[str, AfterValidator(_known_kind)]] = {}
    notes: list[str] = []
    scenarios: list[ManifestEntry] = []


def recorded_demand_unit(manifest: Manifest | None) -> tuple[bool, float | None]:
    """Return whether a set's demand is known to be in MW, and from how many kg per MWh."""
    if manifest is None:
        return False, None
    if manifest.is_demand_in_mw is not None:
        return manifest.is_demand_in_mw, manifest.demand_kg_per_mwh
    recipe = manifest.recipe
    had_no_unit = any("names no unit, and is read in MW" in note for note in manifest.notes)
    return bool(recipe.contract or (recipe.demand and not recipe.sets and not had_no_unit)), None


def recorded_source_years(manifest: Manifest | None) -> tuple[str, ...]:
    """Return the real years behind a generated set. The first release kept only each one's year."""
    if manifest is None or not manifest.is_generated:
        return ()
    years = sorted({str(entry.year) for entry in manifest.scenarios if entry.year})
    return tuple(manifest.source_years or years)


def recorded_kind(manifest: Manifest | None, file: Path) -> SeriesKind | None:
    """Return what the manifest says that a table holds."""
    return _KINDS.get(manifest.files.get(file.name, "")) if manifest else None


def read_manifest(folder: Path) -> Manifest | None:
    file = folder / MANIFEST
    if not file.is_file():
        return None
    try:
        at_most(file, file.stat().st_size, MOST_BYTES, "bytes")
        content = file.read_bytes()
        stored = dict(json.loads(content.decode(encoding_of(content))))
        refuse_newer(file, stored["format_version"], SET_FORMAT_VERSION)
        return Manifest.model_validate(stored)
    except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
        cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else repr(error)
        raise InputError(f"{file}: damaged ({cause}). Restore it, or make the set again.") from None
