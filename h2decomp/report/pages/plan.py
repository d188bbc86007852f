"""The page of one plan."""

from h2decomp.common.text_tables import counted, format_amount
from h2decomp.experiments.confidence import Confidence
from h2decomp.report import plots
from h2decomp.report.page import AMOUNT, TEXT, Block, Chart, KeyFigure, Page, Section, Table
from h2decomp.report.pages.assumptions import assumptions, glossary
from h2decomp.report.pages.confidence import confidence_section
from h2decomp.report.pages.costs import breakdown_section, spread_section
from h2decomp.report.pages.dispatch import hourly_section
from h2decomp.report.pages.phases import later_building, phase_sections
from h2decomp.report.pages.solving import convergence_section
from h2decomp.report.phrases import (
    NO_LCOH,
    SYNTHETIC_WARNING,
    builds_nothing,
    equipment_of,
    in_kg,
    listed,
    origin_of,
)
from h2decomp.results.plans import Evaluation, PlanItem, Result
from h2decomp.solve.progress import Status

_HEDGES_NAMED = 3


def plan_page(result: Result, test: Evaluation | None, confidence: Confidence | None) -> Page:
    sets = {"Planning years": result, **({"Test years": test} if test else {})}
    sections = [sizes_section(result), *phase_sections(result)]
    if has_cost := all(one.lcoh.exists for one in sets.values()):
        sections += [spread_section(sets, result.currency), breakdown_section(result)]
    if any(item.price_per_mwh is not None for item in result.plan):
        sections.append(_hedges(result))
    if result.year and not builds_nothing(result):
        sections.append(
            hourly_section(result.year, result.currency, "the planning year of middling cost")
        )
    if confidence:
        sections.append(confidence_section(confidence))
    later = confidence or test
    warnings = [SYNTHETIC_WARNING] * any(one.synthetic for one in sets.values()) + result.warnings
    warnings += [f"In testing: {one}" for one in (later.warnings if later else ())]
    return Page(
        title=result.name,
        lead=[
            " ".join([_decision(result), *later_building(result)]),
            _cost(result, test) if has_cost else NO_LCOH,
            *origin_of("planning", result),
            *origin_of("test", test),
            *_profit(test or result),
            _proof(result),
        ],
        key_figures=_key_figures(result, test) if has_cost else [],
        sections=sections,
        warnings=warnings,
        notes=[*result.notes, *(later.notes if later else ())],
        appendix=[
            convergence_section(result, f"{result.currency} a year"),
            assumptions(result.study),
            glossary(),
        ],
    )


def _named(item: PlanItem) -> str:
    return f"{format_amount(item.value)} {item.unit} of {item.label}"


def _decision(result: Result) -> str:
    if result.profit and builds_nothing(result):
        return "Build nothing: no plant pays at this price."
    words = f"Build {listed(equipment_of(result.plan)) or 'nothing'}."
    if volumes := [
        one.kg for one in result.plan if one.key.startswith("volume_") and one.kg is not None
    ]:
        words += f" Contract to deliver {sum(volumes):,.0f} kg of hydrogen an hour."
    hedges = sorted((i for i in result.plan if i.hedged_mwh), key=lambda i: -i.hedged_mwh)
    if not hedges:
        return words
    named = [_named(item) for item in hedges[:_HEDGES_NAMED]]
    named += [counted(len(hedges) - len(named), "smaller contract")] * (len(hedges) > len(named))
    return f"{words} Fix the price of power with {listed(named)}."


def _cost(result: Result, test: Evaluation | None) -> str:
    shown = test or result
    count = len(shown.scenarios)
    years = counted(count, "test year") if test else f"the {counted(count, 'planning year')}"
    years += f" of its {counted(len(shown.phases), 'phase')}" if shown.phases else ""
    words = (
        f"Over {years}, hydrogen then costs {shown.lcoh.mean:.2f} {shown.currency}/kg on average, "
        f"and {shown.lcoh.worst:.2f} in the worst, in real terms."
    )
    return words if test else f"{words} The plan was fitted to them, so other years may cost more."


def _profit(shown: Evaluation) -> list[str]:
    if not shown.profit or builds_nothing(shown):
        return []
    mean, worst = f"{shown.profit.mean:z,.0f} {shown.currency}", f"{shown.profit.worst:z,.0f}"
    return [f"The profit, after the cost of capital, is {mean} a year, and {worst} in the worst."]


def _proof(result: Result) -> str:
    risk = result.study.risk
    cost = "cost less sales" if result.profit else "cost"
    aim = f"the mean {cost}"
    if risk.beta and risk.alpha:
        tail = f"{100 * (1 - risk.alpha):.3g} %"
        aim = f"the {cost}, with {100 * risk.beta:.3g} % of the weight on the worst {tail} of years"
    if result.status is Status.OPTIMAL:
        within = f"{100 * result.study.solver.gap:.2g} %"
        return f"The plan minimises {aim}. On the planning years it is proven best to {within}."
    better = "" if result.gap is None else f" by up to {100 * result.gap:.2g} %"
    return (
        f"The search stopped early: the plan is NOT proven best. Another may lower {aim}{better}."
    )


def _key_figures(result: Result, test: Evaluation | None) -> list[KeyFigure]:
    lcoh, unit = (test or result).lcoh, f"{result.currency}/kg"
    years = "test" if test else "planning"
    return [
        KeyFigure(f"{lcoh.mean:.2f}", unit, f"mean real cost, {years} years"),
        KeyFigure(f"{lcoh.worst:.2f}", unit, f"worst {years} year, real"),
        KeyFigure(format_amount(result.design["electrolyser_mw"]), "MW", "electrolyser"),
        KeyFigure(f"{profit.mean / 1e6:z,.2f}", "million", f"{result.currency} of profit a year")
        if (profit := (test or result).profit)
        else KeyFigure(f"{100 * result.hedge_ratio:.0f}", "%", "of the power is hedged"),
        KeyFigure(f"{100 * (test or result).green_share:.0f}", "%", "of the hydrogen is green"),
    ]


def sizes_section(result: Evaluation) -> Section:
    rows = [(i.label, i.value, i.unit + in_kg(i)) for i in result.plan if i.price_per_mwh is None]
    columns = {"Item": TEXT, "Size": AMOUNT, "Unit": TEXT}
    return Section("What to build", [Table("sizes", "Sizes", columns, rows)])


def _hedges(result: Result) -> Section:
    offered, unit = [i for i in result.plan if i.price_per_mwh is not None], result.currency
    blocks: list[Block] = [
        "A hedge fixes the price of power before the year is known. A park's profile cost is what "
        "it takes, on the day-ahead market, to turn a MWh of its output into the demand's shape."
    ]
    if chosen := [item for item in offered if item.value]:
        volumes = {"Hedged": [item.hedged_mwh / 1000 for item in chosen]}
        labels = [item.label for item in chosen]
        spec = plots.bar_plot(volumes, labels, "Expected power (GWh a year)", "Contract")
        blocks.append(Chart("hedges", "The hedge portfolio", spec))
    profile = {f"ppa_{name}_mwp": cost for name, cost in result.profile_costs.items()}
    columns = {"Contract": TEXT, "Size": AMOUNT, "Unit": TEXT, "Power (MWh a year)": ",.0f"}
    columns |= {f"Price ({unit}/MWh)": ",.2f", f"Profile cost ({unit}/MWh)": ",.2f"}
    rows = [
        (i.label, i.value, i.unit, i.hedged_mwh, i.price_per_mwh, profile.get(i.key))
        for i in sorted(offered, key=lambda item: -item.hedged_mwh)
    ]
    return Section("What to contract", [*blocks, Table("hedges", "All on offer", columns, rows)])
