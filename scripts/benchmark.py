"""Measures every figure of docs/benchmarks.md, on a machine that is doing nothing else.

    python scripts/benchmark.py "In-Sample Set 2" [--parts kernel,french,...] [--peer-limit S]

The folder holds the ten French planning years. All parts take about an hour, mostly for peers.
"""

import argparse
import statistics
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from h2decomp import solve_study, trace_frontier
from h2decomp.bench.runs import PEERS, STOCK_PH_RANKS, Row, Setup, measure
from h2decomp.bench.suite import Benchmark
from h2decomp.bench.table import benchmark_table
from h2decomp.common.arrays import Floats
from h2decomp.common.notes import Notes
from h2decomp.common.processes import python_module, run_capped
from h2decomp.common.ranks import Ranks
from h2decomp.operation.forecasts import Forecaster, simplified
from h2decomp.planning.setup import load_plant, problem_of, study_of
from h2decomp.plant.kernel.stock_plans import plan
from h2decomp.plant.model import scenario_model
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve import highs
from h2decomp.solve.benders.level_method import LevelSearch
from h2decomp.solve.compiler import compile_model
from h2decomp.solve.lp_recourse import SecondStage
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress
from h2decomp.solve.settings import Settings

MODELS = Path(__file__).parent.parent / "models"
FRANCE = str(MODELS / "france.toml")
SYNTHETIC = Setup(FRANCE, [], [], gap=1e-4, limit_s=1800, limit_mb=16_000)


def show(setup: Setup, *rows: Row) -> None:
    print(benchmark_table(Benchmark(setup, list(rows))))
    for row in rows:
        if row.solve_s is not None:
            parts = (row.read_s, row.recourse_s, row.master_s, row.waiting_s, row.solve_s)
            seconds = " / ".join(f"{part:.2f}" for part in parts)
            print(f"  {row.series}, {row.count}: read/recourse/master/waiting/solve {seconds} s")


def median_of(runs: int, row: Row, setup: Setup) -> Row:
    return sorted((measure(row, setup) for _ in range(runs)), key=lambda one: one.seconds)[
        runs // 2
    ]


def help_command(_: Setup) -> None:
    runs = [run_capped(python_module("h2decomp", "--help"), 60).seconds for _ in range(9)]
    print(f"--help: {statistics.median(runs):.3f} s")


def kernel(french: Setup) -> None:
    """Both recourses answer for the designs of a real run, each from the design before."""
    plant = load_plant(study_of(FRANCE, french.folders, None), Ranks(), Notes())
    fast, progress = problem_of(plant, make_recourse(plant, "kernel", print)), Progress(french.gap)
    search = LevelSearch(fast, Settings(), progress)
    designs = [search.design]
    while progress.gap > french.gap:
        search.evaluate(search.next_design())
        designs.append(search.design)

    slow = problem_of(plant, make_recourse(plant, "lp", print))
    slow.cuts_at(designs[0])

    def milliseconds_a_year(problem: TwoStageProblem, some: list[Floats]) -> float:
        started = time.perf_counter()
        for design in some:
            problem.cuts_at(design)
        return 1000 * (time.perf_counter() - started) / len(some) / len(problem.held)

    # In turn, so that a slow spell of the machine falls on both.
    later = designs[1:]
    times = [(milliseconds_a_year(fast, later), milliseconds_a_year(slow, [one])) for one in later]
    ours, warm = map(statistics.mean, zip(*times, strict=True))
    print(f"one year: kernel {ours:.3f} ms, warm HiGHS {warm:.1f} ms, ratio {warm / ours:.0f}")


def french_years(french: Setup) -> None:
    kernels = [median_of(3, Row(method, "kernel", 10, 1), french) for method in ("benders", "ph")]
    show(french, *kernels, *(measure(Row("benders", "lp", 10, ranks), french) for ranks in (1, 2)))
    loose = replace(french, gap=0.01)
    print("To 1 %:")
    show(loose, *(measure(Row("ph", "kernel", 10, ranks), loose) for ranks in (1, 3)))


def peers(french: Setup) -> None:
    others = (Row(peer, "lp", 10, STOCK_PH_RANKS if peer == "stock-ph" else 1) for peer in PEERS)
    ours = median_of(3, Row("benders", "kernel", 10, 1), french)
    show(french, ours, *(measure(row, french) for row in others))


def scaling(_: Setup) -> None:
    show(SYNTHETIC, *(measure(Row("benders", "kernel", n, 2), SYNTHETIC) for n in (100, 10_000)))


def second_rank(_: Setup) -> None:
    """One rank and two in turn, so that a slow spell of the machine falls on both."""
    rows = [measure(Row("benders", "kernel", 1000, ranks), SYNTHETIC) for ranks in (1, 2) * 5]
    show(SYNTHETIC, *rows)
    for name in ("seconds", "solve_s"):
        times = [getattr(row, name) for row in rows]
        ratios = sorted(one / two for one, two in zip(times[::2], times[1::2], strict=True))
        print(f"one rank over two, {name}:", *(f"{ratio:.2f}" for ratio in ratios))


def lp_memory(_: Setup) -> None:
    show(SYNTHETIC, measure(Row("benders", "lp", 100, 2), SYNTHETIC))


def cuts(_: Setup) -> None:
    for pooling in ("scenario", "grouped", "single"):
        for regularise in ("true", "false"):
            setup = replace(
                SYNTHETIC, settings=[f"solver.cuts={pooling}", f"solver.regularise={regularise}"]
            )
            row = measure(Row("benders", "kernel", 200, 1), setup)
            print(
                *setup.settings, f"{row.status}, {row.iterations} iterations, {row.solve_s:.1f} s"
            )


def command_seconds(*arguments: str) -> float:
    run = run_capped(python_module("h2decomp", *arguments), 1800)
    if run.exit_status:
        raise SystemExit(f"h2decomp {' '.join(arguments)} failed")
    return run.seconds


def frontier(_: Setup) -> None:
    """One solve and the frontier in turn, so that a slow spell of the machine falls on both."""
    years = (FRANCE, "--set", "scenarios.synthetic.count=100")
    pairs = [[command_seconds(job, *years) for job in ("solve", "frontier")] for _ in range(5)]
    print("solve, frontier:", *(f"{a:.1f} s, {b:.1f} s ({b / a:.2f} times);" for a, b in pairs))
    count = {"scenarios.synthetic.count": 100}
    one, all_points = (
        job(FRANCE, overrides=count).seconds for job in (solve_study, trace_frontier)
    )
    print(f"solving alone: {one:.2f} s, {all_points:.2f} s ({all_points / one:.2f} times)")


def report(_: Setup) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = f"{folder}/run"
        command_seconds("solve", FRANCE, "--set", "scenarios.synthetic.count=1000", "--out", run)
        seconds = statistics.median(command_seconds("report", run) for _ in range(3))
        print(f"{seconds:.1f} s, {Path(run, 'report.html').stat().st_size / 1e6:.1f} MB")


def brazil(_: Setup) -> None:
    cases = {
        "reference": [],
        "grid backup": ["grid.size_mw.max=57"],
        "storage": ["storage.size_kg.max=200000", "storage.size_kg_per_hour=1000"],
        "flexible": ["offtake.shortfall_price_factor=0", "offtake.excess_price_share=1"],
    }
    for name, settings in cases.items():
        setup = replace(SYNTHETIC, study=str(MODELS / "brazil.toml"), settings=settings)
        row = measure(Row("benders", "kernel", 100, 2), setup)
        print(f"{name}: {row.status}, {row.iterations} iterations, {row.seconds:.1f} s")


def battery(german: Setup) -> None:
    setup = replace(german, study=str(MODELS / "germany.toml"), gap=1e-3)
    peers = (Row(peer, "lp", 10, 1) for peer in PEERS if peer != "stock-ph")
    show(setup, *(measure(row, setup) for row in (Row("benders", "lp", 10, 2), *peers)))


def windows(_: Setup) -> None:
    one_year = ("--set", "scenarios.synthetic.count=1")
    with tempfile.TemporaryDirectory() as folder:
        command_seconds("solve", FRANCE, "--out", run := f"{folder}/run")
        for name, source in (("French", run), ("Spanish", str(MODELS / "spain.toml"))):
            seconds = min(command_seconds("operate", source, *one_year) for _ in range(2))
            print(f"a {name} year on a rolling horizon with unit commitment: {seconds:.1f} s")


def weekly_plan(_: Setup) -> None:
    """Five weeks of the German plant without its battery, with a target at each week's end."""
    weeks = {"scenarios.synthetic.hours": 840, "market.flat_price_per_mwh": None}
    plant = simplified(load_plant(study_of(MODELS / "germany.toml", None, weeks), Ranks(), Notes()))
    sizes = {"electrolyser_mw": 107, "storage_mwh": 1720, "storage_mw": 400, "grid_mw": 600}
    sizes |= {"generation_wind_mw": 40, "generation_solar_mw": 60, "volume_mw": 33}
    design, year, floors = plant.vector(sizes), plant.scenarios.held[0], np.zeros(840)
    floors[167:-1:168] = 900
    forecaster = Forecaster(plant, plant.by_key(design))
    model, variables = scenario_model(plant, year)
    for hour, floor in enumerate(floors):
        variables["stock_mwh"][hour].setlb(floor)
    whole = compile_model(model, [model.design[key] for key in plant.keys]).program
    stage = SecondStage("weeks", whole, plant.first_stage().cost)
    program = stage.at(stage.limits(design))

    def ours() -> None:
        plan(forecaster.tank(0.0, True), forecaster.changes(year), floors)

    def cold() -> None:
        highs.load(solver := highs.new_highs(), program)
        solver.run()

    fast, slow = (
        1000 * statistics.median(timeit.repeat(f, number=1, repeat=21)) for f in (ours, cold)
    )
    print(f"five weeks: {fast:.2f} ms, cold HiGHS {slow:.1f} ms, ratio {slow / fast:.0f}")


PARTS: dict[str, Callable[[Setup], None]] = {
    "help": help_command,
    "kernel": kernel,
    "french": french_years,
    "scaling": scaling,
    "second-rank": second_rank,
    "cuts": cuts,
    "frontier": frontier,
    "report": report,
    "lp-memory": lp_memory,
    "peers": peers,
    "windows": windows,
    "weekly-plan": weekly_plan,
    "brazil": brazil,
    "battery": battery,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder")
    parser.add_argument("--german", metavar="FOLDER", help="ten years of wind and PV downloads")
    parser.add_argument("--parts", default=",".join(PARTS), help=f"of {', '.join(PARTS)}")
    parser.add_argument("--peer-limit", type=float, default=900.0, help="seconds for each peer")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts.split(",")) - set(PARTS):
        parser.error(f"no part is called {', '.join(unknown)}")
    french = replace(SYNTHETIC, folders=[arguments.folder], limit_s=arguments.peer_limit)
    # A first run compiles the kernel.
    if (first := measure(Row("benders", "kernel", 10, 1), french)).status != "optimal":
        parser.error(first.message or first.status)
    for name in arguments.parts.split(","):
        print(f"\n== {name}", flush=True)
        if name != "battery":
            PARTS[name](french)
        elif arguments.german:
            battery(replace(french, folders=[arguments.german]))
        else:
            print("Left out: name the German downloads with --german FOLDER.")


if __name__ == "__main__":
    main()
