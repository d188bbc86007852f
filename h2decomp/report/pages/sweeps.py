"""The page of a sweep, as a grid or as a tornado."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from h2decomp.common.errors import some_of
from h2decomp.common.text_tables import counted
from h2decomp.experiments.results import Survey
from h2decomp.report import plots
from h2decomp.report.gaps import Gap, between, gaps_of, lcoh_per_money
from h2decomp.report.labels import Labels
from h2decomp.report.page import Block, Chart, KeyFigure, Page, Section
from h2decomp.report.pages.points import (
    GAPS_ON_AN_AXIS,
    cost_table,
    experiment_page,
    objective_of,
    planned,
    with_lcoh,
)
from h2decomp.report.phrases import builds_nothing, listed
from h2decomp.report.plots import Spec
from h2decomp.results.plans import Performance

Measure = Callable[[Performance], float]
_MOST_LINES = 12


def sweep_page(experiment: Survey) -> Page:
    plans, currency = planned(experiment), experiment.study.currency
    keys = list({key: None for point in experiment.points for key in point.settings})
    labels, gaps = Labels(experiment.study), gaps_of(experiment)
    varied = listed([f"“{labels.of(key).text}”" for key in keys])
    lead, figures = [f"The plant was re-optimised for each value of {varied}."], list[KeyFigure]()
    unit, blocks = f"{currency}/kg", list[Block]()
    if priced := with_lcoh(plans):
        finding, figures = _lcoh_range(priced, gaps, unit)
        lead.insert(0, finding)
    if experiment.kind == "tornado" and (inert := _without_effect(experiment, keys, gaps)):
        names = listed([f"“{labels.of(key).text}”" for key in inert])
        lead.append(f"The effect of {names} is within the solver's gap.")
    if idle := [name for name, one in plans.items() if one.profit and builds_nothing(one)]:
        lead.append(f"It is best to build nothing in: {some_of(idle, 5, '; ')}.")
    objective, sign = objective_of(experiment)
    yearly = f"million {currency} a year"
    measures: list[tuple[str, str, str, Measure]] = [
        ("lcoh", "Mean real LCOH", unit, lambda one: one.lcoh.mean),
        ("objective", objective, yearly, lambda one: sign * one.objective / 1e6),
        ("electrolyser", "Electrolyser", "MW", lambda one: one.design["electrolyser_mw"]),
    ]
    draw = _tornado if experiment.kind == "tornado" else _grid
    for key, title, in_unit, measure in measures[not priced :] if plans else ():
        gap = between(gaps, plans)
        # The gap is one of cost. For a size, a change of 1 % stands in for it.
        noise = {"lcoh": gap.per_kg, "objective": gap.a_year / 1e6}.get(key)
        span = 0.01 * max(map(measure, plans.values())) if noise is None else noise
        spec = draw(experiment, keys, measure, f"{title} ({in_unit})", GAPS_ON_AN_AXIS * span)
        blocks.append(Chart(key, title, spec))
    section = Section("What moves the cost", [*blocks, cost_table(experiment)])
    return experiment_page(experiment, lead, figures, [section])


def _lcoh_range(
    plans: dict[str, Performance], gaps: dict[str, Gap], unit: str
) -> tuple[str, list[KeyFigure]]:
    def tied_with(name: str) -> int:
        return sum(
            abs(lcoh[one] - lcoh[name]) <= between(gaps, (one, name)).per_kg
            or _are_as_good(plans[one], plans[name], between(gaps, (one, name)))
            for one in plans
        )

    lcoh = {name: one.lcoh.mean for name, one in plans.items()}
    ends = min(lcoh, key=lcoh.__getitem__), max(lcoh, key=lcoh.__getitem__)
    low, high = (f"{lcoh[name]:.2f}" for name in ends)
    start = f"Over {counted(len(lcoh), 'plan')}, the mean real LCOH"
    if tied_with(ends[0]) == len(lcoh):
        finding = f"{start} is about {low} {unit}, and its differences are within the solver's gap."
        return finding, [KeyFigure(low, unit, "Mean cost of hydrogen")]
    if low == high:
        low, high = (f"{lcoh[name]:.4f}" for name in ends)
    ties = (tied_with(name) - 1 for name in ends)
    who = [
        name + f", and {more} more within the solver's gap" * bool(more)
        for name, more in zip(ends, ties, strict=True)
    ]
    figures = [
        KeyFigure(low, unit, "Lowest mean", who[0]),
        KeyFigure(high, unit, "Highest mean", who[1]),
    ]
    return f"{start} runs from {low} {unit} ({who[0]}) to {high} ({who[1]}).", figures


def _are_as_good(one: Performance, other: Performance, gap: Gap) -> bool:
    """The gap holds only for the objective, so the mean cost of two such plans may differ more."""
    has_same_output = math.isclose(lcoh_per_money(one), lcoh_per_money(other), rel_tol=1e-3)
    return has_same_output and abs(one.objective - other.objective) <= gap.a_year


def _without_effect(experiment: Survey, keys: list[str], gaps: dict[str, Gap]) -> list[str]:
    """The keys at all of whose values the plan is as good as that of the study as it is."""
    plans = planned(experiment)

    def is_alike(name: str, other: str) -> bool:
        return _are_as_good(plans[name], plans[other], between(gaps, (name, other)))

    if (base := experiment.points[0].name) not in plans:
        return []
    own = {k: [p.name for p in experiment.points if k in p.settings and p.planning] for k in keys}
    return [key for key in keys if own[key] and all(is_alike(base, name) for name in own[key])]


def _grid(
    experiment: Survey, keys: list[str], measure: Measure, quantity: str, span: float
) -> Spec:
    """The key with the most values runs along the axis, and the others get a line each."""
    along = max(keys, key=lambda key: len({str(one.settings[key]) for one in experiment.points}))
    is_number = all(type(one.settings[along]) in (int, float) for one in experiment.points)
    lines: dict[str, list[tuple[Any, float | None]]] = defaultdict(list)
    labels = Labels(experiment.study)
    label = labels.of(along)
    for point in experiment.points:
        rest = ", ".join(labels.setting(key, point.settings[key]) for key in keys if key != along)
        given = point.settings[along]
        x = given * label.scale if is_number else labels.value(label, given)
        lines[rest or quantity].append((x, measure(point.planning) if point.planning else None))
    traces = []
    for at, (name, pairs) in enumerate(lines.items()):
        xs, ys = zip(*(sorted(pairs, key=lambda p: p[0]) if is_number else pairs), strict=True)
        traces.append(plots.curve(at, name, xs, ys))
    title = f"{label.text} ({label.unit})" if is_number and label.unit else label.text
    x_axis = plots.axis(title, type="linear" if is_number else "category")
    y_axis = plots.at_least(span, (y for pairs in lines.values() for _, y in pairs), quantity)
    return plots.plot(traces, x_axis, y_axis, showlegend=1 < len(traces) <= _MOST_LINES)


def _tornado(
    experiment: Survey, keys: list[str], measure: Measure, quantity: str, span: float
) -> Spec:
    """Each key's lowest and highest outcome, from that of the study as it is."""
    found = [(one.settings, measure(one.planning)) for one in experiment.points if one.planning]
    found = [(given, value) for given, value in found if not math.isnan(value)]
    centre = found[0][1]
    labels, ends = Labels(experiment.study), {}
    for key in keys:
        label = labels.of(key)
        own = [(value, labels.value(label, given[key])) for given, value in found if key in given]
        if own:
            ends[label.text] = min(own), max(own)
    order = sorted(ends, key=lambda k: min(ends[k][0][0], centre) - max(ends[k][1][0], centre))
    traces = [
        plots.bars(
            side,
            name,
            order,
            [ends[key][side][0] - centre for key in order],
            base=centre,
            text=[plots.row_label(ends[key][side][1], 12) for key in order],
            textposition="outside",
            cliponaxis=False,
        )
        for side, name in enumerate(("Lowest outcome, at this value", "Highest outcome"))
    ]
    spec = plots.row_plot(traces, quantity, "Assumption", 2 * len(order), barmode="group")
    values = [centre, *(end[0] for both in ends.values() for end in both)]
    room = max(max(values) - min(values), span if math.isfinite(span) else 0) / 2 or 1
    spec["layout"]["xaxis"]["range"] = [min(values) - room, max(values) + room]
    return spec
