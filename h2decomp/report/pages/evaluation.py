"""The page of a plan's out-of-sample evaluation."""

from h2decomp.report.page import KeyFigure, Page
from h2decomp.report.pages.assumptions import assumptions, glossary
from h2decomp.report.pages.costs import breakdown_section, spread_section
from h2decomp.report.pages.phases import phase_sections
from h2decomp.report.pages.plan import sizes_section
from h2decomp.report.phrases import NO_LCOH, SYNTHETIC_WARNING, years_of
from h2decomp.results.evaluations import PlanEvaluation
from h2decomp.results.summaries import lcoh_text


def evaluation_page(test: PlanEvaluation) -> Page:
    cost, figures, sections = NO_LCOH, [], []
    if test.lcoh.exists:
        cost, unit = f"In real terms, hydrogen costs {lcoh_text(test)}.", f"{test.currency}/kg"
        figures = [
            KeyFigure(f"{test.lcoh.mean:.2f}", unit, "mean real cost, test years"),
            KeyFigure(f"{test.lcoh.worst:.2f}", unit, "worst test year, real"),
        ]
        sections = [spread_section({"Test years": test}, test.currency), breakdown_section(test)]
    return Page(
        title=test.name,
        lead=[f"The plan was tested on {years_of(test)}.", cost],
        key_figures=figures,
        sections=[*sections, sizes_section(test), *phase_sections(test)],
        warnings=[SYNTHETIC_WARNING] * test.synthetic + test.warnings,
        notes=test.notes,
        appendix=[assumptions(test.study), glossary()],
    )
