"""The pages of a frontier, a grid and a tornado."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from h2decomp.common.errors import some_of
from h2decomp.common.text_tables import counted
from h2decomp.experiments.results import Survey
from h2decomp.report import plots
from h2decomp.report.page import Block, Chart, KeyFigure, Page, Section
from h2decomp.report.pages.assumptions import value_text
from h2decomp.report.pages.points import (
    cost_table,
    experiment_page,
    objective_of,
    on_each_set,
    planned,
    speculative,
    with_lcoh,
    without,
)
from h2decomp.report.phrases import builds_nothing
from h2decomp.report.plots import Spec
from h2decomp.results.plans import Performance

Measure = Callable[[Performance], float]
_MOST_LINES = 12
# Of an axis. Nearer points would print their labels over each other.
_LABEL_DISTANCE = 0.12


def frontier_page(experiment: Survey) -> Page:
    currency, plans = experiment.study.currency, planned(experiment)
    lead, figures = [], []
    if len(plans) > 1:
        (first, bold), *_, (last, careful) = plans.items()
        premium, relief = _mean(careful) - _mean(bold), _tail(bold) - _tail(careful)
        lead.append(
            f"Going from {first} to {last} lowers the cost of the worst years by {relief:z,.0f} "
            f"{currency} a year, and raises the mean cost by {premium:z,.0f}."
        )
        figures.append(KeyFigure(f"{relief:z,.0f}", currency, "less in a bad year"))
        figures.append(KeyFigure(f"{premium:z,.0f}", currency, "more in a mean year"))
    words = (
        "Beta is the weight that a plan gives to the worst years. On the planning years, no plan "
        "lies below and to the left of the line: safety is bought with a higher mean cost."
    )
    charts = [
        Chart("frontier", "Mean cost against the cost of bad years", _frontier(experiment, []))
    ]
    if left_out := speculative(experiment):
        title = "The same, without the plans that sit on a default bound"
        charts.append(Chart("frontier_near", title, _frontier(experiment, left_out)))
    section = Section("The price of safety", [words, *charts, cost_table(experiment)])
    return experiment_page(experiment, lead, figures, [section])


def _frontier(experiment: Survey, left_out: list[str]) -> Spec:
    traces = []
    for at, (name, every) in enumerate(on_each_set(experiment).items()):
        each = without(every, left_out)
        tails, means = ([cost(one) / 1e6 for one in each.values()] for cost in (_tail, _mean))
        labels = {"text": _spaced(list(each), tails, means), "textposition": "top right"}
        more = {"mode": "lines+markers+text", "hovertext": list(each), "cliponaxis": False}
        traces.append(plots.curve(at, f"{name} years".capitalize(), tails, means, **labels, **more))
    net = ", less sales" * (objective_of(experiment)[1] < 0)
    yearly = f"(million {experiment.study.currency} a year{net})"
    spec = plots.plot(traces, f"Cost in the tail, CVaR {yearly}", f"Mean cost {yearly}")
    spec["layout"] |= {"showlegend": True, "margin": spec["layout"]["margin"] | {"r": 80}}
    return spec


def sweep_page(experiment: Survey) -> Page:
    plans, currency = planned(experiment), experiment.study.currency
    keys = list({key: None for point in experiment.points for key in point.settings})
    lead, figures = [f"The plant was re-optimised for each value of {', '.join(keys)}."], []
    unit, blocks = f"{currency}/kg", list[Block]()
    if priced := with_lcoh(plans):
        ranked = sorted(priced, key=lambda name: plans[name].lcoh.mean)
        low, high = (f"{plans[name].lcoh.mean:.2f}" for name in (ranked[0], ranked[-1]))
        lead.append(
            f"Over {counted(len(priced), 'plan')}, the mean real LCOH runs from {low} {unit} "
            f"({ranked[0]}) to {high} ({ranked[-1]})."
        )
        figures = [KeyFigure(low, unit, "lowest mean"), KeyFigure(high, unit, "highest mean")]
    if idle := [name for name, one in plans.items() if one.profit and builds_nothing(one)]:
        lead.append(f"It is best to build nothing in: {some_of(idle, 5, '; ')}.")
    objective, sign = objective_of(experiment)
    measures: list[tuple[str, str, str, Measure]] = [
        ("lcoh", "Mean real LCOH", unit, lambda one: one.lcoh.mean),
        ("objective", objective, f"million {currency} a year", lambda o: sign * o.objective / 1e6),
        ("electrolyser", "Electrolyser", "MW", lambda one: one.design["electrolyser_mw"]),
    ]
    draw = _tornado if experiment.kind == "tornado" else _grid
    for key, title, in_unit, measure in measures[not priced :] if plans else ():
        blocks.append(Chart(key, title, draw(experiment, keys, measure, f"{title} ({in_unit})")))
    section = Section("What moves the cost", [*blocks, cost_table(experiment)])
    return experiment_page(experiment, lead, figures, [section])


def _mean(one: Performance) -> float:
    return one.design_cost + one.mean_operating_cost


def _tail(one: Performance) -> float:
    return one.design_cost + one.cvar_operating_cost


def _spaced(names: list[str], x: list[float], y: list[float]) -> list[str]:
    shown: list[int] = []
    for at in range(len(names)):
        if all(
            any(abs(v[at] - v[other]) > _LABEL_DISTANCE * (max(v) - min(v)) for v in (x, y))
            for other in shown
        ):
            shown.append(at)
    return [name if at in shown else "" for at, name in enumerate(names)]


def _grid(experiment: Survey, keys: list[str], measure: Measure, quantity: str) -> Spec:
    """The key with the most values runs along the axis, and the others get a line each."""
    along = max(keys, key=lambda key: len({str(one.settings[key]) for one in experiment.points}))
    is_number = all(type(one.settings[along]) in (int, float) for one in experiment.points)
    lines: dict[str, list[tuple[Any, float | None]]] = defaultdict(list)
    for point in experiment.points:
        rest = ", ".join(f"{key}={point.settings[key]}" for key in keys if key != along)
        x = point.settings[along] if is_number else str(point.settings[along])
        lines[rest or quantity].append((x, measure(point.planning) if point.planning else None))
    traces = []
    for at, (name, pairs) in enumerate(lines.items()):
        xs, ys = zip(*(sorted(pairs, key=lambda p: p[0]) if is_number else pairs), strict=True)
        traces.append(plots.curve(at, name, xs, ys))
    x_axis = plots.axis(f"{along} (as in the study)", type="linear" if is_number else "category")
    return plots.plot(traces, x_axis, quantity, showlegend=1 < len(traces) <= _MOST_LINES)


def _tornado(experiment: Survey, keys: list[str], measure: Measure, quantity: str) -> Spec:
    """Each key's lowest and highest outcome, from that of the study as it is."""
    found = [(one.settings, measure(one.planning)) for one in experiment.points if one.planning]
    found = [(given, value) for given, value in found if not math.isnan(value)]
    centre = found[0][1]
    ends = {}
    for key in keys:
        if own := sorted((value, value_text(given[key])) for given, value in found if key in given):
            ends[key] = own[0], own[-1]
    order = sorted(ends, key=lambda k: min(ends[k][0][0], centre) - max(ends[k][1][0], centre))
    traces = [
        plots.bars(
            side,
            name,
            order,
            [ends[key][side][0] - centre for key in order],
            base=centre,
            text=[plots.plain(ends[key][side][1]) for key in order],
            textposition="outside",
            cliponaxis=False,
        )
        for side, name in enumerate(("Lowest outcome, at this value", "Highest outcome"))
    ]
    spec = plots.row_plot(traces, quantity, "Study key", 2 * len(order), barmode="group")
    values = [centre, *(end[0] for both in ends.values() for end in both)]
    room = (max(values) - min(values)) / 5 or abs(centre) / 100 or 1
    spec["layout"]["xaxis"]["range"] = [min(values) - room, max(values) + room]
    return spec
