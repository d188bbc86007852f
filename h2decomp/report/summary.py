"""Plans as text for a terminal."""

from h2decomp.common.text_tables import counted, format_amount, format_number, warning_lines
from h2decomp.report.pages.phases import phase_table
from h2decomp.report.phrases import NO_LCOH, builds_nothing, certificate, in_kg, years_of
from h2decomp.results.plans import Evaluation, PlanItem, Result, item_label
from h2decomp.results.runs import ModelResult

_LABEL_WIDTH = 28


def result_summary(result: Result) -> str:
    risk, yearly = result.study.risk, f"{result.currency} a year"
    attitude = f"(alpha {risk.alpha:g}, beta {risk.beta:g})"
    lines = [result.name, f"Planned on {years_of(result)}.", _certificate(result), ""]
    lines.append(_row("Objective", f"{result.objective:z,.0f}", f"{yearly} {attitude}"))
    if result.lower_bound is not None:
        lines.append(_row("Lower bound", f"{result.lower_bound:z,.0f}", yearly))
    if result.profit and builds_nothing(result):
        lines += ["", "Build nothing: no plant pays at this price."]
        return "\n".join([*lines, *warning_lines(result.warnings)])
    return "\n".join([*lines, *_performance(result)])


def model_summary(result: ModelResult) -> str:
    risk, bound = result.study.risk, result.convergence[-1].bound
    attitude = f"alpha {risk.alpha:g}, beta {risk.beta:g}" if risk.beta else "the mean"
    title = f"{result.name}, {counted(len(result.scenarios), 'scenario')}"
    lines = [title, _certificate(result), ""]
    lines.append(_row("Objective", f"{result.objective:,.9g}", f"({result.sense} {attitude})"))
    if bound is not None:
        side = "Upper" if result.sense == "maximise" else "Lower"
        lines.append(_row(f"{side} bound", f"{bound:,.9g}"))
    decisions = (_row(f"  {name}", f"{value:,.6g}") for name, value in result.design.items())
    return "\n".join([*lines, "", "First stage", *decisions])


def evaluation_summary(evaluation: Evaluation) -> str:
    return "\n".join(
        [evaluation.name, f"Tested on {years_of(evaluation)}.", *_performance(evaluation)]
    )


def _certificate(result: Result | ModelResult) -> str:
    is_whole = result.method == "ef"
    return certificate(
        result, "extensive form" if is_whole else f"{result.method}, {result.recourse}"
    )


def _row(label: str, value: str, rest: str = "") -> str:
    return f"{label:<{_LABEL_WIDTH}} {value:>12} {rest}".rstrip()


def _hedge(item: PlanItem, currency: str) -> str:
    volume = "" if item.unit == "MWh" else f", {item.hedged_mwh:,.0f} MWh"
    terms = f"{item.unit}{volume} a year at {item.price_per_mwh:.2f} {currency}/MWh"
    return _row(f"  {item.label}", format_amount(item.value), terms)


def _performance(evaluation: Evaluation) -> list[str]:
    plan, currency = evaluation.plan, evaluation.currency
    built = [item for item in plan if item.price_per_mwh is None]
    sizes = [_row(f"  {i.label}", format_amount(i.value), i.unit + in_kg(i)) for i in built]
    hedges = [_hedge(i, currency) for i in plan if i.price_per_mwh is not None and i.value]
    unserved = f"MWh a year ({100 * evaluation.unserved_share:.2f} %)"
    at_start = " at the start" * bool(evaluation.phases)
    return [
        *("", f"Sizes{at_start}", *sizes),
        *("", f"Hedges{at_start}", *(hedges or ["  none"])),
        _row("  Hedge ratio", f"{100 * evaluation.hedge_ratio:.1f}", "% of the power needed"),
        "",
        *(
            [*phase_table(evaluation).lines(), "", "Over the whole life"]
            if evaluation.phases
            else ()
        ),
        *_profit(evaluation),
        *(_costs(evaluation) if evaluation.lcoh.exists else [NO_LCOH]),
        "",
        _row("Green share", f"{100 * evaluation.green_share:.1f}", "% of production"),
        *_emissions(evaluation),
        _row("Unserved demand", f"{evaluation.unserved_mwh:z,.1f}", unserved),
        *(
            _row(f"  Of {name}", f"{its.unserved_mwh:z,.1f}", f"of {its.demand_mwh:,.0f} MWh")
            for name, its in evaluation.buyers.items()
        ),
        *warning_lines(evaluation.warnings),
    ]


def _emissions(evaluation: Evaluation) -> list[str]:
    mean, worst = evaluation.co2_kg_per_kg, evaluation.highest_co2_kg_per_kg
    return [] if mean is None else [_row("CO2", f"{mean:z.3f}", f"kg a kg (at most {worst:z.3f})")]


def _profit(evaluation: Evaluation) -> list[str]:
    if not (profit := evaluation.profit):
        return []
    figures = {"Risk-adjusted": profit.risk_adjusted, "Mean": profit.mean, "Worst": profit.worst}
    rows = (_row(f"  {label}", f"{value:z,.0f}") for label, value in figures.items())
    return [f"Profit, {evaluation.currency} a year", *rows, ""]


def _costs(evaluation: Evaluation) -> list[str]:
    lcoh, heading = evaluation.lcoh, f"Cost of hydrogen, {evaluation.currency}/kg"
    lines = [_row(heading, "mean", f"{'worst':>9}  ({lcoh.worst_scenario})")]
    for item, mean in lcoh.breakdown.items():
        worst = lcoh.worst_breakdown[item]
        if round(mean, 3) or round(worst, 3):
            lines.append(_row(f"  {item_label(item)}", f"{mean:z.3f}", f"{worst:>z9.3f}"))
    lines.append(_row("  LCOH", f"{lcoh.mean:.3f}", f"{lcoh.worst:>9.3f}  real: no inflation"))
    for label, interval in (("mean", lcoh.mean_interval), ("CVaR", lcoh.cvar_interval)):
        if interval:
            low, high = interval
            lines.append(_row(f"  True {label}", f"{low:.3f}", f"to {high:.3f}, 95 % confidence"))
    prices = " / ".join(format_number(one, ".3f") for one in evaluation.break_even_price.values())
    return [*lines, _row("  Break-even price", prices, "in 50 / 90 / 95 % of years")]
