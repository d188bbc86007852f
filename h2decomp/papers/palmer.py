"""Palmer, Radet, Camal and Girard (2024): Tables 2 and 6 to 12, on the authors' scenario sets."""

from typing import Any

from h2decomp.common.text_tables import percent
from h2decomp.experiments.comparison import compare_policies
from h2decomp.experiments.results import Survey
from h2decomp.papers.comparing import Figures, Rows, bars_of, beside
from h2decomp.papers.inputs import Inputs, Source, optimal_plan
from h2decomp.report.page import Block, Page, Section, Table

_ORIGIN = (
    "Each set is a folder of workbooks, from the GitHub repository "
    "owen-verso/Long-term-investment-and-energy-procurement-risk-management."
)
_PLANNING = {number: Source(f"In-Sample Set {number}", _ORIGIN) for number in (1, 2, 3, 4)}
_TESTING = [Source(f"Out-of-Sample Set {number}", _ORIGIN) for number in (1, 2)]
SOURCES = (*_PLANNING.values(), *_TESTING)

# The paper prints 0.56, but its sizes and its yearly power need fit this.
_EFFICIENCY = 0.532
NO_RESALE, _SUBSIDY = {"market.resale": False}, {"green.subsidy": 100}
EXPERT = {"pv_albi": 0.5, "wind_calais": 0.5}
"""The share of its power that the pessimistic expert buys from each park."""
# The number of its in-sample set, and how it plans.
_POLICIES: dict[str, tuple[int, dict[str, Any]]] = {
    "D_AS(NA)": (1, {"set": NO_RESALE}),
    "D_PE": (1, {"cover": EXPERT}),
    "S_b0(NA)": (2, {"set": NO_RESALE | {"risk.beta": 0}}),
    "S_b0.9": (2, {}),
    "S_b0.9(NA)": (2, {"set": NO_RESALE}),
    "context B": (2, {"set": _SUBSIDY}),
    "context C": (2, {"set": _SUBSIDY | {"green.min_share": 1}}),
    "D_PE(A.dem)": (4, {"cover": EXPERT}),
    "S_b0.9(dem)": (3, {}),
}
_FIRST, _BOTH = "TS_1", "TS_1+TS_2"

_SIZES: Rows = {
    "D_AS(NA)": (4.6, 3.9, 25.2),
    "D_PE": (4.6, 3.9, 24.8),
    "S_b0(NA)": (4.9, 3.7, 32.1),
    "S_b0.9": (4.7, 3.8, 29.9),
    "S_b0.9(NA)": (4.2, 4.3, 69.1),
    "D_PE(A.dem)": (5.2, 3.6, 27.0),
    "S_b0.9(dem)": (5.6, 4.3, 35.9),
}
_HEDGES: Rows = {
    "D_AS(NA)": (5.2, 0.62, 2.9, 0.36),
    "D_PE": (11.9, 4.6, 0, 0.97),
    "S_b0(NA)": (6.5, 0, 0, 0.28),
    "S_b0.9": (21.2, 0, 0.5, 0.92),
    "S_b0.9(NA)": (0.9, 1.6, 28.8, 1.06),
    "D_PE(A.dem)": (11.9, 4.6, 0, 0.97),
    "S_b0.9(dem)": (18.8, 0, 3.4, 0.90),
}
_FIRST_COSTS: Rows = {
    "D_AS(NA)": (6.75, 10.22),
    "D_PE": (6.57, 6.91),
    "S_b0(NA)": (6.74, 10.65),
    "S_b0.9": (6.54, 7.17),
    "S_b0.9(NA)": (6.98, 7.12),
}
_SECOND_COSTS: Rows = {
    "D_PE(A.dem)": (7.06, 7.92),
    "S_b0.9": (7.40, 8.87),
    "S_b0.9(dem)": (6.76, 7.14),
}
_METRICS = {
    "VSS, risk-neutral": ("D_AS(NA)", "S_b0(NA)", _FIRST, (0.1, -4.2)),
    "VSS, risk-averse": ("D_PE", "S_b0.9", _FIRST, (0.5, -3.8)),
    "VRAS, deterministic": ("D_AS(NA)", "D_PE", _FIRST, (2.7, 32.4)),
    "VRAS, stochastic": ("S_b0(NA)", "S_b0.9", _FIRST, (3.0, 32.7)),
    "VAES": ("S_b0.9(NA)", "S_b0.9", _FIRST, (6.3, -0.7)),
    "VSS": ("D_PE(A.dem)", "S_b0.9(dem)", _BOTH, (4.2, 9.8)),
    "VS-Dem": ("S_b0.9", "S_b0.9(dem)", _BOTH, (8.6, 19.5)),
}
_CONTEXTS: Rows = {"context A": (0, 0), "context B": (100, 0), "context C": (100, 1)}
_CONTEXT_HEDGES: Rows = {
    "context A": (21.2, 0, 0.5, 0.92),
    "context B": (8.4, 6.4, 0, 1.04),
    "context C": (9.4, 13.5, 0, 1.55),
}
_CONTEXT_COSTS: Rows = {
    "context A": (6.54, 7.17, 40, 39),
    "context B": (4.23, 4.46, 81, 77),
    "context C": (4.67, 6.29, 100, 100),
}
_PROFILE_COSTS = (6.6, 7.0, 5.5, 5.6, 13.4, 12.6, 12.2, 13.4, 10.9)


def reproduce(inputs: Inputs) -> Page:
    return page_of(compare(inputs))


def page_of(comparison: Survey) -> Page:
    efficiency = comparison.study.electrolyser.efficiency
    lead = [
        f"Planned on the authors' scenario sets, at an efficiency of {efficiency:g}.",
        "Our LCOH has no network tariff, because the rates of theirs are not published.",
        "Policies have the paper's names. D plans on one year, as the average scenario (AS) or the "
        "pessimistic expert (PE). S plans on all years, with the CVaR weight b. NA bans resale, "
        "and dem marks an uncertain demand.",
    ]
    return Page("Palmer, Radet, Camal and Girard (2024)", lead, [], _sections(comparison), [], [])


def compare(inputs: Inputs) -> Survey:
    """Plan under each of the paper's policies, and test the plans on its two test sets."""
    tests = list(map(inputs.path, _TESTING))
    settings = {
        "electrolyser.efficiency": _EFFICIENCY,
        "solver.gap": 1e-7,
        "compare.test_sets": {_FIRST: tests[:1], _BOTH: tests},
        "compare.metrics": {name: list(metric[:2]) for name, metric in _METRICS.items()},
        "policy": {
            name: {"scenarios": [inputs.path(_PLANNING[number])], **policy}
            for name, (number, policy) in _POLICIES.items()
        },
    }
    study = inputs.study("france", settings)
    return compare_policies(study, suite="own", on_point=lambda point: inputs.on_step(point.name))


def _sections(comparison: Survey) -> list[Section]:
    points = {point.name: point for point in comparison.points}
    points["context A"] = points["S_b0.9"]
    plans = {name: optimal_plan(point) for name, point in points.items()}

    def sizes(name: str) -> Figures:
        return [plans[name].design[key] for key in ("electrolyser_mw", "storage_mw", "storage_mwh")]

    def hedges(name: str) -> Figures:
        solar, wind, futures = (
            sum(size for key, size in plans[name].design.items() if key.startswith(kind))
            for kind in ("ppa_pv", "ppa_wind", "futures")
        )
        return [solar, wind, futures / 1000, plans[name].hedge_ratio]

    def tested(name: str, years: str = _FIRST) -> Figures:
        test = points[name].tests[years]
        shares = [test.green_share, test.lowest_green_share]
        return [test.lcoh.mean, test.lcoh.worst, *map(percent, shares)]

    def savings(name: str) -> Figures:
        found = {(one.name, one.test_set): one for one in comparison.metrics}
        metric = found[name, _METRICS[name][2]]
        return [percent(metric.mean_share), percent(metric.worst_share)]

    def rules(name: str) -> Figures:
        return [points[name].settings.get(f"green.{key}", 0) for key in ("subsidy", "min_share")]

    def table(number: int, title: str, names: str, theirs: Rows, ours: Any) -> Table:
        quantities = dict.fromkeys(names.split(", "), ".2f")
        return beside(f"table_{number}", f"Table {number}: {title}", quantities, theirs, ours)

    def test(number: int, years: str, costs: Rows) -> list[Block]:
        lcoh = table(number, "LCOH (EUR/kg)", "Mean, Worst", costs, lambda n: tested(n, years)[:2])
        theirs = {name: one[3] for name, one in _METRICS.items() if one[2] == years}
        title, shares = f"Table {number}: savings (%)", {"Mean": ".1f", "Worst": ".1f"}
        return [
            lcoh,
            bars_of(lcoh, list(lcoh.columns)[1:], "The mean and the worst year", "LCOH (EUR/kg)"),
            beside(f"table_{number}_savings", title, shares, theirs, savings),
        ]

    profiles = plans["S_b0.9"].profile_costs
    their_profiles = {park: [cost] for park, cost in zip(profiles, _PROFILE_COSTS, strict=True)}
    hedged = "Solar MWp, Wind MWp, Futures GWh, Hedge ratio"
    green = "Mean LCOH, Worst LCOH, Mean green %, Least green %"
    blocks: dict[str, list[Block]] = {
        "The plans": [
            table(2, "profile costs", "EUR/MWh", their_profiles, lambda park: [profiles[park]]),
            table(6, "sizes", "Electrolyser MW, Storage MW, Storage MWh", _SIZES, sizes),
            table(7, "hedges", hedged, _HEDGES, hedges),
        ],
        "Tested under a standard demand": test(8, _FIRST, _FIRST_COSTS),
        "Tested under an uncertain demand": test(9, _BOTH, _SECOND_COSTS),
        "Green rules": [
            table(10, "contexts", "Subsidy EUR/MWh, Least green share", _CONTEXTS, rules),
            table(11, "hedges", hedged, _CONTEXT_HEDGES, hedges),
            table(12, "LCOH (EUR/kg) and green share", green, _CONTEXT_COSTS, tested),
        ],
    }
    return [Section(*one) for one in blocks.items()]
