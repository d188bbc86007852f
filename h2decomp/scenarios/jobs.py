"""The jobs that make a scenario set: import, generate and reduce."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.display import Summarised, amounts
from h2decomp.common.errors import InputError, some_of
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.common.records import Record
from h2decomp.common.text_tables import counted
from h2decomp.scenarios.dataset import ScenarioData, SetMetadata
from h2decomp.scenarios.folders.manifest import Manifest, Part
from h2decomp.scenarios.folders.writing import claim_set_folder, write_manifest, write_set
from h2decomp.scenarios.generators.generator import YearGenerator
from h2decomp.scenarios.recipes.schema import Recipe, load_recipe
from h2decomp.scenarios.recipes.source_years import source_years
from h2decomp.scenarios.tables.table import DEMAND, PRICE
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

_FEW_SOURCE_YEARS = 5


class SavedSet(Summarised, Record):
    """A summary of one scenario set that was written."""

    folder: str
    scenarios: int
    hours: int
    timezone: str | None
    source_years: list[str]
    means: dict[str, float]
    """The probability-weighted mean of each series."""
    source_means: dict[str, float]

    def _summary(self) -> dict[str, str]:
        return {
            "folder": self.folder,
            "size": self._size(),
            "source years": some_of(self.source_years, 12),
            "means": amounts(self.means.items()),
        }

    def _size(self) -> str:
        return f"{counted(self.scenarios, 'scenario')} of {self.hours:,} hours"


class SavedSets(Summarised, Record):
    """The sets that a job wrote: one, or one for planning and one for out-of-sample testing."""

    sets: list[SavedSet]
    notes: list[str]
    warnings: list[str]

    def _summary(self) -> dict[str, str]:
        return {Path(one.folder).name: one._size() for one in self.sets}


def import_scenarios(
    recipe: PathLike | None = None,
    *,
    out: PathLike,
    overrides: Overrides | None = None,
    force: bool = False,
) -> SavedSets:
    """Build a scenario set from downloaded files, with one scenario for each calendar year.

    Parameters
    ----------
    recipe
        A TOML file that names the downloads. It can be left out if `overrides` names them.
    out
        The folder to write. It appears only once it is complete.
    overrides
        Values by dotted recipe key, which take precedence over the file.
    force
        Replace a scenario set that is already in `out`.

    Returns
    -------
    SavedSets
        A summary of the written set, with the notes and warnings of the import.

    Examples
    --------
    >>> import h2decomp
    >>> keys = {"price.files": "prices_*.csv", "contract.standard.tonnes_per_year": 540}
    >>> saved = h2decomp.import_scenarios(out="years", overrides=keys)
    >>> source_years = saved.sets[0].source_years
    """

    def checked(years: ScenarioData, notes: Notes) -> ScenarioData:
        for kind, fix in ((PRICE, "--price FILE"), (DEMAND, "--tonnes T, or a contract")):
            if not years.metadata.positions(kind):
                notes.warn(f"The set has no {kind.name}, which a plan needs. Add {fix}.")
        return years

    loaded = world().on_root(load_recipe, recipe, overrides)
    return world().on_root(_save_on_root, "import", loaded, checked, out, force)


def reduce_scenarios(
    source: Paths,
    count: int,
    *,
    out: PathLike,
    alpha: float = 0.9,
    study: PathLike | None = None,
    force: bool = False,
) -> SavedSets:
    """Reduce a scenario set to a few weighted scenarios, by forward selection.

    Parameters
    ----------
    source
        A scenario folder, or several whose scenarios are joined.
    count
        The number of scenarios to keep.
    out
        The folder to write. It appears only once it is complete.
    alpha
        The CVaR level. The costliest `1 - alpha` of the scenarios, by the day-ahead cost of their
        demand, are reduced separately, so that together they keep their probability.
    study
        A study file that says which table is which, if the file names do not.
    force
        Replace a scenario set that is already in `out`.

    Returns
    -------
    SavedSets
        A summary of the written set. Its notes compare the mean and CVaR of the day-ahead cost
        before and after the reduction.

    Examples
    --------
    >>> import h2decomp
    >>> few = h2decomp.reduce_scenarios("many", 10, out="few").sets[0]
    >>> means_after, means_before = few.means, few.source_means
    """
    from h2decomp.scenarios.generators.reduction import reduce_years, spot_costs
    from h2decomp.solve.risk import RiskMeasure

    def reduced(years: ScenarioData, notes: Notes) -> ScenarioData:
        few = reduce_years(years, count, alpha)
        for name, one in (("all scenarios", years), ("those kept", few)):
            costs, probabilities = spot_costs(one), one.metadata.probabilities
            costs = costs * _mean_demand(one) / _mean_demand(years)
            notes.note(
                f"The demand's day-ahead price in {name}: mean {probabilities @ costs:.2f}, CVaR "
                f"{RiskMeasure(alpha).cvar(costs, probabilities):.2f}, "
                f"worst {costs.max():.2f} per MWh."
            )
        return few

    if not 0 <= alpha < 1:
        raise InputError(f"--alpha: {alpha:g} is out of range. Give a fraction, such as 0.9.")
    keys = with_paths({"study": study} if study else {}, "sets", source)
    loaded = world().on_root(load_recipe, None, keys)
    return world().on_root(_save_on_root, "reduce", loaded, reduced, out, force)


def generate_scenarios(
    recipe: PathLike | None = None,
    *,
    out: PathLike,
    sources: Paths | None = None,
    count: int | None = None,
    overrides: Overrides | None = None,
    force: bool = False,
) -> SavedSets:
    """Generate many scenario years from a few source years.

    Under MPI, every rank calls this and generates its share. A seed gives the same years on any
    number of ranks.

    Parameters
    ----------
    recipe
        A TOML file with the source years and settings. It can be left out if `sources` is given.
    out
        The folder to write. It appears only once it is complete.
    sources
        The source years: a scenario folder, several, or a dict of tables as for `solve_study`.
    count
        The number of years to generate for planning. It overrides `generate.count`.
    overrides
        Values by dotted recipe key, such as `generate.method` or `generate.seed`.
    force
        Replace a scenario set that is already in `out`.

    Returns
    -------
    SavedSets
        A summary of the written set. With `generate.test_count` there are two sets, in the
        subfolders `planning` and `test`.

    Examples
    --------
    >>> import h2decomp
    >>> saved = h2decomp.generate_scenarios(
    ...     sources="years", count=50, out="many", overrides={"generate.seed": 7}
    ... )
    >>> saved.sets[0].scenarios
    50
    """
    keys = with_paths(overrides, "sets", sources)
    keys |= {} if count is None else {"generate.count": count}
    loaded = world().on_root(load_recipe, recipe, keys)
    if loaded.generate.count is None:
        raise InputError("generate.count: is missing. Say how many years to make, with --count N.")
    return threaded_job(None, partial(_generate, loaded, out, force))


@holding_locks()
def _generate(recipe: Recipe, out: PathLike, force: bool, ranks: Ranks) -> SavedSets:
    notes, settings = Notes(ranks.is_root), recipe.generate
    folder = ranks.on_root(claim_set_folder, out, recipe, force)
    source = ranks.on_root(source_years, recipe, notes)
    parts: list[Part] = ["planning", "test"] if settings.test_count else ["planning"]
    generators, sets = [YearGenerator(source, settings, part, ranks) for part in parts], []
    for part, generator in zip(parts, generators, strict=True):
        real = generator.metadata.source_years
        if len(real) < _FEW_SOURCE_YEARS:
            notes.warn(
                f"The {part} years all come from {some_of(sorted(real))}. They are "
                "variations of those years, and hold no crisis that the source lacks."
            )
    head = Manifest(made_by="generate", recipe=recipe, notes=notes.notes + notes.warnings)
    with folder.staged(ranks) as staging:
        for part, generator in zip(parts, generators, strict=True):
            inner = part if settings.test_count else ""
            held = generator.make(ranks.share(len(generator.metadata.labels)))
            own = head.model_copy(update={"part": part})
            write_set(staging / inner, generator.metadata, held, own, ranks, ".parquet")
            means = np.array(ranks.concatenate(list(held.mean(axis=2))))
            sets.append(_saved(folder.path / inner, generator.metadata, means, generator.source))
        if settings.test_count:
            ranks.on_root(write_manifest, staging, head.model_copy(update={"parts": parts}))
    return SavedSets(sets=sets, notes=notes.notes, warnings=notes.warnings)


@holding_locks()
def _save_on_root(
    job: Literal["import", "reduce"],
    recipe: Recipe,
    work: Callable[[ScenarioData, Notes], ScenarioData],
    out: PathLike,
    force: bool,
) -> SavedSets:
    notes, alone = Notes(), Ranks()
    folder = claim_set_folder(out, recipe, force)
    source = source_years(recipe, notes)
    years = work(source, notes)
    head = Manifest(made_by=job, recipe=recipe, notes=notes.notes + notes.warnings)
    suffix = ".csv" if job == "import" else ".parquet"
    with folder.staged(alone) as staging:
        write_set(staging, years.metadata, years.values, head, alone, suffix)
    saved = _saved(folder.path, years.metadata, years.values.mean(axis=2), source)
    return SavedSets(sets=[saved], notes=notes.notes, warnings=notes.warnings)


def _mean_demand(years: ScenarioData) -> float:
    means = years.metadata.probabilities @ years.values[:, years.metadata.positions(DEMAND)].mean(2)
    return float(means.sum()) or 1.0


def _saved(folder: Path, metadata: SetMetadata, means: Floats, source: ScenarioData) -> SavedSet:
    """Summarise a written set, given its means as scenarios by series."""
    source_means = source.metadata.probabilities @ source.values.mean(axis=2)
    return SavedSet(
        folder=str(folder),
        scenarios=len(metadata.labels),
        hours=metadata.hours,
        timezone=metadata.timezone,
        source_years=list(source.metadata.real_years),
        means=dict(zip(metadata.kinds, (metadata.probabilities @ means).tolist(), strict=True)),
        source_means=dict(zip(metadata.kinds, source_means.tolist(), strict=True)),
    )
