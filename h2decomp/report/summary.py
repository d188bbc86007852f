"""Results as text for a terminal."""

from h2decomp.analysis.results import Evaluation, ModelResult, PlanItem, Result
from h2decomp.report.columns import counted, warning_lines
from h2decomp.solve.progress import Status, Step

_ITEM_LABELS = {"ppas": "PPAs", "day_ahead": "Day-ahead, net of sales"}
_STOPS = {
    Status.TIME_LIMIT: "stopped at the time limit",
    Status.INTERRUPTED: "interrupted",
    Status.STALLED: "the bounds stopped moving",
}
_LABEL_WIDTH = 28


def step_line(step: Step) -> str:
    def shown(value: float | None, form: str) -> str:
        return "none yet" if value is None else format(value, form)

    return (
        f"iteration {step.iteration:>4}   best {shown(step.objective, ',.8g'):>13}   "
        f"bound {shown(step.bound, ',.8g'):>13}   gap {shown(step.gap, '.1e'):>8}"
        f"{step.seconds:>8.1f} s"
    )


def result_summary(result: Result) -> str:
    risk = result.study.risk
    lines = [
        result.name,
        f"Planned on {_years(result)}.",
        *_certificate(result),
        "",
        _row(
            "Objective",
            f"{result.objective:,.0f}",
            f"EUR a year (alpha {risk.alpha:g}, beta {risk.beta:g})",
        ),
    ]
    if result.lower_bound is not None:
        lines.append(_row("Lower bound", f"{result.lower_bound:,.0f}", "EUR a year"))
    return "\n".join([*lines, *_performance(result)])


def model_summary(result: ModelResult) -> str:
    risk, bound = result.study.risk, result.convergence[-1].bound
    attitude = f"alpha {risk.alpha:g}, beta {risk.beta:g}" if risk.beta else "the mean"
    lines = [
        f"{result.name}, {counted(len(result.scenarios), 'scenario')}",
        *_certificate(result),
        "",
    ]
    lines.append(_row("Objective", f"{result.objective:,.9g}", f"({result.sense} {attitude})"))
    if bound is not None:
        side = "Upper" if result.sense == "maximise" else "Lower"
        lines.append(_row(f"{side} bound", f"{bound:,.9g}"))
    decisions = (_row(f"  {name}", f"{value:,.6g}") for name, value in result.design.items())
    return "\n".join([*lines, "", "First stage", *decisions])


def evaluation_summary(evaluation: Evaluation) -> str:
    return "\n".join(
        [evaluation.name, f"Tested on {_years(evaluation)}.", *_performance(evaluation)]
    )


def _certificate(result: Result | ModelResult) -> list[str]:
    gap = "no bound yet" if result.gap is None else f"gap {result.gap:.1e}"
    how = "extensive form" if result.method == "ef" else f"{result.method}, {result.recourse}"
    effort = f"{counted(result.iterations, 'iteration')} in {result.seconds:.1f} s ({how})"
    if result.status is Status.OPTIMAL:
        return [f"Optimal: {gap}, after {effort}."]
    return [f"NOT proven optimal, {_STOPS[result.status]}: {gap}, after {effort}."]


def _years(evaluation: Evaluation) -> str:
    noun = "SYNTHETIC scenario" if evaluation.synthetic else "scenario"
    years = f"{counted(len(evaluation.scenarios), noun)} of {evaluation.hours:,} hours"
    return f"{years}: made-up data, for trials only" if evaluation.synthetic else years


def _row(label: str, value: str, rest: str = "") -> str:
    return f"{label:<{_LABEL_WIDTH}} {value:>12} {rest}".rstrip()


def _amount(value: float) -> str:
    return (
        f"{value:,.0f}"
        if value >= 1000
        else f"{value:.2f}"
        if value >= 0.1 or not value
        else f"{value:.2g}"
    )


def _hedge(item: PlanItem) -> str:
    volume = "" if item.unit == "MWh" else f", {item.hedged_mwh:,.0f} MWh"
    terms = f"{item.unit}{volume} a year at {item.price_per_mwh:.2f} EUR/MWh"
    return _row(f"  {item.label}", _amount(item.value), terms)


def _performance(evaluation: Evaluation) -> list[str]:
    lcoh = evaluation.lcoh
    sizes = [item for item in evaluation.plan if item.price_per_mwh is None]
    hedges = [item for item in evaluation.plan if item.price_per_mwh is not None and item.value]
    lines = ["", "Sizes", *(_row(f"  {i.label}", _amount(i.value), i.unit) for i in sizes)]
    lines += ["", "Hedges", *(map(_hedge, hedges) if hedges else ["  none"])]
    lines += [_row("  Hedge ratio", f"{100 * evaluation.hedge_ratio:.1f}", "% of the power needed")]
    lines += [
        "",
        _row("Cost of hydrogen, EUR/kg", "mean", f"{'worst':>9}  ({lcoh.worst_scenario})"),
    ]
    for item, mean in lcoh.breakdown.items():
        if round(mean, 3) or round(lcoh.worst_breakdown[item], 3):
            label = _ITEM_LABELS.get(item, item.replace("_", " ").capitalize())
            lines.append(_row(f"  {label}", f"{mean:z.3f}", f"{lcoh.worst_breakdown[item]:>z9.3f}"))
    unserved = f"MWh a year ({100 * evaluation.unserved_share:.2f} %)"
    return [
        *lines,
        _row("  LCOH", f"{lcoh.mean:.3f}", f"{lcoh.worst:>9.3f}"),
        "",
        _row("Green share", f"{100 * evaluation.green_share:.1f}", "% of production"),
        _row("Unserved demand", f"{evaluation.unserved_mwh:z,.1f}", unserved),
        *warning_lines(evaluation.warnings),
    ]
