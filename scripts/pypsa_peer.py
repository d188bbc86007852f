"""Times PyPSA's stochastic optimisation beside h2decomp, and checks that their optima agree.

    python scripts/pypsa_peer.py [STUDY] [--scenarios PATH] [--set KEY=VALUE] [--time-limit S]
                                 [--solver simplex|ipx|hipo]

Both solve the study with a store that starts and may end empty: PyPSA cannot tie the first stock
to a size that is still to be chosen. The interior points stop at h2decomp's gap, without crossover.
It needs the [peers] extra, and the [hipo] extra for HiPO.
"""

import argparse
import json
import sys
import time
from typing import Any

import numpy as np

from h2decomp.bench.peer_solvers import highs_options, is_installed, is_solved
from h2decomp.bench.runs import printed_json
from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.common.processes import Finished, python_module, run_capped
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import load_plant, study_of
from h2decomp.plant.plant import Plant
from h2decomp.study.toml_files import parse_setting

EMPTY_STORE = ["storage.initial_share=0", "storage.final_share=0"]
GAP = 1e-4
MARKET_MW = 1e5


def load(arguments: argparse.Namespace) -> Plant:
    overrides = dict(map(parse_setting, [*arguments.set, *EMPTY_STORE]))
    study = study_of(arguments.study, arguments.scenarios, overrides)
    if (
        study.green.subsidy
        or study.green.min_share
        or study.needs_dates
        or study.storage.has_losses
    ):
        raise InputError(
            "PyPSA's side states no green rules, dates or storage losses. Set them off."
        )
    return load_plant(study, Ranks(), Notes())


def network_of(plant: Plant) -> Any:
    import pandas
    import pypsa

    study, scenarios = plant.study, plant.scenarios
    years, decisions = list(scenarios.held.values()), {one.key: one for one in plant.decisions}
    network = pypsa.Network()
    network.set_snapshots(range(scenarios.hours))
    network.snapshot_weightings["objective"] = years[0].repeats_a_year

    def size(key: str, name: str = "p_nom", per_unit: float = 1.0) -> dict[str, Any]:
        decision = decisions[key]
        return {
            f"{name}_extendable": True,
            f"{name}_min": decision.size.min / per_unit,
            f"{name}_max": decision.upper / per_unit,
            "capital_cost": decision.yearly_cost * per_unit,
        }

    network.add("Bus", ["parks", "market", "site", "hydrogen", "tank"])
    network.add(
        "Generator", "day-ahead", bus="market", p_nom=MARKET_MW, p_min_pu=-study.market.resale
    )
    network.add("Generator", "curtailed", bus="parks", p_nom=MARKET_MW, p_min_pu=-1, p_max_pu=0)
    network.add("Link", "parks", bus0="parks", bus1="market", p_nom=MARKET_MW)
    network.add("Link", "grid", bus0="market", bus1="site", **size("grid_mw"))
    efficiency, loss = study.electrolyser.efficiency, study.storage.self_discharge_per_hour
    network.add(
        "Link",
        "electrolyser",
        bus0="site",
        bus1="hydrogen",
        efficiency=efficiency,
        **size("electrolyser_mw"),
    )
    network.add("Link", "storage", bus0="hydrogen", bus1="tank", p_min_pu=-1, **size("storage_mw"))
    network.add("Store", "tank", bus="tank", standing_loss=loss, **size("storage_mwh", "e_nom"))
    network.add("Load", "demand", bus="hydrogen")
    penalty = study.offtake.shortfall_penalty
    network.add("Generator", "shortfall", bus="hydrogen", p_nom=1, marginal_cost=penalty)
    for key, ppa in zip(plant.ppas.keys, study.ppa.values(), strict=True):
        network.add("Generator", key, bus="parks", marginal_cost=ppa.price_per_mwh, **size(key))
    delivery = plant.futures.delivery(years[0])
    for key, mw_per_mwh in zip(plant.futures.keys, delivery, strict=True):
        network.add("Generator", key, bus="market", **size(key, per_unit=1 / mw_per_mwh.max()))

    names = [f"s{number}" for number in scenarios.held]
    network.set_scenarios(dict(zip(names, scenarios.probabilities, strict=True)))
    if plant.risk.tail_weight:
        network.set_risk_preference(alpha=plant.risk.alpha, omega=plant.risk.beta)

    def table(series: list[dict[str, Any]]) -> Any:
        columns = {
            (name, key): np.asarray(values, dtype=float)
            for name, of_year in zip(names, series, strict=True)
            for key, values in of_year.items()
        }
        return pandas.DataFrame(columns, index=network.snapshots).rename_axis(
            columns=["scenario", "name"]
        )

    must_run = [
        dict(
            zip(
                plant.ppas.keys + plant.futures.keys,
                [*year.capacity_factors, *(delivery > 0)],
                strict=True,
            )
        )
        for year in years
    ]
    network.generators_t.p_min_pu = table(must_run)
    network.generators_t.p_max_pu = table(
        [fixed | {"shortfall": year.demand_mw} for fixed, year in zip(must_run, years, strict=True)]
    )
    network.generators_t.marginal_cost = table(
        [{"day-ahead": year.price_per_mwh} for year in years]
    )
    network.loads_t.p_set = table([{"demand": year.demand_mw} for year in years])
    return network


def solve_in_pypsa(plant: Plant, solver: str) -> dict[str, float]:
    """The objective, and the seconds from handing the model to HiGHS until PyPSA has the answer."""
    network = network_of(plant)
    model = network.optimize.create_model(include_objective_constant=False)
    started = time.perf_counter()
    # The direct interface spares PyPSA from writing the model to a file.
    _, outcome = model.solve(
        solver_name="highs", io_api="direct", log_to_console=False, **highs_options(solver, GAP)
    )
    if not is_solved(model.solver_model, GAP):
        raise SystemExit(f"PyPSA ended with {outcome}.")
    return {"objective": float(model.objective.value), "seconds": time.perf_counter() - started}


def effort_of(run: Finished) -> str:
    return f"{run.seconds:.1f} s, {run.peak_memory_mb:,.0f} MB"


def compare(arguments: argparse.Namespace) -> int:
    options = [
        *([arguments.study] if arguments.study else []),
        *(f"--scenarios={folder}" for folder in arguments.scenarios),
        *(f"--set={setting}" for setting in [*arguments.set, *EMPTY_STORE]),
    ]
    ours = run_capped(python_module("h2decomp", "solve", "--json", "--gap", GAP, *options), 3600)
    if ours.exit_status:
        raise SystemExit(ours.stderr)
    result = printed_json(ours)
    print(f"h2decomp: {result['objective']:,.0f} in {effort_of(ours)}")
    command = [sys.executable, __file__, "--pypsa-only", f"--solver={arguments.solver}", *options]
    theirs = run_capped(command, arguments.time_limit, 1000 * arguments.memory_limit)
    effort = effort_of(theirs)
    ratio = f"{theirs.seconds / ours.seconds:,.1f} times as long"
    if theirs.cap:
        print(
            f"PyPSA: {theirs.cap.replace('_', ' ')} after {effort}: more than {ratio}.",
            "The optima were not compared.",
        )
        return 0
    if theirs.exit_status:
        raise SystemExit(theirs.stderr)
    answer = printed_json(theirs)
    objective = answer["objective"]
    slack = (1e-7 if arguments.solver == "simplex" else GAP) * abs(objective)
    agree = result["lower_bound"] - slack <= objective <= result["objective"] + slack
    print(
        f"PyPSA: {objective:,.0f} in {effort}, of which solving {answer['seconds']:.1f} s:",
        f"{ratio}. The optima {'agree' if agree else 'DIFFER'}.",
    )
    return 0 if agree else 1


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", nargs="?")
    parser.add_argument("--scenarios", action="append", default=[])
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--time-limit", type=float, default=900.0)
    parser.add_argument("--memory-limit", type=float, default=16.0, metavar="GB")
    parser.add_argument("--solver", choices=("simplex", "ipx", "hipo"), default="simplex")
    parser.add_argument("--pypsa-only", action="store_true", help="print PyPSA's objective")
    arguments = parser.parse_args()
    if not is_installed(arguments.solver):
        parser.error(f"HiGHS has no {arguments.solver} here. Install the [hipo] extra.")
    try:
        plant = load(arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    if arguments.pypsa_only:
        print(json.dumps(solve_in_pypsa(plant, arguments.solver)))
        return 0
    return compare(arguments)


if __name__ == "__main__":
    raise SystemExit(main())
