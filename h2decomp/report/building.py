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
from h2decomp.finance.results import Financing
from h2decomp.operation.results import Operation
from h2decomp.planning.out_of_sample import evaluate_plan
from h2decomp.planning.solving import with_typical_year
from h2decomp.price_game.results import Pricing
from h2decomp.report.page import Block, Chart, Page, Section, Table
from h2decomp.report.pages.comparison import comparison_page
from h2decomp.report.pages.evaluation import evaluation_page
from h2decomp.report.pages.finance import finance_page
from h2decomp.report.pages.operation import operation_page
from h2decomp.report.pages.plan import plan_page
from h2decomp.report.pages.price_game import price_game_page
from h2decomp.report.pages.solving import model_page
from h2decomp.report.pages.sweeps import frontier_page, sweep_page
from h2decomp.report.web_page import GENERATOR, html_of
from h2decomp.result_loading import Stored, load_result
from h2decomp.results.evaluations import PlanEvaluation
from h2decomp.results.plans import Result
from h2decomp.results.runs import ModelResult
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
        Further results or folders to add to the report, such as the plan's frontier.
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
    if isinstance(first, Result):
        page = _tested_page(first, scenarios, confidence)
    elif scenarios or confidence:
        raise InputError("--scenarios and --confidence are for a plant's plan. Leave them out.")
    else:
        page = page_of(first)
    for number, other in enumerate(others, start=2):
        page = _joined(page, page_of(other), number)
        if (ours := _design_of(first)) and (theirs := _design_of(other)) and ours != theirs:
            warning = f"Result {number} ({other.name}) is of another plant or plan than the first."
            page = replace(page, warnings=[warning, *page.warnings])
    return Report(replace(page, notes=list(dict.fromkeys(page.notes))))


def page_of(result: Stored) -> Page:
    if isinstance(result, PlanEvaluation):
        return evaluation_page(result)
    if isinstance(result, Pricing):
        return price_game_page(result)
    if isinstance(result, Operation):
        return operation_page(result)
    if isinstance(result, Financing):
        return finance_page(result)
    if isinstance(result, Survey):
        pages = {"comparison": comparison_page, "frontier": frontier_page}
        return pages.get(result.kind, sweep_page)(result)
    return model_page(result) if isinstance(result, ModelResult) else plan_page(result, None, None)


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


def _tested_page(result: Result, scenarios: Paths | None, with_confidence: bool) -> Page:
    study, warnings = result.study, []
    if has_own_components(study) and (scenarios or with_confidence):
        raise InputError(
            "--scenarios and --confidence would run the study's own components, and a report never "
            "does. Use `h2decomp evaluate` or `h2decomp confidence`."
        )
    confidence = assess_confidence(result, scenarios=scenarios) if with_confidence else None
    test = confidence.test if confidence else None
    if has_own_components(study):
        warnings.append(
            "The plan is not tested here, because a report never runs the study's own components. "
            "Use `h2decomp evaluate`."
        )
    elif not test and (scenarios or study.testing.scenarios or not study.scenarios.paths):
        count = min(study.scenarios.synthetic.count, _MOST_SYNTHETIC_TEST_YEARS[result.recourse])
        try:
            overrides = {"scenarios.synthetic.count": count}
            test = evaluate_plan(result, scenarios=scenarios, overrides=overrides)
        except InputError as error:
            if scenarios:
                raise
            warnings.append(f"The plan could not be tested: {error.problems[0]}")
    try:
        result = with_typical_year(result)
    except InputError as error:
        warnings.append(f"The hourly dispatch cannot be shown: {error.problems[0]}")
    page = plan_page(result, test, confidence)
    return replace(page, warnings=page.warnings + warnings)


def _design_of(result: Stored) -> dict[str, float]:
    plan = result.operation if isinstance(result, Financing) else result
    return {key: round(size, 6) for key, size in getattr(plan, "design", {}).items() if size}


def _joined(page: Page, other: Page, number: int) -> Page:
    def renamed(sections: Sequence[Section]) -> list[Section]:
        return [Section(one.title, list(map(apart, one.blocks))) for one in sections]

    def apart(block: Block) -> Block:
        return block if isinstance(block, str) else replace(block, key=f"{block.key}_of_{number}")

    first, *rest = other.sections
    own = [one for one in other.appendix if one not in page.appendix]
    opening = Section(first.title, [f"Result {number}: {other.title}.", *other.lead, *first.blocks])
    return replace(
        page,
        sections=page.sections + renamed([opening, *rest]),
        appendix=page.appendix + renamed([replace(s, title=f"{s.title} ({number})") for s in own]),
        warnings=list(dict.fromkeys(page.warnings + other.warnings)),
        notes=page.notes + other.notes,
    )
