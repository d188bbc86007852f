"""A project's phases side by side: what stands in each, and what hydrogen costs in it."""

from h2decomp.common.text_tables import percent
from h2decomp.report import plots
from h2decomp.report.page import AMOUNT, TEXT, Block, Cell, Chart, Section, Table
from h2decomp.report.phrases import equipment_of, label_of, listed
from h2decomp.results.plans import Performance, PhasePerformance


def phase_sections(life: Performance) -> list[Section]:
    """One section, or none if the study has no phases."""
    if not life.phases:
        return []
    blocks: list[Block] = [
        "All building is decided at the start. Equipment stands until the project ends, a PPA for "
        "its term, and futures are chosen for each phase. Elsewhere in this report, sizes and "
        "contracts are those of the first phase, and costs are levelised over the whole life."
    ]
    if life.lcoh.exists:
        blocks.append(Chart("phases", "The cost of hydrogen over the project's life", _chart(life)))
    return [Section("Phase by phase", [*blocks, phase_table(life)])]


def phase_table(life: Performance) -> Table:
    figures = [_figures(phase) for phase in life.phases]
    sizes = [{f"{label_of(i)} ({i.unit})": i.value for i in phase.plan} for phase in life.phases]
    rows: list[list[Cell]] = [[label, *(one[label] for one in figures)] for label in figures[0]]
    for label in dict.fromkeys(label for one in sizes for label, size in one.items() if size):
        rows.append([label, *(one.get(label, 0.0) for one in sizes)])
    # A space keeps a phase that is called "Phase" apart from the first column.
    columns = {"Phase ": TEXT} | {phase.name: AMOUNT for phase in life.phases}
    return Table("phases", "What stands in each phase", columns, rows, in_terminal=True)


def later_building(life: Performance, gap_a_year: float) -> list[str]:
    """A sentence for each later phase that adds equipment which costs more than the gap."""
    sentences, is_any_left_out = [], False
    for at, phase in enumerate(life.phases[1:]):
        stood, added = {item.key: item for item in life.phases[at].plan}, []
        weight = sum(one.weight for one in life.phases[at + 1 :])
        for item in (one for one in phase.plan if one.investment):
            before = stood.get(item.key)
            cost = (item.yearly_capital_cost or 0) - ((before and before.yearly_capital_cost) or 0)
            if weight * cost > gap_a_year:
                size = item.value - (before.value if before else 0)
                added.append(item.model_copy(update={"value": size}))
            else:
                is_any_left_out = True
        if parts := listed(equipment_of(added)):
            sentences.append(f"For year {phase.first_year} ({phase.name}), add {parts}.")
    if is_any_left_out:
        sentences.append(
            f"{'Other' if sentences else 'Later'} additions are within the solver's gap."
        )
    return sentences


def _figures(phase: PhasePerformance) -> dict[str, Cell]:
    last, unit = phase.first_year + phase.years - 1, f"{phase.currency}/kg"
    investment = sum(item.investment or 0.0 for item in phase.plan)
    return {
        "Years": f"{phase.first_year} to {last}" if phase.years > 1 else str(last),
        "Weight in the objective (%)": percent(phase.weight),
        f"Investment at its start (million {phase.currency})": investment / 1e6,
        f"Mean real LCOH ({unit})": phase.lcoh.mean if phase.lcoh.exists else None,
        f"Worst year's real LCOH ({unit})": phase.lcoh.worst if phase.lcoh.exists else None,
        "Green share (%)": percent(phase.green_share),
        "Demand not delivered (%)": round(100 * phase.unserved_share, 2),
    }


def _chart(life: Performance) -> plots.Spec:
    ends = [
        year for one in life.phases for year in (one.first_year - 1, one.first_year - 1 + one.years)
    ]
    series = {
        "Mean year": [one.lcoh.mean for one in life.phases],
        "Worst year": [one.lcoh.worst for one in life.phases],
        "Levelised over the life": [life.lcoh.mean for _ in life.phases],
    }
    traces = [
        plots.line(at, name, ends, [cost for cost in costs for _ in range(2)])
        for at, (name, costs) in enumerate(series.items())
    ]
    cost = plots.axis(f"Real LCOH ({life.currency}/kg)", rangemode="tozero")
    return plots.plot(traces, "Time in operation (years)", cost)
