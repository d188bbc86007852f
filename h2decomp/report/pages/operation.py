"""What a rolling-horizon simulation adds to a plan's page."""

import math

from h2decomp.common.text_tables import counted, format_number
from h2decomp.operation.results import Operation
from h2decomp.report import plots
from h2decomp.report.labels import capitalised, in_words
from h2decomp.report.page import TEXT, Block, Chart, Section, Table
from h2decomp.report.phrases import years_of
from h2decomp.results.plans import item_label

_RULES = {
    "perfect_foresight": "the whole year is known",
    "shadow_prices": "rolling horizon; terminal value by a recursion over the planning years",
    "forecast_targets": "rolling horizon; storage target from a forecast",
    "learned_targets": "rolling horizon; learned weekly storage targets",
    "none": "rolling horizon; no terminal value",
    "weeks_no_targets": "a forecast-based schedule is followed for weeks",
    "weeks_learned_targets": "a schedule for weeks, with learned weekly targets",
    "weeks_annealed_targets": "a schedule for weeks, with targets searched in hindsight",
}
_MOST_YEARS_DRAWN = 30


def findings(operation: Operation) -> list[str]:
    unit, lcoh = f"{operation.currency}/kg", operation.lcoh
    window = f"With a rolling horizon of {counted(operation.study.operation.window_hours, 'hour')}"
    cost = f" {window}, the mean real LCOH is {lcoh.mean:.3f} {unit}, the worst {lcoh.worst:.3f}."
    lead = [f"Operated on {years_of(operation)}.{cost * lcoh.exists}"]
    worth = operation.foresight_worth_per_kg, operation.linearity_worth_per_kg
    if worth[0] is None or math.isnan(worth[0]):
        return lead
    loss, linearity = (format_number(one, ".3f") for one in worth)
    lead.append(
        f"Planning left out two costs: {loss} {unit} for running window by window, and "
        f"{linearity} for unit commitment (starts, standby and minimum load)."
    )
    if operation.rule_loss_per_kg is not None:
        rule, foresight, most = (
            format_number(getattr(operation, f"{cause}_loss_per_kg"), ".3f")
            for cause in ("rule", "foresight", "most_foresight")
        )
        lead.append(
            f"Of the first, about {rule} is the stock rule's, and {foresight} comes from not "
            f"knowing the year. That part is at most {most}, the loss of the best rule tried."
        )
    return lead


def sections(operation: Operation) -> list[Section]:
    return [_running(operation), *_rules(operation, f"{operation.currency}/kg")]


def _running(operation: Operation) -> Section:
    uses, names = operation.uses[:_MOST_YEARS_DRAWN], ("on_hours", "standby_hours", "off_hours")
    hours = {item_label(name): [getattr(use.running, name) for use in uses] for name in names}
    spec = plots.bar_plot(hours, [use.name for use in uses], "Time (h a year)", "Scenario", True)
    columns = {item_label(name): ",.0f" for name in type(operation.running).model_fields}
    mean = [*dict(operation.running).values(), operation.unserved_mwh]
    blocks: list[Block] = [
        "On standby the electrolyser draws a little and starts at once. Off, it draws nothing, and "
        "loses more output when it starts.",
        Chart("states", "Hours in each state", spec),
        Table("running", "In a mean year", columns | {"Not delivered (MWh)": ",.1f"}, [mean], True),
    ]
    if short := [(w.scenario, w.first_hour, w.unserved_mwh) for w in operation.short_windows]:
        columns = {"Scenario": TEXT, "First hour": ",.0f", "Not delivered (MWh)": ",.3f"}
        blocks.append(
            Table("short_windows", "Windows that fell short", columns, short, is_folded=True)
        )
    return Section("Starts and stops", blocks)


def _rules(operation: Operation, unit: str) -> list[Section]:
    if not operation.rules:
        return []
    ranked = sorted(operation.rules, key=lambda rule: rule.extra_cost_per_kg)
    quantity = f"Over perfect foresight ({unit})"
    extra = [rule.extra_cost_per_kg for rule in ranked]
    names = [capitalised(in_words(rule.name)) for rule in ranked]
    spec = plots.bar_plot({"Extra cost": extra}, names, quantity, "Rule")
    rows = list(zip(names, (_RULES[rule.name] for rule in ranked), extra, strict=True))
    blocks: list[Block] = [
        "Each rule sets a terminal value for stored hydrogen. All are simulated on the same "
        "years, without unit commitment.",
        Chart("rules", "What each stock rule costs", spec),
        Table("rules", "Stock rules", {"Rule": TEXT, "How": TEXT, quantity: ".3f"}, rows, True),
    ]
    return [Section("Terminal value of storage", blocks)]
