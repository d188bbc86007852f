"""The page of a comparison of policies."""

from h2decomp.experiments.policies import NEUTRAL
from h2decomp.experiments.results import Survey
from h2decomp.report import plots
from h2decomp.report.gaps import Gap, between, gaps_of
from h2decomp.report.page import (
    TEXT,
    Block,
    Cell,
    Chart,
    KeyFigure,
    Page,
    Section,
    Table,
    WithinGap,
)
from h2decomp.report.pages.point_names import POLICIES
from h2decomp.report.pages.points import (
    PLANNING,
    cost_table,
    experiment_page,
    on_each_set,
    planned,
    speculative,
    with_lcoh,
    without,
)
from h2decomp.report.phrases import listed
from h2decomp.report.plots import Spec
from h2decomp.results.plans import Performance

_MEANINGS = {
    "VSS": "VSS, the value of the stochastic solution, is what planning on many years saves over "
    "planning on one.",
    "VRAS": "VRAS, the value of the risk-averse solution, is what fearing bad years saves.",
    "VAES": "VAES is what counting on resale saves.",
    "VS-Dem": "VS-Dem is what allowing for uncertain demand saves.",
}


def comparison_page(experiment: Survey) -> Page:
    unit = f"{experiment.study.currency}/kg"
    tests = {name: each for name, each in on_each_set(experiment).items() if name != PLANNING}
    lead, figures = [], []
    unbounded, gaps = speculative(experiment), gaps_of(experiment)
    blocks: list[Block] = [
        "Each policy makes its own plan, and all plans are tested on the same years. A box holds "
        "half of those years, its whiskers reach the best and the worst, and the dashes mark the "
        "mean."
    ]
    for number, (name, tested) in enumerate(tests.items(), start=1):
        if not (each := without(with_lcoh(tested), unbounded)):
            continue
        on_average, mean = _cheapest({k: one.lcoh.mean for k, one in each.items()}, gaps)
        at_worst, worst = _cheapest({k: one.lcoh.worst for k, one in each.items()}, gaps)
        lead.append(
            f"On the {name} years, the lowest mean cost is {mean} {unit} ({on_average}), and the "
            f"lowest cost of a worst year is {worst} ({at_worst}), in real terms."
        )
        figures.append(KeyFigure(mean, unit, f"Lowest mean, {name} years", on_average))
        figures.append(KeyFigure(worst, unit, f"Lowest worst year, {name} years", at_worst))
        blocks.append(Chart(f"lcoh_{number}", f"Cost on the {name} years", _boxes(each, unit)))
    if unbounded:
        lead.append(
            f"This leaves out {listed(unbounded)}, whose size is limited only by a default bound."
        )
    if value := experiment.perfect_information:
        saving = f"{value.per_kg:.2f} {unit}, or {value.per_year:,.0f} a year"
        if value.per_year <= gaps[_neutral(experiment)].a_year:
            saving = "nothing beyond the solver's gap"
        lead.append(
            f"Knowing the year before building would save {saving}, for a risk-neutral planner "
            "without resale."
        )
    sections = [Section("What a kilogram costs", [*blocks, cost_table(experiment)])]
    sections += [_metrics(experiment, unit)] if experiment.metrics else []
    return experiment_page(experiment, lead, figures, sections + _profile_costs(experiment))


def _cheapest(lcoh: dict[str, float], gaps: dict[str, Gap]) -> tuple[str, str]:
    """Who costs least, with all who are within the gap of that, and the cost."""
    best = min(lcoh, key=lcoh.__getitem__)
    tied = [one for one in lcoh if lcoh[one] - lcoh[best] <= between(gaps, (one, best)).per_kg]
    who = "all policies" if len(tied) == len(lcoh) else "; ".join(tied)
    return f"{who}, alike within the solver's gap" if len(tied) > 1 else best, f"{lcoh[best]:.2f}"


def _neutral(experiment: Survey) -> str:
    """The name under which the page shows the policy that perfect information is measured from."""
    return NEUTRAL if NEUTRAL in planned(experiment) else POLICIES[NEUTRAL]


def _boxes(each: dict[str, Performance], unit: str) -> Spec:
    costs = [one.lcoh for one in each.values()]
    quartiles = {"q1": "p25", "median": "p50", "q3": "p75"}
    boxes = {
        "type": "box",
        "name": "LCOH",
        "orientation": "h",
        "y": list(map(plots.row_label, each)),
        "lowerfence": [lcoh.best for lcoh in costs],
        "upperfence": [lcoh.worst for lcoh in costs],
        "mean": [lcoh.mean for lcoh in costs],
        "line": {"color": plots.colour(0)},
        **{name: [lcoh.quantiles[key] for lcoh in costs] for name, key in quartiles.items()},
    }
    return plots.row_plot([boxes], f"Real LCOH ({unit})", "Policy", len(each) + 2)


def _metrics(experiment: Survey, unit: str) -> Section:
    columns = {"Measure": TEXT, "From, to": TEXT, "Years": TEXT, f"Mean ({unit})": ".3f"}
    columns |= {"Mean (%)": ".1f", f"Worst ({unit})": ".3f", "Worst (%)": ".1f"}
    gaps, rows = gaps_of(experiment), []
    for one in experiment.metrics:
        gap = between(gaps, (one.baseline, one.policy)).per_kg
        row: list[Cell] = [one.name, f"{one.baseline} to {one.policy}", one.test_set]
        for saving, share in (
            (one.mean_saving, one.mean_share),
            (one.worst_saving, one.worst_share),
        ):
            kind = WithinGap if abs(saving) <= gap else float
            row += [kind(saving), None if share is None else kind(100 * share)]
        rows.append(row)
    used = {one.name.split(",")[0] for one in experiment.metrics}
    words = ["Each row is the first policy's real LCOH less the second's."]
    words += [meaning for name, meaning in _MEANINGS.items() if name in used]
    table = Table("metrics", "The first policy's real LCOH less the second's", columns, rows, True)
    return Section("What each choice is worth", [" ".join(words), table])


def _profile_costs(experiment: Survey) -> list[Section]:
    """Skips policies that plan on an average year, because averaging hides profile costs."""
    points = [one for one in experiment.points if one.planning and "average" not in one.method]
    plans = [planned(experiment)[point.name] for point in points[:1]]
    if not plans or not plans[0].profile_costs:
        return []
    columns = {"Park": TEXT, f"Profile cost ({experiment.study.currency}/MWh)": ".2f"}
    rows = list(plans[0].profile_costs.items())
    words = "What it costs on the day-ahead market to turn a park's MWh into the demand's shape."
    table = Table("profile_costs", "Profile transformation costs", columns, rows, True)
    return [Section("The parks", [words, table])]
