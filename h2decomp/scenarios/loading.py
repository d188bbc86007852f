"""Loading a study's scenarios so that each rank holds only its own."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.folders.folder_scenarios import open_folders
from h2decomp.scenarios.folders.listing import flat_series, series_of
from h2decomp.scenarios.generators.synthetic import SyntheticYears
from h2decomp.scenarios.hourly_files import read_hourly_files
from h2decomp.scenarios.scenario import (
    Scenario,
    ScenarioSet,
    digests_of,
    distinct_names,
    threads_for_hours,
)
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.solve.runtime.threads import each_on_threads
from h2decomp.study.markers import Keeps, keys_affecting
from h2decomp.study.schema import Study


class _ScenarioSource(Protocol):
    """One of the folders or recipes whose scenarios a study joins."""

    path: Path
    names: list[str]
    weights: list[float]
    hours: int
    notes: list[str]
    warnings: list[str]
    source_years: tuple[str, ...]

    def load_share(self, shares: list[range]) -> list[Scenario]:
        """Return this rank's scenarios, given every rank's positions. All ranks call it once."""


@dataclass(frozen=True)
class _Loaded:
    names: list[str]
    weights: Floats
    held: dict[int, Scenario]
    hours: int
    notes: list[str]
    source_years: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def load_scenarios(study: Study, ranks: Ranks, is_test: bool = False) -> ScenarioSet:
    """Load and join the study's folders and recipes, or make synthetic years if it has none."""
    loaded = _stack(study, is_test, ranks) if study.scenarios.paths else _synthetic(study, ranks)
    loaded = _with_files(loaded, study, ranks)
    weights = np.array(study.scenarios.weights) if study.scenarios.weights else loaded.weights
    if len(weights) != len(loaded.names):
        raise InputError(
            f"scenarios.weights: has {len(weights)} weights for {len(loaded.names)} scenarios. "
            "Give one each, or none."
        )
    notes, hours = loaded.notes, loaded.hours
    if hours not in (HOURS_A_YEAR, HOURS_A_YEAR + 24):
        notes.append(f"Scenarios have {hours:,} hours; their costs are scaled to a year.")
    return ScenarioSet(
        names=loaded.names,
        probabilities=weights / weights.sum(),
        held=loaded.held,
        digests=ranks.concatenate(digests_of(loaded.held.values())),
        is_synthetic=not study.scenarios.paths,
        hours=loaded.hours,
        notes=notes,
        source_years=loaded.source_years,
        warnings=loaded.warnings,
    )


def source_of(study: Study, is_test: bool) -> str:
    """Return a cache key that is equal for studies that load the same scenarios."""
    unused = "scenarios.synthetic." if study.scenarios.paths else ()
    keys = keys_affecting(study, Keeps.SCENARIOS)
    used = {key: value for key, value in keys.items() if not key.startswith(unused)}
    is_other_part = is_test and any(
        map(_is_recipe, [study.scenarios.recipe or "", *study.scenarios.paths])
    )
    tables = {key: one for key, one in study.hourly.items() if one.value is None}
    return repr((used, flat_series(study), study.needs_dates, is_other_part, tables))


def _with_files(loaded: _Loaded, study: Study, ranks: Ranks) -> _Loaded:
    """Add the hourly keys that name a file. All scenarios share their values."""
    if not any(one.file for one in study.hourly.values()):
        return loaded
    shared, notes = ranks.on_root(read_hourly_files, study, loaded.hours)
    held = {
        at: replace(one, side_series=one.side_series | shared) for at, one in loaded.held.items()
    }
    return replace(loaded, held=held, notes=loaded.notes + notes)


def _synthetic(study: Study, ranks: Ranks) -> _Loaded:
    refuse(
        f"{key}.series: names a table of the scenario folder, but these years are synthetic. Give "
        'a folder, or write { file = "table.csv" } for values that hold in every scenario.'
        for key, one in study.hourly.items()
        if one.series
    )
    count, hours = study.scenarios.synthetic.count, study.scenarios.synthetic.hours
    mine = ranks.share(count)
    generator = ranks.together(lambda: SyntheticYears(study, len(mine)))
    with threads_for_hours(hours):
        years = each_on_threads(ranks, generator.year, mine, "Making years")
    held = dict(zip(mine, years, strict=True))
    names = [f"synthetic {number}" for number in range(1, count + 1)]
    return _Loaded(names, np.ones(count), held, hours, [])


def _stack(study: Study, is_test: bool, ranks: Ranks) -> _Loaded:
    paths = [Path(path) for path in study.scenarios.paths]
    if not series_of(study):
        raise InputError(
            f"{paths[0]}: a study with a flat price, a contracted volume and no park reads no "
            "series. Leave the scenarios out."
        )
    made = {path for path in paths if _is_recipe(path)}
    if made or study.scenarios.recipe:
        # The import is slow, and a study that only reads folders does not need it.
        from h2decomp.scenarios.recipes.recipe_scenarios import RecipeScenarios, holds_downloads

        made |= ranks.on_root(lambda: {p for p in paths if p in made or holds_downloads(p, study)})
    folders = iter(open_folders(study, [path for path in paths if path not in made], ranks))
    sources: list[_ScenarioSource] = [
        RecipeScenarios(path, study, is_test, ranks) if path in made else next(folders)
        for path in paths
    ]
    refuse(
        f"{odd.path}: has {odd.hours:,} hours a scenario, but {sources[0].path} has "
        f"{sources[0].hours:,}. Stack only folders of the same length."
        for odd in sources
        if odd.hours != sources[0].hours
    )
    names = [
        f"{source.path.name}/{name}" if len(sources) > 1 else name
        for source in sources
        for name in source.names
    ]
    shares, held, first = [ranks.share(len(names), rank) for rank in range(ranks.size)], [], 0
    for source in sources:
        held += source.load_share([_within(share, first, len(source.names)) for share in shares])
        first += len(source.names)
    return _Loaded(
        distinct_names(names),
        np.array([weight for source in sources for weight in source.weights]),
        dict(zip(shares[ranks.rank], held, strict=True)),
        sources[0].hours,
        [note for source in sources for note in source.notes],
        tuple(dict.fromkeys(year for source in sources for year in source.source_years)),
        tuple(warning for source in sources for warning in source.warnings),
    )


def _is_recipe(path: str | Path) -> bool:
    return Path(path).suffix.lower() == ".toml"


def _within(share: range, first: int, count: int) -> range:
    """Return the part of a rank's share that lies in one source, as positions in that source."""
    return range(*(min(max(end - first, 0), count) for end in (share.start, share.stop)))
