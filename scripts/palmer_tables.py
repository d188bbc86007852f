"""Prints Tables 6 to 12 of Palmer et al., with our figures beside theirs.

    python scripts/palmer_tables.py FOLDER [--efficiency 0.532] [--reference FILE.csv]

The folder holds the authors' six scenario sets. With a reference file, every row of it is planned
and checked, and the exit status is 1 if one is missed.
"""

import argparse
import csv
import logging
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import h2decomp
from h2decomp.common.text_tables import table_lines
from h2decomp.experiments.results import Point
from h2decomp.results.plans import Performance

FRANCE = Path(__file__).parent.parent / "models" / "france.toml"
NO_RESALE, SUBSIDY = {"market.resale": False}, {"green.subsidy": 100}
EXPERT = {"pv_albi": 0.5, "wind_calais": 0.5}
# The number of its in-sample set, and how it plans.
POLICIES: dict[str, tuple[int, dict[str, Any]]] = {
    "D_AS(NA)": (1, {"set": NO_RESALE}),
    "D_PE": (1, {"cover": EXPERT}),
    "S_b0(NA)": (2, {"set": NO_RESALE | {"risk.beta": 0}}),
    "S_b0.9": (2, {}),
    "S_b0.9(NA)": (2, {"set": NO_RESALE}),
    "context B": (2, {"set": SUBSIDY}),
    "context C": (2, {"set": SUBSIDY | {"green.min_share": 1}}),
    "D_PE(A.dem)": (4, {"cover": EXPERT}),
    "S_b0.9(dem)": (3, {}),
}
FIRST, BOTH = "TS_1", "TS_1+TS_2"

Rows = dict[str, Sequence[float]]
SIZES: Rows = {
    "D_AS(NA)": (4.6, 3.9, 25.2),
    "D_PE": (4.6, 3.9, 24.8),
    "S_b0(NA)": (4.9, 3.7, 32.1),
    "S_b0.9": (4.7, 3.8, 29.9),
    "S_b0.9(NA)": (4.2, 4.3, 69.1),
    "D_PE(A.dem)": (5.2, 3.6, 27.0),
    "S_b0.9(dem)": (5.6, 4.3, 35.9),
}
HEDGES: Rows = {
    "D_AS(NA)": (5.2, 0.62, 2.9, 0.36),
    "D_PE": (11.9, 4.6, 0, 0.97),
    "S_b0(NA)": (6.5, 0, 0, 0.28),
    "S_b0.9": (21.2, 0, 0.5, 0.92),
    "S_b0.9(NA)": (0.9, 1.6, 28.8, 1.06),
    "D_PE(A.dem)": (11.9, 4.6, 0, 0.97),
    "S_b0.9(dem)": (18.8, 0, 3.4, 0.90),
}
FIRST_COSTS: Rows = {
    "D_AS(NA)": (6.75, 10.22),
    "D_PE": (6.57, 6.91),
    "S_b0(NA)": (6.74, 10.65),
    "S_b0.9": (6.54, 7.17),
    "S_b0.9(NA)": (6.98, 7.12),
}
SECOND_COSTS: Rows = {
    "D_PE(A.dem)": (7.06, 7.92),
    "S_b0.9": (7.40, 8.87),
    "S_b0.9(dem)": (6.76, 7.14),
}
METRICS = {
    "VSS, risk-neutral": ("D_AS(NA)", "S_b0(NA)", FIRST, (0.1, -4.2)),
    "VSS, risk-averse": ("D_PE", "S_b0.9", FIRST, (0.5, -3.8)),
    "VRAS, deterministic": ("D_AS(NA)", "D_PE", FIRST, (2.7, 32.4)),
    "VRAS, stochastic": ("S_b0(NA)", "S_b0.9", FIRST, (3.0, 32.7)),
    "VAES": ("S_b0.9(NA)", "S_b0.9", FIRST, (6.3, -0.7)),
    "VSS": ("D_PE(A.dem)", "S_b0.9(dem)", BOTH, (4.2, 9.8)),
    "VS-Dem": ("S_b0.9", "S_b0.9(dem)", BOTH, (8.6, 19.5)),
}
CONTEXTS: Rows = {"context A": (0, 0), "context B": (100, 0), "context C": (100, 1)}
CONTEXT_HEDGES: Rows = {
    "context A": (21.2, 0, 0.5, 0.92),
    "context B": (8.4, 6.4, 0, 1.04),
    "context C": (9.4, 13.5, 0, 1.55),
}
CONTEXT_COSTS: Rows = {
    "context A": (6.54, 7.17, 40, 39),
    "context B": (4.23, 4.46, 81, 77),
    "context C": (4.67, 6.29, 100, 100),
}
PROFILE_COSTS = (6.6, 7.0, 5.5, 5.6, 13.4, 12.6, 12.2, 13.4, 10.9)


def compare(folder: Path, efficiency: float) -> h2decomp.Survey:
    tests = [folder / f"Out-of-Sample Set {number}" for number in (1, 2)]
    overrides = {
        "electrolyser.efficiency": efficiency,
        "solver.gap": 1e-7,
        "compare.test_sets": {FIRST: tests[:1], BOTH: tests},
        "compare.metrics": {name: list(metric[:2]) for name, metric in METRICS.items()},
        "policy": {
            name: {"scenarios": [folder / f"In-Sample Set {number}"], **policy}
            for name, (number, policy) in POLICIES.items()
        },
    }
    return h2decomp.compare_policies(FRANCE, suite="own", overrides=overrides)


def show(title: str, headers: str, theirs: Rows, ours: Callable[[str], Sequence[float]]) -> None:
    rows = [
        [name, *(f"{a:z.2f} ({b:g})" for a, b in zip(ours(name), values, strict=True))]
        for name, values in theirs.items()
    ]
    print("", title, *table_lines([["", *headers.split(", ")], *rows]), sep="\n")


def plan_of(point: Point) -> Performance:
    if not point.planning or point.status != "optimal":
        sys.exit(f"Error: {point.name}: {point.error or point.status}")
    return point.planning


def show_tables(comparison: h2decomp.Survey) -> None:
    points = {point.name: point for point in comparison.points}
    points["context A"] = points["S_b0.9"]

    def sizes(name: str) -> list[float]:
        design = plan_of(points[name]).design
        return [design[key] for key in ("electrolyser_mw", "storage_mw", "storage_mwh")]

    def hedges(name: str) -> list[float]:
        plan = plan_of(points[name])
        solar, wind, futures = (
            sum(size for key, size in plan.design.items() if key.startswith(kind))
            for kind in ("ppa_pv", "ppa_wind", "futures")
        )
        return [solar, wind, futures / 1000, plan.hedge_ratio]

    def tested(name: str, years: str = FIRST) -> list[float]:
        test = points[name].tests[years]
        shares = [test.green_share, test.lowest_green_share or 0]
        return [test.lcoh.mean, test.lcoh.worst, *(100 * share for share in shares)]

    def savings(name: str) -> list[float]:
        [found] = (
            m for m in comparison.metrics if (m.name, m.test_set) == (name, METRICS[name][2])
        )
        return [100 * (share or 0) for share in (found.mean_share, found.worst_share)]

    def rules(name: str) -> list[float]:
        return [points[name].settings.get(f"green.{key}", 0) for key in ("subsidy", "min_share")]

    def show_test(number: int, years: str, costs: Rows) -> None:
        show(f"Table {number}: LCOH, EUR/kg", "mean, worst", costs, lambda n: tested(n, years)[:2])
        theirs: Rows = {name: one[3] for name, one in METRICS.items() if one[2] == years}
        show("Savings, %", "mean, worst", theirs, savings)

    hedged = "solar MWp, wind MWp, futures GWh, hedge ratio"
    print(f"Ours at an efficiency of {comparison.study.electrolyser.efficiency:g} (the paper's).")
    show("Table 6: sizes", "electrolyser MW, storage MW, storage MWh", SIZES, sizes)
    show("Table 7: hedges", hedged, HEDGES, hedges)
    show_test(8, FIRST, FIRST_COSTS)
    show_test(9, BOTH, SECOND_COSTS)
    show("Table 10: contexts", "subsidy EUR/MWh, least green share", CONTEXTS, rules)
    show("Table 11: hedges", hedged, CONTEXT_HEDGES, hedges)
    show("Table 12", "mean LCOH, worst LCOH, mean green %, least green %", CONTEXT_COSTS, tested)
    ours = plan_of(points["S_b0.9"]).profile_costs
    theirs: Rows = {park: [cost] for park, cost in zip(ours, PROFILE_COSTS, strict=True)}
    show("Table 2: profile costs", "EUR/MWh", theirs, lambda park: [ours[park] or 0])


def misses(row: dict[str, str], comparison: h2decomp.Survey) -> list[str]:
    [point] = (point for point in comparison.points if point.name == row["policy"])
    plan, lcoh = plan_of(point), point.tests[row["tested_on"]].lcoh
    # Our value, and the tolerance as a share and as an amount.
    checks = {
        "objective_eur": (plan.objective, 1e-6, 0.0),
        **{
            k: (plan.design[k], 0.02, 0.0) for k in ("electrolyser_mw", "storage_mwh", "storage_mw")
        },
        "test_lcoh_mean": (lcoh.mean, 0.0, 0.02),
        "test_lcoh_worst": (lcoh.worst, 0.0, 0.05),
    }
    return [
        f"{key} {ours:,.8g}, not {float(row[key]):,.8g}"
        for key, (ours, share, amount) in checks.items()
        if abs(ours - float(row[key])) > share * float(row[key]) + amount
    ]


def check(rows: list[dict[str, str]], comparisons: dict[float, h2decomp.Survey]) -> bool:
    missed = [misses(row, comparisons[float(row["efficiency"])]) for row in rows]
    table = [
        [row["policy"], row["efficiency"], row["tested_on"], "; ".join(faults) or "met"]
        for row, faults in zip(rows, missed, strict=True)
    ]
    print("", "Against the reference", *table_lines(table, text_columns=4), sep="\n")
    return not any(missed)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--efficiency", type=float, default=0.532, help="the one that fits Table 6")
    parser.add_argument("--reference", type=argparse.FileType(encoding="utf-8-sig"))
    arguments = parser.parse_args()
    logging.getLogger("h2decomp").setLevel(logging.ERROR)  # ten years are few, as the paper knows
    rows = list(csv.DictReader(arguments.reference or []))
    efficiencies = {arguments.efficiency, *(float(row["efficiency"]) for row in rows)}
    try:
        comparisons = {one: compare(arguments.folder, one) for one in efficiencies}
    except h2decomp.H2DecompError as error:
        parser.error(str(error))
    show_tables(comparisons[arguments.efficiency])
    return int(bool(rows) and not check(rows, comparisons))


if __name__ == "__main__":
    sys.exit(main())
