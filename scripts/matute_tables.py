"""Prints Table 5 of Matute, Yusta and Naval beside ours, and their three sweeps.

    python scripts/matute_tables.py FOLDER [--set KEY=VALUE]...

The folder holds the Spanish years. It runs 24 cases on each, so start it with `mpiexec -n 2`. The
exit status is 1 if one of the orderings that should carry over does not.
"""

import argparse
import logging
import sys
from itertools import pairwise
from pathlib import Path

import h2decomp
from h2decomp.common.launch import world
from h2decomp.common.text_tables import format_number, percent, table_lines
from h2decomp.study.toml_files import parse_setting

SPAIN = Path(__file__).parent.parent / "models" / "spain.toml"
# Equity IRR in %, NPV in thousands, their LCOH with and without the grant, and the lowest DSCR.
TABLE_5 = {
    1: (1.65, -1816, 3.60, 3.96, 0.58),
    2: (4.42, -1022, 3.52, 3.88, 0.69),
    3: (4.25, -1069, 3.52, 3.88, 0.68),
    4: (7.60, -114, 3.42, 3.72, 0.81),
    5: (11.04, 858, 3.33, 3.63, 0.93),
    6: (11.26, 921, 3.32, 3.62, 0.94),
    7: (12.61, 1297, 3.31, 3.56, 0.98),
    8: (16.83, 2435, 3.22, 3.48, 1.12),
    9: (17.38, 2577, 3.21, 3.47, 1.14),
    10: (-2.94, -3094, 3.74, 4.10, 0.41),
    11: (2.90, -1458, 3.54, 3.84, 0.63),
    12: (7.64, -103, 3.41, 3.67, 0.82),
}
BY_DEMAND = [(1, 4, 7), (2, 5, 8), (3, 6, 9), (10, 11, 12)]
BY_PARK = [(10, 1, 2), (11, 4, 5), (12, 7, 8)]
GRANTS, PPA_PRICES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7), (40, 35, 30)

Cases = dict[int, h2decomp.Financing]
Series = dict[int, list[h2decomp.Financing]]


def say(*lines: str) -> None:
    if world().is_root:
        print(*lines, sep="\n", flush=True)


def show_table_5(cases: Cases) -> None:
    rows = [["case", "IRR %", "NPV k", "their LCOH", "without grant", "DSCR", "standard LCOH"]]
    for number, theirs in TABLE_5.items():
        one = cases[number]
        sold_kg = (
            one.cash_flows["hydrogen_sales"][1]
            / one.hydrogen_price_per_kg
            * (len(one.cash_flows["capital"]) - 1)
        )
        cost = one.equity_cost_per_undiscounted_kg or 0.0
        ours = (
            percent(one.equity_irr),
            one.npv / 1000,
            cost,
            cost + one.grant / sold_kg,
            one.min_dscr,
        )
        forms = (".1f", ",.0f", ".2f", ".2f", ".2f")
        cells = (
            f"{format_number(a, form)} ({b:{form}})"
            for a, b, form in zip(ours, theirs, forms, strict=True)
        )
        rows.append([str(number), *cells, format_number(one.lcoh, ".2f")])
    say("Table 5: ours (the paper's)", *table_lines(rows))


def show_sweep(title: str, values: tuple[object, ...], series: Series) -> None:
    rows = [
        [str(case), *(format_number(percent(one.equity_irr), ".1f") for one in each)]
        for case, each in series.items()
    ]
    say("", f"Equity IRR in %, by {title}", *table_lines([["case", *map(str, values)], *rows]))


def swept(cases: Cases, numbers: range, key: str, values: tuple[float, ...]) -> Series:
    return {
        n: [h2decomp.finance_plant(cases[n], overrides={key: v}) for v in values] for n in numbers
    }


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    logging.getLogger("h2decomp").setLevel(logging.ERROR)

    def run(changes: dict[str, object]) -> Cases:
        changes |= dict(map(parse_setting, arguments.set)) | {"finance.lifetimes": 10}
        return {
            n: h2decomp.finance_plant(
                SPAIN, scenarios=arguments.folder, policy=f"case_{n}", overrides=changes
            )
            for n in TABLE_5
        }

    try:
        show_table_5(cases := run({}))
        exempt = run({"grid.tariff": "none"})
    except h2decomp.H2DecompError as error:
        parser.error(str(error))
    sweeps = {
        "grant share": (GRANTS, swept(cases, range(1, 10, 4), "finance.grant_share", GRANTS)),
        "PPA price": (PPA_PRICES, swept(cases, range(1, 10), "ppa.pv.price_per_mwh", PPA_PRICES)),
        "tariff": (("paid", "exempt"), {n: [cases[n], exempt[n]] for n in cases}),
    }
    orderings = {f"along the {name}": list(series.values()) for name, (_, series) in sweeps.items()}
    for name, chains in (("with the demand", BY_DEMAND), ("from no PPA to 5 and 10 MWp", BY_PARK)):
        orderings[name] = [[cases[n] for n in chain] for chain in chains]
    for name, (values, series) in sweeps.items():
        show_sweep(name, values, series)
    holds = {
        name: all(a.npv < b.npv for chain in chains for a, b in pairwise(chain))
        for name, chains in orderings.items()
    }
    say("", *(f"The NPV rises {name}: {'yes' if is_so else 'NO'}" for name, is_so in holds.items()))
    return int(not all(holds.values()))


if __name__ == "__main__":
    sys.exit(main())
