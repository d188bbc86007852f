"""The page of the efficient frontier of mean cost against CVaR."""

from h2decomp.experiments.results import Survey
from h2decomp.report import plots
from h2decomp.report.gaps import between, gaps_of
from h2decomp.report.page import Chart, KeyFigure, Page, Section
from h2decomp.report.pages.points import (
    GAPS_ON_AN_AXIS,
    cost_table,
    experiment_page,
    objective_of,
    on_each_set,
    planned,
    speculative,
    without,
)
from h2decomp.report.phrases import money
from h2decomp.report.plots import Spec
from h2decomp.results.plans import Performance

# Of an axis. Nearer points would print their labels over each other.
_LABEL_DISTANCE = 0.15


def frontier_page(experiment: Survey) -> Page:
    words = (
        "Each plan gives another weight (beta) to the worst years. On the planning years, no plan "
        "lies below and to the left of the line, so any safety beyond it costs more on average."
    )
    charts = [
        Chart("frontier", "Mean cost against the cost of bad years", _frontier(experiment, []))
    ]
    if left_out := speculative(experiment):
        title = "The same, without the plans that sit on a default bound"
        charts.append(Chart("frontier_near", title, _frontier(experiment, left_out)))
    section = Section("The price of safety", [words, *charts, cost_table(experiment)])
    return experiment_page(experiment, *_finding(experiment), [section])


def _finding(experiment: Survey) -> tuple[list[str], list[KeyFigure]]:
    if len(plans := planned(experiment)) < 2:
        return [], []
    (first, bold), *_, (last, careful) = plans.items()
    gap, currency = between(gaps_of(experiment), (first, last)).a_year, experiment.study.currency
    changes = {
        "cost of those years": _tail(careful) - _tail(bold),
        "mean cost": _mean(careful) - _mean(bold),
    }
    effects, figures = [], []
    for name, change in changes.items():
        if abs(change) > gap:
            amount = money(abs(change), currency)
            effects.append(f"{'raises' if change > 0 else 'lowers'} the {name} by {amount} a year")
            value, unit = amount.split(" ", 1)
            label = (
                f"{'Rise' if change > 0 else 'Fall'} in the {name.replace('those', 'the worst')}"
            )
            figures.append(KeyFigure(value, f"{unit} a year", label))
        else:
            effects.append(f"changes the {name} by no more than the solver's gap")
    if not figures:
        effects = ["changes neither the mean cost nor that of those years beyond the solver's gap"]
    betas = {point.name: point.settings["risk.beta"] for point in experiment.points}
    span = f"from {100 * betas[first]:.6g} % to {100 * betas[last]:.6g} %"
    return [f"Raising the weight of the worst years {span} {', and '.join(effects)}."], figures


def _frontier(experiment: Survey, left_out: list[str]) -> Spec:
    sets = {name: without(every, left_out) for name, every in on_each_set(experiment).items()}
    drawn = [one for each in sets.values() for one in each.values()]
    gaps = gaps_of(experiment)
    span = GAPS_ON_AN_AXIS * between(gaps, sets["planning"]).a_year / 1e6 if gaps else 0.0
    net = ", less sales" * (objective_of(experiment)[1] < 0)
    yearly = f"(million {experiment.study.currency} a year{net})"
    axes = [
        plots.at_least(span, (cost(one) / 1e6 for one in drawn), f"{title} {yearly}")
        for cost, title in ((_tail, "Cost of the worst years, CVaR"), (_mean, "Mean cost"))
    ]
    traces = []
    for at, (name, each) in enumerate(sets.items()):
        tails, means = ([cost(one) / 1e6 for one in each.values()] for cost in (_tail, _mean))
        labels = {"text": _spaced(list(each), tails, means, span), "textposition": "top right"}
        more = {"mode": "lines+markers+text", "hovertext": list(each), "cliponaxis": False}
        traces.append(plots.curve(at, f"{name} years".capitalize(), tails, means, **labels, **more))
    spec = plots.plot(traces, *axes)
    spec["layout"] |= {"showlegend": True, "margin": spec["layout"]["margin"] | {"r": 80}}
    return spec


def _mean(one: Performance) -> float:
    return one.design_cost + one.mean_operating_cost


def _tail(one: Performance) -> float:
    return one.design_cost + one.cvar_operating_cost


def _spaced(names: list[str], x: list[float], y: list[float], span: float) -> list[str]:
    def is_apart(at: int, other: int) -> bool:
        return any(
            abs(v[at] - v[other]) > _LABEL_DISTANCE * max(max(v) - min(v), span) for v in (x, y)
        )

    shown: list[int] = []
    for at in range(len(names)):
        if all(is_apart(at, other) for other in shown):
            shown.append(at)
    return [name if at in shown else "" for at, name in enumerate(names)]
