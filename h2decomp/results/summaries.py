"""What the `repr` of a result says, and the rows of its tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from h2decomp.common.display import Rows, amounts
from h2decomp.common.records import Record
from h2decomp.common.text_tables import counted, format_number
from h2decomp.solve.progress import Step

if TYPE_CHECKING:
    from h2decomp.results.plans import Evaluation, Performance, PhasePerformance
    from h2decomp.results.runs import Run


def performance_summary(one: "Performance") -> dict[str, str]:
    at_start = " at the start" * bool(one.phases)
    summary = {
        "real LCOH": lcoh_text(one),
        "objective": f"{one.objective:z,.0f} {one.currency} a year",
        f"sizes{at_start}": amounts((i.key, i.value) for i in one.plan if i.price_per_mwh is None),
        f"hedges{at_start}": amounts(
            (i.key, i.value) for i in one.plan if i.price_per_mwh is not None
        ),
        "green share": f"{100 * one.green_share:.1f} %",
    }
    return summary | ({"phases": "; ".join(x.name for x in one.phases)} if one.phases else {})


def lcoh_text(one: "Performance") -> str:
    mean, worst = (format_number(lcoh, ".3f") for lcoh in (one.lcoh.mean, one.lcoh.worst))
    return f"{mean} {one.currency}/kg on average, {worst} at worst"


def scenarios_text(one: "Evaluation") -> str:
    noun = "SYNTHETIC scenario" if one.synthetic else "scenario"
    source = f", generated from {counted(len(one.source_years), 'real year')}"
    count = f"{counted(len(one.scenarios), noun)} of {one.hours:,} hours"
    return count + source * bool(one.source_years)


def status_text(run: "Run") -> str:
    gap = "no bound" if run.gap is None else f"gap {run.gap:.1e}"
    return f"{run.status.value}, {gap}"


def step_line(step: Step) -> str:
    def shown(value: float | None, form: str) -> str:
        return "none yet" if value is None else format(value, form)

    return (
        f"iteration {step.iteration:>4}   best {shown(step.objective, ',.8g'):>13}   "
        f"bound {shown(step.bound, ',.8g'):>13}   gap {shown(step.gap, '.1e'):>8}"
        f"{step.seconds:>8.1f} s"
    )


def phase_rows(phases: Sequence["PhasePerformance"]) -> Rows:
    return [
        {"phase": one.name, "first_year": one.first_year, "years": one.years, **dict(item)}
        for one in phases
        for item in one.plan
    ]


def scenario_rows(outcomes: Sequence[Record]) -> Rows:
    rows = []
    for outcome in outcomes:
        row = outcome.model_dump(exclude={"fingerprint"})
        costs = row.pop("costs", {})
        co2_kg, buyers = row.pop("co2_kg", None), row.pop("buyers", {})
        late = ["excess_mwh", "curtailed_mwh", "phase"]
        if "phase" in row and row["phase"] is None:
            del row["phase"]
        last = {name: row.pop(name) for name in late if name in row}
        last |= {} if co2_kg is None else {"co2_kg": co2_kg}
        last |= {f"buyer_{name}_{key}": mwh for name in buyers for key, mwh in buyers[name].items()}
        rows.append(row | {f"{item}_cost": cost for item, cost in costs.items()} | last)
    return rows
