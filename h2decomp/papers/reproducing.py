"""The job of reproducing one paper: find its data, run its cases, and save the report."""

import contextlib
import logging
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from h2decomp.common.errors import InputError
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes, logger
from h2decomp.common.output_folders import Layout, OutputFolder
from h2decomp.common.ranks import Ranks
from h2decomp.papers.inputs import SCRATCH_SUFFIX, Inputs, find_files
from h2decomp.price_game.study import GameStudy
from h2decomp.report.building import Report
from h2decomp.report.labels import Labels
from h2decomp.report.page import Page
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike

_FOLDER = Layout("reproduction", "report.html", r"report-tables(/\w+\.(csv|xlsx))?")


@holding_locks()
def reproduce_paper(
    paper: str,
    data: PathLike | None,
    *,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    on_step: Callable[[str], None] = lambda _: None,
) -> Page:
    """Run one of `PAPERS` on the files in or under `data`, and return theirs beside ours."""
    if world().size > 1:
        raise InputError("reproduce runs in one process. Start it without an MPI launcher.")
    module = import_module(f"h2decomp.papers.{paper.replace('-', '_')}")
    paths = find_files(module.SOURCES, None if data is None else Path(data).expanduser())
    folder = OutputFolder.claim(out, _FOLDER, force) if out else None
    with tempfile.TemporaryDirectory() as scratch, _collected_log() as logged:
        inputs = Inputs(paths, Path(scratch), dict(overrides or {}), Notes(False), on_step)
        page: Page = module.reproduce(inputs)
    warnings = [*page.warnings, *inputs.notes.warnings]
    if inputs.overrides:
        warnings.append(f"These are not the paper's settings: {', '.join(inputs.overrides)}.")
    for note in inputs.notes.notes:
        logger.info("%s", note)
    # Notes on the scratch copies would only repeat those on the files that they were made from.
    logged = [text for text in logged if SCRATCH_SUFFIX not in text]
    notes = list(dict.fromkeys(inputs.notes.notes + logged))
    page = replace(page, warnings=warnings, notes=notes)
    if logged:
        logger.info("The individual runs have their own notes, which the saved report lists.")
    if folder:
        shown = page.reworded(Labels(GameStudy()).in_text).reworded(Labels(Study()).in_text)
        with folder.staged(Ranks()) as staging:
            Report(shown).write(staging / _FOLDER.main_file, tables=True)
    return page


@contextlib.contextmanager
def _collected_log() -> Iterator[list[str]]:
    """Keep the notes and warnings of dozens of runs for the report, and off the terminal."""
    texts: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        texts.append(record.getMessage())
        return False

    logger.addFilter(collect)
    try:
        yield texts
    finally:
        logger.removeFilter(collect)
