"""Years of spot prices and hydropower output, for the price game."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.common.memory import refuse_beyond_memory
from h2decomp.common.notes import Notes
from h2decomp.price_game.study import GameStudy
from h2decomp.scenarios.folders.listing import SeriesPattern, list_folder, read_weights
from h2decomp.scenarios.folders.reading import read_folder
from h2decomp.scenarios.generators.synthetic import SyntheticYears
from h2decomp.scenarios.scenario import distinct_names
from h2decomp.scenarios.tables.sheet import read_sheet
from h2decomp.scenarios.tables.table import DEMAND, PRICE, SeriesKind, kind_named, table_of
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study

_OUTPUT = replace(DEMAND, name="generation", fix="Give it in MW")
_OUTPUT_WORDS = r"generation|inflow|hydro(?!gen)|output|production"
_TABLES = [
    SeriesPattern("the file's name", "price_*", PRICE),
    SeriesPattern("the file's name", "generation_*", _OUTPUT),
]
_USUAL_DEMAND_MW, _ZONE = 10.0, "Europe/Oslo"


@dataclass(frozen=True)
class HydropowerYear:
    name: str
    spot_per_mwh: Floats
    generation_mw: Floats
    demand_mw: Floats
    weight: float = 1.0


def load_hydropower_years(study: GameStudy, notes: Notes) -> list[HydropowerYear]:
    paths = map(Path, study.scenarios.paths)
    years = [year for path in paths for year in _read(path, notes)] or _synthetic(study)
    refuse(
        f"{odd.name}: has {len(odd.spot_per_mwh):,} hours, but {years[0].name} has "
        f"{len(years[0].spot_per_mwh):,}. Stack only scenarios of the same length."
        for odd in years
        if len(odd.spot_per_mwh) != len(years[0].spot_per_mwh)
    )
    if stated := study.game.demand_mw:
        years = [replace(one, demand_mw=np.full_like(one.demand_mw, stated)) for one in years]
    names = distinct_names([year.name for year in years])
    return [replace(year, name=name) for name, year in zip(names, years, strict=True)]


def _read(path: Path, notes: Notes) -> list[HydropowerYear]:
    """A file is one scenario. A folder holds such files, or one table a series."""
    if path.is_file():
        return [_one_file(path, notes)]
    listing = list_folder(path, _TABLES)
    if listing.unused and not listing.tables:
        years = [_one_file(file, notes) for file in listing.unused]
        weights = read_weights(listing.weights, [year.name for year in years])
        return [replace(year, weight=weight) for year, weight in zip(years, weights, strict=True)]
    folder = read_folder(listing, _ZONE)
    notes.note(*folder.notes)
    if listing.unused:
        notes.note(f"{path.name}: the game does not use {some_of(f.name for f in listing.unused)}.")
    demand_mw = np.full(folder.tables[0].hours, _USUAL_DEMAND_MW)
    rows = zip(folder.tables[0].headers, folder.scatter(), folder.weights, strict=True)
    return [HydropowerYear(name, one[0], one[1], demand_mw, weight) for name, one, weight in rows]


def _kind_of(header: str) -> SeriesKind | None:
    if re.search(r"co2|fossil|diesel|future", header, re.IGNORECASE):
        return None
    return _OUTPUT if re.search(_OUTPUT_WORDS, header, re.IGNORECASE) else kind_named(header)


def _one_file(file: Path, notes: Notes) -> HydropowerYear:
    sheet, series = read_sheet(file), {}
    headers = some_of((one.header for one in sheet.columns if one.header), 9)
    for kind, word in ((PRICE, "Spot"), (_OUTPUT, "Generation"), (DEMAND, "Load")):
        columns = [one for one in sheet.columns if _kind_of(one.header) == kind]
        if len(columns) > 1 or not (columns or kind == DEMAND):
            raise InputError(
                f"{file}: needs one column headed {word}, but has {headers}. Rename them."
            )
        for column in columns:
            series[word] = (table := table_of(sheet, kind, _ZONE, column)).values[0]
            notes.note(*table.notes)
    used = (PRICE, _OUTPUT, DEMAND)
    others = (one for one in sheet.columns if not (one.is_named_as_index or one.holds_times))
    if unused := [one.header for one in others if one.header and _kind_of(one.header) not in used]:
        notes.note(f"{file.name}: ignored {some_of(unused)}. Other prices are the study's own.")
    demand_mw = series.get("Load", np.full_like(series["Spot"], _USUAL_DEMAND_MW))
    return HydropowerYear(file.stem, series["Spot"], series["Generation"], demand_mw)


def _synthetic(study: GameStudy) -> list[HydropowerYear]:
    """Years whose inflow peaks in June. Dry years have less output and higher prices."""
    settings, band_mw = study.scenarios, study.game.band_mw or 1.0
    refuse_beyond_memory("scenarios.count", settings.count, 16 * HOURS_A_YEAR * settings.count)
    markets = SyntheticYears(
        with_overrides(Study(), {"scenarios.synthetic.seed": settings.seed}), 0
    )
    melt = np.exp(-(((np.arange(HOURS_A_YEAR) / 24 - 170) / 60) ** 2))
    demand_mw, years = np.full(HOURS_A_YEAR, _USUAL_DEMAND_MW), []
    for number in range(settings.count):
        # The game is played on the first year, so that is an ordinary one.
        wetness = np.random.default_rng([settings.seed, number, 2]).normal(0, 0.15 * (number > 0))
        spot = 0.55 * np.exp(-2 * wetness) * markets.year(number).price_per_mwh
        output_mw = band_mw * np.exp(wetness) * (1.17 + 0.2 * melt)
        years.append(HydropowerYear(f"synthetic {number + 1}", spot, output_mw, demand_mw))
    return years
