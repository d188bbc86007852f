"""What all experiments show of their variants: costs, designs and solver statistics."""

import math
from collections.abc import Callable

from h2decomp.common.text_tables import counted, percent
from h2decomp.experiments.results import Point, Survey
from h2decomp.report import plots
from h2decomp.report.gaps import between, gaps_of
from h2decomp.report.labels import in_words
from h2decomp.report.page import AMOUNT, TEXT, Block, Cell, Chart, KeyFigure, Page, Section, Table
from h2decomp.report.pages.assumptions import assumptions, glossary
from h2decomp.report.pages.real_years import origin_of, synthetic_alerts
from h2decomp.report.phrases import label_of, money
from h2decomp.results.plans import Performance, item_label

PLANNING = "planning"
GAPS_ON_AN_AXIS = 20
"""An axis spans at least this many gaps, so that a difference within one looks small."""
_MOST_ROWS_DRAWN = 40


def experiment_page(
    experiment: Survey, lead: list[str], key_figures: list[KeyFigure], first: list[Section]
) -> Page:
    """The first sentence of `lead` is the headline."""
    plans = planned(experiment)
    tests = [one for point in experiment.points for one in point.tests.values()]
    sets = {"planning": list(plans.values())} | ({"test": tests} if tests else {})
    origins = [*origin_of("planning", *plans.values()), *origin_of("test", *tests)]
    proven = sum(point.status == "optimal" for point in experiment.points)
    proof = f"{proven} of {counted(len(experiment.points), 'plan')} proven optimal"
    return Page(
        title=experiment.name,
        lead=[*lead[1:], *origins, f"{proof}, in {experiment.seconds:.1f} s. {_gap(experiment)}"],
        key_figures=key_figures,
        sections=[*first, *([_plans(plans, experiment)] if plans else [])],
        warnings=experiment.warnings,
        notes=experiment.notes,
        appendix=[assumptions(experiment.study), _solves(experiment), glossary()],
        headline=lead[0] if lead else "",
        alerts=synthetic_alerts(sets),
    )


def _gap(experiment: Survey) -> str:
    gaps = gaps_of(experiment)
    if not gaps or math.isinf((gap := between(gaps, gaps)).a_year):
        return "Not every plan has a bound, so the differences between them prove nothing."
    currency = experiment.study.currency
    per_kg = f", or {gap.per_kg:.2g} {currency}/kg," * bool(gap.per_kg)
    return (
        f"Differences of up to {money(gap.a_year, currency)} a year{per_kg} are within "
        "the solver's gap, and plans that cost the same may differ in their sizes."
    )


def planned(experiment: Survey) -> dict[str, Performance]:
    return {point.name: point.planning for point in experiment.points if point.planning}


def with_lcoh(each: dict[str, Performance]) -> dict[str, Performance]:
    return {name: one for name, one in each.items() if one.lcoh.exists}


def speculative(experiment: Survey) -> list[str]:
    """The plans at a default bound, which would dwarf the other plans in a chart."""
    names = [point.name for point in experiment.points if point.at_default_bound]
    return names if len(names) < len(planned(experiment)) else []


def without(each: dict[str, Performance], names: list[str]) -> dict[str, Performance]:
    return {name: one for name, one in each.items() if name not in names} or each


def on_each_set(experiment: Survey) -> dict[str, dict[str, Performance]]:
    """Performance by scenario set, with the planning set first, and then by variant."""
    sets = {PLANNING: planned(experiment)}
    for point in experiment.points:
        for name, tested in point.tests.items():
            label = name if "test" in name.lower() else f"test {name}"
            sets.setdefault(label, {})[point.name] = tested
    return sets


def objective_of(experiment: Survey) -> tuple[str, int]:
    """Its name, and the sign to show it with."""
    is_profit = all(one.profit for one in planned(experiment).values())
    return ("Risk-adjusted profit", -1) if is_profit else ("Objective", 1)


def cost_table(experiment: Survey) -> Table:
    sets, currency = on_each_set(experiment), experiment.study.currency
    label, sign = objective_of(experiment)
    columns = {"Plan": TEXT, f"{label} ({currency})": ",.0f"}
    columns |= {f"{kind}, {name}": ".3f" for name in sets for kind in ("Mean", "Worst")}

    def row(point: Point) -> list[Cell]:
        objective: Cell = sign * point.planning.objective if point.planning else "none"
        cells = [point.name, objective]
        for found in (each.get(point.name) for each in sets.values()):
            cells += [found.lcoh.mean, found.lcoh.worst] if found else [None, None]
        return cells

    title = f"{label} a year, and real LCOH in {currency}/kg"
    return Table("costs", title, columns, list(map(row, experiment.points)), in_terminal=True)


def _plans(plans: dict[str, Performance], experiment: Survey) -> Section:
    items = {i.key: i for one in plans.values() for i in one.plan if i.value}
    sizes = {key: item for key, item in items.items() if item.price_per_mwh is None}
    hedges = {key: item for key, item in items.items() if key not in sizes}

    def table(key: str, title: str, keys: list[str], is_short: bool) -> Table:
        columns = {f"{label_of(items[one])} ({items[one].unit})": AMOUNT for one in keys}
        rows = [[name, *map(one.design.get, keys)] for name, one in plans.items()]
        return Table(
            key, title, {"Plan": TEXT} | columns, rows, in_terminal=is_short and bool(keys)
        )

    shares: list[list[Cell]] = []
    for name, one in plans.items():
        values = one.hedge_ratio, one.load_factor, one.green_share, one.unserved_share
        shares.append([name, *map(percent, values)])
    headers = "Hedge ratio (%)", "Load factor (%)", "Green share (%)", "Not delivered (%)"
    columns = dict.fromkeys(headers, ".1f")
    blocks: list[Block] = [
        table("sizes", "Sizes", list(sizes), True),
        Table("shares", "On the planning years", {"Plan": TEXT} | columns, shares, True),
    ]
    if left_out := speculative(experiment):
        blocks.append(f"The charts leave out the plans at a default bound: {'; '.join(left_out)}.")
    drawn = without(plans, left_out)
    if hedges:
        blocks += _stacked(
            "hedges", "The hedge portfolios", drawn, _hedged_gwh, "Power (GWh a year)"
        )
        blocks.append(table("hedges", "Hedges", list(hedges), False))
    cost = f"Mean real cost on the planning years ({experiment.study.currency}/kg)"
    blocks += _stacked("breakdown", "The cost of a kilogram by item", drawn, _cost_by_item, cost)
    return Section("The plans", blocks)


def _hedged_gwh(one: Performance) -> dict[str, float]:
    return {label_of(item): item.hedged_mwh / 1000 for item in one.plan}


def _cost_by_item(one: Performance) -> dict[str, float]:
    return {item_label(item): cost for item, cost in one.lcoh.breakdown.items()}


def _stacked(
    key: str,
    title: str,
    plans: dict[str, Performance],
    parts_of: Callable[[Performance], dict[str, float]],
    quantity: str,
) -> list[Block]:
    if len(plans) > _MOST_ROWS_DRAWN:
        return [f"{title}: too many plans to draw."]
    parts = list(map(parts_of, plans.values()))
    if not any(parts):
        return []
    labels = {label: None for one in parts for label, value in one.items() if round(value, 3)}
    series = {label: [one.get(label, 0.0) for one in parts] for label in labels}
    return [Chart(key, title, plots.bar_plot(series, list(plans), quantity, "Plan", stacked=True))]


def _solves(experiment: Survey) -> Section:
    columns = {"Plan": TEXT, "Status": TEXT, "How it plans": TEXT, "Gap": ".1e"}
    columns |= {"Iterations": ",.0f", "Seconds": ".2f"}
    rows = [
        (p.name, in_words(p.status), p.error or p.method, p.gap, p.iterations, p.seconds)
        for p in experiment.points
    ]
    return Section("How the plans were found", [Table("solves", "Every solve", columns, rows)])
