"""Writing a scenario set, with each table written by one rank."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.output_folders import Layout, OutputFolder, writing
from h2decomp.common.ranks import Ranks
from h2decomp.common.spreadsheets import write_csv
from h2decomp.scenarios.dataset import SetMetadata
from h2decomp.scenarios.folders.manifest import MANIFEST, Manifest, ManifestEntry, read_manifest
from h2decomp.scenarios.recipes.schema import Recipe
from h2decomp.study.toml_files import PathLike

_WEIGHTS = "weights.csv"


def claim_set_folder(out: PathLike, recipe: Recipe, force: bool) -> OutputFolder:
    path = Path(out).expanduser().resolve()
    if any(Path(source).is_relative_to(path) for source in recipe.sets):
        raise InputError(f"{path}: holds the source years. Choose another --out.")
    ours = "|".join(map(re.escape, _files_of(path)))
    return OutputFolder.claim(out, Layout("scenario set", MANIFEST, ours or "(?!)"), force)


def _files_of(folder: Path) -> list[str]:
    """List the files that the folder's manifest names. Only these may be replaced."""
    if (manifest := read_manifest(folder)) is None:
        return []
    inner = [f"{part}/{name}" for part in manifest.parts for name in _files_of(folder / part)]
    return [MANIFEST, _WEIGHTS, *manifest.files, *manifest.parts, *inner]


def write_set(
    folder: Path, metadata: SetMetadata, held: Floats, head: Manifest, ranks: Ranks, suffix: str
) -> None:
    """Write a set's tables and manifest. `held` is this rank's scenarios by series by hours."""
    files = [folder / f"{name}{suffix}" for name in metadata.kinds]
    ranks.on_root(_write_labels, folder, metadata, files, head)
    # One table for each rank at a time, so that no rank ever holds the whole set.
    for first in range(0, len(files), ranks.size):
        batch = range(first, min(first + ranks.size, len(files)))
        mine = [
            (files[series], parts)
            for series in batch
            if (parts := ranks.gather(held[:, series], series - first))
        ]
        ranks.each(lambda table: _write_table(table[0], metadata.names, table[1]), mine)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    with writing(folder):
        (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")


def _write_labels(folder: Path, metadata: SetMetadata, files: list[Path], head: Manifest) -> None:
    labels = metadata.labels
    body: dict[str, Any] = {
        "is_generated": metadata.is_generated,
        "source_years": list(metadata.source_years),
        "is_demand_in_mw": metadata.is_demand_in_mw,
        "demand_kg_per_mwh": metadata.demand_kg_per_mwh,
        "timezone": metadata.timezone,
        "files": {
            f.name: kind.name for f, kind in zip(files, metadata.kinds.values(), strict=True)
        },
        "scenarios": [
            ManifestEntry(
                name=label.name,
                start=label.timeline.start if label.timeline else None,
                skips_leap_day=bool(label.timeline and label.timeline.skips_leap_day),
                year=label.year,
            )
            for label in labels
        ],
    }
    with writing(folder):
        folder.mkdir(exist_ok=True)
        if len({label.weight for label in labels}) > 1:
            rows = zip(metadata.names, metadata.probabilities.tolist(), strict=True)
            write_csv(folder / _WEIGHTS, [{"scenario": n, "weight": w} for n, w in rows])
    write_manifest(folder, head.model_copy(update=body))


def _write_table(file: Path, names: list[str], parts: list[Floats]) -> None:
    columns = [column for part in parts for column in part]
    with writing(file):
        if file.suffix == ".csv":
            rows = enumerate(np.array(columns).T.tolist(), start=1)
            write_csv(file, [{"hour": n, **dict(zip(names, row, strict=True))} for n, row in rows])
            return
        import pyarrow
        import pyarrow.parquet

        table = pyarrow.table(columns, names=names)
        pyarrow.parquet.write_table(table, file, write_statistics=False)
