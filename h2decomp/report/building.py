"""Builds the report of one or more results, and writes it as HTML, CSV and XLSX."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from h2decomp.common.display import Summarised
from h2decomp.common.errors import InputError, refuse
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.output_folders import Layout, OutputFolder, atomic_write, writing
from h2decomp.common.ranks import Ranks
from h2decomp.common.spreadsheets import workbook, write_csv
from h2decomp.experiments.confidence import assess_confidence
from h2decomp.experiments.results import Survey
from h2decomp.planning.out_of_sample import evaluate_plan
from h2decomp.planning.solving import with_typical_year
from h2decomp.price_game.results import Pricing
from h2decomp.report.joining import joined, numbered, with_tables_of
from h2decomp.report.labels import Labels
from h2decomp.report.page import Chart, Page, Table
from h2decomp.report.pages.comparison import comparison_page
from h2decomp.report.pages.frontier import frontier_page
from h2decomp.report.pages.point_names import with_points_in_words
from h2decomp.report.pages.price_game import price_game_page
from h2decomp.report.pages.project import project_page
from h2decomp.report.pages.solving import model_page
from h2decomp.report.pages.sweeps import sweep_page
from h2decomp.report.story import Stage, Story
from h2decomp.report.web_page import GENERATOR, html_of
from h2decomp.result_loading import Stored, load_result
from h2decomp.results.evaluations import PlanEvaluation
from h2decomp.results.plans import Result
from h2decomp.study.phases import has_own_components
from h2decomp.study.toml_files import PathLike, Paths, listed_paths

# Enough to draw, and few enough not to keep the reader waiting.
_MOST_SYNTHETIC_TEST_YEARS = {"kernel": 100, "lp": 5}
_TABLES = Layout("set of tables", "tables.xlsx", r"\w+\.csv")


@dataclass(frozen=True, repr=False)
class Report(Summarised):
    """A report. Write it to a file, or take its tables and figures."""

    _page: Page

    @property
    def tables(self) -> dict[str, Any]:
        """The report's tables by name, as pandas DataFrames."""
        import pandas

        return {
            table.key: pandas.DataFrame(list(table.rows), columns=list(table.columns))
            for table in self._tables
        }

    @property
    def figures(self) -> dict[str, Any]:
        """The report's charts by name, as Plotly figures."""
        from plotly.graph_objects import Figure

        charts = (block for block in self._page.blocks() if isinstance(block, Chart))
        # Plotly's Python classes lack a few settings that its JavaScript has.
        return {chart.key: Figure(chart.spec, skip_invalid=True) for chart in charts}

    def write(self, file: PathLike, *, tables: bool = False, force: bool = False) -> Path:
        """Write the HTML file, and with `tables` a folder of CSV and XLSX files beside it.

        An earlier report is replaced. Any other file is replaced only if `force`.
        """
        return world().on_root(self._write, checked_target(file, force), tables, force)

    def _heading(self) -> str:
        return f"Report: {self._page.title}"

    def _summary(self) -> dict[str, str]:
        charts = (block.key for block in self._page.blocks() if isinstance(block, Chart))
        return {one.label: f"{one.value} {one.unit}" for one in self._page.key_figures} | {
            ".figures": ", ".join(charts),
            ".tables": ", ".join(table.key for table in self._tables),
        }

    @property
    def _tables(self) -> list[Table]:
        return [block for block in self._page.blocks() if isinstance(block, Table)]

    @cached_property
    def _workbook(self) -> bytes:
        return workbook({table.key: [list(table.columns), *table.rows] for table in self._tables})

    @holding_locks()
    def _write(self, file: Path, with_tables: bool, force: bool) -> Path:
        if with_tables:
            folder = OutputFolder.claim(file.with_name(f"{file.stem}-tables"), _TABLES, force)
            with folder.staged(Ranks()) as staging, writing(folder.path):
                for table in (one for one in self._tables if one.rows):
                    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
                    write_csv(staging / f"{table.key}.csv", rows)
                (staging / _TABLES.main_file).write_bytes(self._workbook)
        with atomic_write(file) as temporary:
            temporary.write_bytes(html_of(self._page, self._workbook).encode(errors="replace"))
        return file


def build_report(
    result: Stored | PathLike,
    *more: Stored | PathLike,
    scenarios: Paths | None = None,
    confidence: bool = False,
) -> Report:
    """Build the report of a result of any kind.

    Parameters
    ----------
    result
        A result, or the folder in which it was saved.
    *more
        Further results or folders. A plan and its own evaluation, operation and financing are
        told as one story. Any other result, such as a frontier, gets a part of its own.
    scenarios
        Out-of-sample scenarios for a plan, as folders or tables. By default the study's test
        scenarios are used, or new synthetic ones if it was planned on synthetic ones.
    confidence
        Whether to add the findings of `assess_confidence` for a plan.

    Returns
    -------
    Report
        Its `write` method saves it as HTML; `tables` and `figures` hold its contents.

    Examples
    --------
    >>> import h2decomp
    >>> report = h2decomp.build_report(h2decomp.solve_study())
    >>> lcoh_by_item = report.tables["breakdown"]
    >>> file = report.write("report.html")
    """
    first, *others = (
        world().on_root(load_result, one) if isinstance(one, str | os.PathLike) else one
        for one in (result, *more)
    )
    refuse(
        f"a report is of a result or its folder, not of a {type(one).__name__}. Name each as an "
        "argument of its own; for a test, name the plan and its scenarios."
        for one in (first, *others)
        if not isinstance(one, Stored)
    )
    scenarios = listed_paths(scenarios)
    (own, *apart) = _parts([first, *others], tests_anew=bool(scenarios or confidence))
    if own.story and own.story.plan:
        _complete(own.story, own.story.plan, scenarios, confidence)
    elif scenarios or confidence:
        raise InputError("--scenarios and --confidence are for a plant's plan. Leave them out.")
    page = own.page()
    for part in apart:
        (number, result), *_ = part.results.items()
        is_other = own.story and isinstance(result, Stage) and not own.story.is_of_its_plan(result)
        page = joined(page, numbered(part.page(), number), number, bool(is_other))
    # Each further result's tables and charts can be had under its number, wherever they are shown.
    for part in (own, *apart):
        for number, result in list(part.results.items())[1:]:
            page = with_tables_of(page, numbered(page_of(result), number))
    return Report(replace(page, notes=list(dict.fromkeys(page.notes))))


def page_of(result: Stored) -> Page:
    """The page of one result. Its warnings and points keep the names that a user types."""
    if isinstance(result, Stage):
        return project_page(Story.of(result))
    if isinstance(result, Survey):
        pages = {"comparison": comparison_page, "frontier": frontier_page}
        return pages.get(result.kind, sweep_page)(result)
    return price_game_page(result) if isinstance(result, Pricing) else model_page(result)


@dataclass
class _Part:
    """The results that share a page, by their place among the arguments."""

    results: dict[int, Stored]
    story: Story | None

    def page(self) -> Page:
        first = next(iter(self.results.values()))
        if self.story:
            page = project_page(self.story)
        else:
            page = page_of(with_points_in_words(first) if isinstance(first, Survey) else first)
        return page.reworded(Labels(first.study).in_text)


def _parts(results: Sequence[Stored], tests_anew: bool) -> list[_Part]:
    parts: list[_Part] = []
    for number, result in enumerate(results, start=1):
        if not isinstance(result, Stage):
            parts.append(_Part({number: result}, None))
            continue
        is_replaced = tests_anew and isinstance(result, PlanEvaluation)
        for part in () if is_replaced else parts:
            if part.story and part.story.accepts(result):
                part.story.add(result)
                part.results[number] = result
                break
        else:
            parts.append(_Part({number: result}, Story.of(result)))
    return parts


def checked_target(file: PathLike, force: bool) -> Path:
    path = Path(file).expanduser()
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{file}: a report is one HTML file. Name one, like report.html.")
    if path.exists() and not force:
        with writing(path), path.open("rb") as stream:
            if GENERATOR.encode() not in stream.read(1000):
                raise InputError(
                    f"{file}: this file is not a report. Choose another --out, or add --force."
                )
    return path


def _complete(story: Story, plan: Result, scenarios: Paths | None, with_confidence: bool) -> None:
    """Add the plan's test and a year of its dispatch, where they can be had."""
    study = plan.study
    if has_own_components(study) and (scenarios or with_confidence):
        raise InputError(
            "--scenarios and --confidence would run the study's own components, and a report never "
            "does. Use `h2decomp evaluate` or `h2decomp confidence`."
        )
    if with_confidence:
        story.confidence = assess_confidence(plan, scenarios=scenarios)
        story.test = story.confidence.test
    elif has_own_components(study) and not story.test:
        story.warnings.append(
            "The plan is not tested here, because a report never runs the study's own components. "
            "Use `h2decomp evaluate`."
        )
    elif scenarios or (not story.test and (study.testing.scenarios or not study.scenarios.paths)):
        count = min(study.scenarios.synthetic.count, _MOST_SYNTHETIC_TEST_YEARS[plan.recourse])
        try:
            overrides = {"scenarios.synthetic.count": count}
            story.test = evaluate_plan(plan, scenarios=scenarios, overrides=overrides)
        except InputError as error:
            if scenarios:
                raise
            story.warnings.append(f"The plan could not be tested: {error.problems[0]}")
    try:
        story.plan = with_typical_year(plan)
    except InputError as error:
        story.warnings.append(f"The hourly dispatch cannot be shown: {error.problems[0]}")
