"""Measures the figures of docs/benchmarks.md, on a machine that is doing nothing else.

    python scripts/benchmark.py "In-Sample Set 2" --german FOLDER --parts plants,peers

The first folder holds the ten French planning years. Each part prints its own table. The parts
plants, many, jobs and windows compare this checkout with an earlier git revision.
"""

import argparse
import statistics
import sys
import tempfile
import time
import timeit
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from compare_with_release import RELEASE, ROOT, unpack
from revision_timing import Checkout, Comparison

from h2decomp import solve_study, trace_frontier
from h2decomp.bench.runs import PEERS, STOCK_PH_RANKS, Row, Setup, compile_interior_point, measure
from h2decomp.bench.suite import Benchmark
from h2decomp.bench.table import benchmark_table, row_line
from h2decomp.common.arrays import Floats
from h2decomp.common.notes import Notes
from h2decomp.common.processes import python_module, run_capped
from h2decomp.common.ranks import Ranks
from h2decomp.common.text_tables import counted
from h2decomp.operation.forecasts import Forecaster, simplified
from h2decomp.planning.setup import load_plant, problem_of, study_of
from h2decomp.plant.kernel.stock_plans import plan
from h2decomp.plant.model import scenario_model
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.compiler import compile_model
from h2decomp.solve.methods.benders.level_method import LevelSearch
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress
from h2decomp.solve.recourse.simplex import SecondStage
from h2decomp.solve.settings import Settings

MODELS = ROOT / "models"
FRANCE = str(MODELS / "france.toml")
SYNTHETIC = Setup(FRANCE, [], [], gap=1e-4, limit_s=1800, limit_mb=16_000)
# The benchmark plants, as a study and its settings.
PLANTS = {
    "plain": ("france", []),
    "monthly": ("france", ["green.subsidy=90", "green.matching=monthly"]),
    "battery": (
        "france",
        [
            "green.min_share=0.95",
            "grid.tariff=turpe7",
            "battery.capex_per_mwh=120e3",
            "battery.capex_per_mw=80e3",
            "battery.lifetime_years=15",
            "battery.charge_efficiency=0.95",
            "battery.discharge_efficiency=0.95",
        ],
    ),
    # The tank's price is that of the first release's study, so that both versions solve one plant.
    "germany": ("germany", ["storage.capex_per_kg=437"]),
    "refinery": ("refinery", []),
    "contracts": (
        "france",
        [
            "offtake.period=week",
            "offtake.hourly_band=[0.5,1.5]",
            "buyer.steel={volume_mw=0.5,period='month',shortfall_penalty=2000}",
            "storage.cyclic=true",
            "electrolyser.must_run_share=0.1",
            "electrolyser.availability=0.97",
            "heat={price_per_mwh=30,limit_mw=0.5}",
            "market.purchase_fee_per_mwh=8",
            "market.sale_limit_mw=5",
            "ppa.wind_orleans.negative_hours=unpaid",
            "green.preset=eu_until_2029",
            "green.grid_emissions_kg_per_mwh=200",
            "green.subsidy=30",
        ],
    ),
}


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

    by_simplex = study_of(FRANCE, french.folders, {"solver.lp_algorithm": "simplex"})
    plant = load_plant(by_simplex, Ranks(), Notes())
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


def second_rank(_: Setup) -> None:
    """One rank and two in turn, so that a slow spell of the machine falls on both."""
    rows = [measure(Row("benders", "kernel", 1000, ranks), SYNTHETIC) for ranks in (1, 2) * 5]
    show(SYNTHETIC, *rows)
    for name in ("seconds", "solve_s"):
        times = [getattr(row, name) for row in rows]
        ratios = sorted(one / two for one, two in zip(times[::2], times[1::2], strict=True))
        print(f"one rank over two, {name}:", *(f"{ratio:.2f}" for ratio in ratios))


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


def plant_setup(name: str, options: Namespace, is_synthetic: bool = False) -> Setup:
    study, settings = PLANTS[name]
    place = MODELS
    if study == "refinery":  # it has no real years
        place, is_synthetic = ROOT / "scripts" / "plants", True
    folder = options.german if study == "germany" else options.folder
    folders = [] if is_synthetic or options.hours else [str(Path(folder).resolve())]
    if options.hours:
        settings = [*settings, f"scenarios.synthetic.hours={options.hours}"]
    return replace(
        SYNTHETIC, study=str(place / f"{study}.toml"), folders=folders, settings=settings
    )


def plant_arguments(name: str, options: Namespace, count: int | None = None) -> list[str]:
    """A plant on its real years, or on `count` synthetic ones. Each checkout has its own study."""
    setup = plant_setup(name, options, is_synthetic=count is not None)
    years = [] if setup.folders else [f"scenarios.synthetic.count={count or 10}"]
    return [
        str(setup.study) if name == "refinery" else f"models/{PLANTS[name][0]}.toml",
        *(f"--scenarios={folder}" for folder in setup.folders),
        *(f"--set={setting}" for setting in [*setup.settings, *years, f"solver.gap={setup.gap}"]),
    ]


def announce(case: str) -> None:
    print(f"Running {case} ...", file=sys.stderr, flush=True)


def plants(table: Comparison, options: Namespace) -> None:
    for name in options.plants:
        announce(name)
        solve = ["solve", *plant_arguments(name, options)]
        is_too_new = options.revision == RELEASE and name in ("contracts", "refinery")
        codes = [table.ours] if is_too_new else [table.ours, table.theirs]
        table.add(name, *(code.time(*solve) for code in codes))


def many(table: Comparison, options: Namespace) -> None:
    """The revision is spared the monthly plant, whose models would not fit in memory."""
    for name, count, codes in (
        ("plain", options.plain_years or 10_000, [table.ours, table.theirs]),
        ("monthly", options.monthly_years or 1000, [table.ours]),
    ):
        if name in options.plants:
            announce(case := f"{name}, {count:,} years, 2 ranks")
            solve = ["solve", *plant_arguments(name, options, count)]
            for code in codes:
                # A large run compiles code that a small one does without.
                code.warm_up(plant_arguments("plain", options, min(count, 1000)))
            table.add(case, *(code.time(*solve, ranks=2) for code in codes))


def jobs(table: Comparison, options: Namespace) -> None:
    """Both versions test the same plan, which the revision makes so that both can read it."""
    counts = {"plain": options.plain_years or 1000, "monthly": options.monthly_years or 4}
    for name in (name for name in options.plants if name in counts):
        study = plant_arguments(name, options, counts[name])
        with tempfile.TemporaryDirectory() as folder:
            plan = f"{folder}/run"
            if {"evaluate", "confidence"} & set(options.jobs):
                table.theirs.prepare("solve", *study, "--out", plan)
            if name == "plain":
                table.ours.warm_up(study)
            test_years = f"--set=scenarios.synthetic.count={counts[name]}"
            arguments = {
                "evaluate": [plan, test_years],
                "sweep": [*study, "--vary=electrolyser.capex_per_mw=1.4e6,1.7e6,2e6"],
                "frontier": [*study, "--betas=0:1:5"],
                "confidence": [
                    plan,
                    test_years,
                    f"--replications={3 if counts[name] < 30 else 10}",
                ],
            }
            for job in options.jobs:
                announce(case := f"{job}, {name}, {counts[name]:,} years")
                codes = table.ours, table.theirs
                table.add(case, *(code.time(job, *arguments[job]) for code in codes))


def windows(table: Comparison, _: Namespace) -> None:
    """`operate` with unit commitment, on one synthetic year and on four."""
    with tempfile.TemporaryDirectory() as folder:
        table.theirs.prepare("solve", "models/france.toml", "--out", run := f"{folder}/run")
        for name, source in (("French", run), ("Spanish", "models/spain.toml")):
            table.ours.prepare("operate", source, "--set=scenarios.synthetic.count=1")
            table.theirs.prepare("operate", source, "--set=scenarios.synthetic.count=1")
            for count in (1, 4):
                announce(case := f"operate, {name}, {counted(count, 'year')}")
                years, codes = (
                    f"--set=scenarios.synthetic.count={count}",
                    (table.ours, table.theirs),
                )
                table.add(case, *(code.time("operate", source, years) for code in codes))


def phases(table: Comparison, options: Namespace) -> None:
    """Each phase expands, with a cheaper electrolyser and a higher subsidy than the last."""
    cases = [("plain", 10), ("plain", 300), ("monthly", 10)]
    for name, years in (case for case in cases if case[0] in options.plants):
        subsidy = 90 * (name == "monthly")
        table.ours.warm_up(plant_arguments(name, options, years))
        for count, each in ((1, years), (2, years), (4, years), (1, 4 * years)):
            announce(case := f"{name}, {counted(count, 'phase')} of {each:,} years")
            tables = [
                f"--set=phase.p{at}={{years={24 // count}, expand=true, set={{green.subsidy="
                f"{subsidy + 10 * at}, electrolyser.capex_per_mw={1.7e6 - 1.7e5 * at}}}}}"
                for at in range(count)
            ]
            table.add(
                case, table.ours.time("solve", *plant_arguments(name, options, each), *tables)
            )


def peers(options: Namespace) -> None:
    for name in options.plants:
        setup = replace(plant_setup(name, options), limit_mb=1000 * options.memory_limit)
        rows = [measure(Row("benders", "auto", 10, 1), setup)]
        for peer in options.peers:
            row = Row(peer, "lp", 10, STOCK_PH_RANKS if peer == "stock-ph" else 1)
            rows.append(measure(row, replace(setup, limit_s=options.peer_limit)))
            print(f"{name}: {row_line(rows[-1])}", file=sys.stderr, flush=True)
        print(f"{name}:", benchmark_table(Benchmark(setup, rows)), sep="\n", flush=True)


def compare(part: Callable[[Comparison, Namespace], None], options: Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if fault := unpack(options.revision, folder):
            raise SystemExit(fault)
        limit_mb = 1000 * options.memory_limit
        table = Comparison(
            Checkout("now", ROOT, SYNTHETIC.limit_s, limit_mb),
            Checkout(options.revision, Path(folder), options.revision_limit, limit_mb),
        )
        for code in (table.ours, table.theirs):
            code.warm_up(plant_arguments("plain", options, None if part is plants else 10))
        try:
            part(table, options)
        finally:  # a run that is interrupted still shows what it has
            print(table.text(), flush=True)


COMPARISONS = {"plants": plants, "many": many, "jobs": jobs, "windows": windows, "phases": phases}
FIGURES: dict[str, Callable[[Setup], None]] = {
    "help": help_command,
    "kernel": kernel,
    "french": french_years,
    "second-rank": second_rank,
    "cuts": cuts,
    "frontier": frontier,
    "report": report,
    "weekly-plan": weekly_plan,
    "brazil": brazil,
}


def parse_options() -> Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("folder")
    add("--german", metavar="FOLDER", help="ten years of wind and PV downloads")
    choices = {
        "parts": [*COMPARISONS, "peers", *FIGURES],
        "plants": list(PLANTS),
        "jobs": ["evaluate", "sweep", "frontier", "confidence"],
        "peers": list(PEERS),
    }
    for flag, names in choices.items():
        hint = f"any of {', '.join(names)} (default: all)"
        add(f"--{flag}", type=lambda text: text.split(","), default=names, help=hint)
    add("--revision", default=RELEASE, help=f"what to compare with (default: {RELEASE})")
    add("--revision-limit", type=float, default=1800.0, help="seconds for each of its runs")
    add("--peer-limit", type=float, default=900.0, help="seconds for each peer")
    add("--memory-limit", type=float, default=16.0, help="GB for each run")
    add("--plain-years", type=int, help="default: 10,000 in many, and 1,000 in jobs")
    add("--monthly-years", type=int, help="default: 1,000 in many, and 4 in jobs")
    add("--hours", type=int, help="try the plants on synthetic scenarios of this length")
    options = parser.parse_args()
    for flag, names in choices.items():
        if unknown := [name for name in getattr(options, flag) if name not in names]:
            parser.error(f"--{flag}: there is no {unknown[0]!r}. Choose from {', '.join(names)}.")
    needs_germany = "germany" in options.plants and {"plants", "peers"} & set(options.parts)
    if needs_germany and not (options.german or options.hours):
        parser.error("name the German downloads with --german, or leave germany out of --plants.")
    return options


def main() -> None:
    options = parse_options()
    french = plant_setup("plain", options)
    # A first run compiles the kernel.
    if (first := measure(Row("benders", "kernel", 10, 1), french)).status != "optimal":
        raise SystemExit(first.message or first.status)
    if options.plants != ["plain"] and set(options.parts) & {*COMPARISONS, "peers", "french"}:
        compile_interior_point()
    for name in options.parts:
        print(f"\n== {name}", flush=True)
        if name in COMPARISONS:
            compare(COMPARISONS[name], options)
        elif name == "peers":
            peers(options)
        else:
            FIGURES[name](french)


if __name__ == "__main__":
    main()
