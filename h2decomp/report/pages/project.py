"""The page of one plan, with its test, its operation and its financing as far as they are known."""

from dataclasses import replace

from h2decomp.report.page import Page, Section, Table
from h2decomp.report.pages import finance, first_screen, operation, plan
from h2decomp.report.pages.assumptions import assumptions, glossary
from h2decomp.report.pages.confidence import confidence_section
from h2decomp.report.pages.cost_steps import cost_chain, cost_step_sections
from h2decomp.report.pages.costs import breakdown_section, spread_section
from h2decomp.report.pages.dispatch import hourly_section
from h2decomp.report.pages.phases import phase_sections
from h2decomp.report.pages.real_years import origin_of
from h2decomp.report.pages.risks import risk_table
from h2decomp.report.pages.solving import convergence_section
from h2decomp.report.phrases import NO_LCOH, builds_nothing, years_of
from h2decomp.report.story import Story


def project_page(story: Story) -> Page:
    (_, study), *later = story.studies.items()
    stages = [story.plan, story.confidence or story.test, story.operation, story.financing]
    warnings = [
        f"{prefix}{warning}"
        for prefix, one in zip(("", "In testing: " * bool(story.plan), "", ""), stages, strict=True)
        for warning in (one.warnings if one else ())
    ]
    appendix = [assumptions(study, dict(later))]
    if story.plan:
        appendix.append(convergence_section(story.plan, f"{study.currency} a year"))
    return Page(
        title=(story.financing or story.first).name,
        lead=_lead(story),
        key_figures=first_screen.key_figures(story),
        sections=_sections(story),
        warnings=list(dict.fromkeys(warnings + story.warnings)),
        notes=[note for one in stages if one for note in one.notes],
        appendix=[*appendix, glossary()],
        headline=first_screen.headline(story),
        alerts=first_screen.alerts(story),
        risks=risk_table(story),
    )


def _lead(story: Story) -> list[str]:
    lead = cost_chain(story) if story.last[1].lcoh.exists else [NO_LCOH]
    if story.plan:
        lead.append(" ".join([*plan.findings(story.plan), *origin_of("planning", story.plan)]))
    if test := story.test:
        lead.append(f"The plan was tested on {years_of(test)}. {plan.outcome(test)}".strip())
    if story.operated:
        lead += operation.findings(story.operated)
    return lead + (finance.findings(story.financing) if story.financing else [])


def _sections(story: Story) -> list[Section]:
    run, operated = story.first, story.operated
    sections = [plan.sizes_section(run), *plan.hedge_sections(run), *phase_sections(run)]
    sections += cost_step_sections(story)
    costs = []
    if priced := {name: one for name, one in story.runs.items() if one.lcoh.exists}:
        sets = {f"{name.capitalize()} years": one for name, one in priced.items()}
        costs = [spread_section(sets, run.currency), breakdown_section(*next(iter(priced.items())))]
    running = operation.sections(operated) if operated else []
    if operated and operated.year:
        running.insert(0, hourly_section(operated.year, run.currency, "the first operated year"))
    elif story.plan and story.plan.year and not builds_nothing(run):
        which = "the planning year of middling cost"
        running.insert(0, hourly_section(story.plan.year, run.currency, which))
    if story.financing:
        sections += [*map(_out_of_terminal, costs), *running, *finance.sections(story.financing)]
    else:
        sections += [*costs, *running]
    return sections + ([confidence_section(story.confidence)] if story.confidence else [])


def _out_of_terminal(section: Section) -> Section:
    blocks = (replace(b, in_terminal=False) if isinstance(b, Table) else b for b in section.blocks)
    return Section(section.title, list(blocks))
