"""The argument parser. It imports nothing heavy, so that `--help` is instant."""

import argparse
from functools import partial

from h2decomp.cli import commands
from h2decomp.cli.experiment_commands import add_experiment_commands
from h2decomp.cli.flags import Parser, positive
from h2decomp.cli.operation_commands import add_operation_commands
from h2decomp.cli.scenario_commands import add_scenario_commands
from h2decomp.papers import PAPERS
from h2decomp.version import __version__


def build_parser() -> Parser:
    parser = Parser(
        prog="h2decomp",
        description="Size and hedge a green hydrogen plant under uncertainty.",
        epilog="Exit status: 0 done, 2 bad input, 3 stopped early with a usable plan, 1 failed.",
    )
    parser.add_argument("--version", action="version", version=f"h2decomp {__version__}")
    parser.expect_commands("COMMAND")
    command = parser.add_command

    init = command(commands.init, "write a commented study file to start from")
    init.add_value(
        "folder", "DIR", "the folder to write in (default: the current one)", nargs="?", default="."
    )
    init.add_value("--example", "NAME", "write this shipped study; a wrong name lists them all")

    solve = command(commands.solve, "find the best sizes and hedges, to a certified gap")
    _add_study_or_model(solve)
    solve.add_solver_flags()
    solve.add_out("result")
    solve.add_switch("--resume", "continue from the checkpoint in DIR")
    solve.add_switch("--dispatch", "also save the hourly dispatch")

    evaluate = command(commands.evaluate, "evaluate a fixed plan on out-of-sample scenarios")
    evaluate.add_result()
    evaluate.add_out("evaluation")

    add_experiment_commands(parser)
    add_operation_commands(parser)

    price = command(
        commands.price, "solve the bilevel price game between a hydropower owner and a fleet"
    )
    price.add_value("study", "STUDY", "a TOML file with a [game] table")
    price.add_repeatable("--scenarios", "PATH", "a file or folder of years")
    price.add_settings("study key, such as game.co2_price=255")
    price.add_out("result")

    add_scenario_commands(parser)

    reproduce = command(
        commands.reproduce, "run a paper's cases, and compare with its published figures"
    )
    reproduce.add_value("paper", "PAPER", f"one of {', '.join(PAPERS)}", str.lower, choices=PAPERS)
    hint = "the folder with its data; leave it out to learn which files it needs, and from where"
    reproduce.add_value("data", "DATA", hint, nargs="?")
    reproduce.add_settings("study key, in every run")
    reproduce.add_out("reproduction")

    export = command(commands.export, "write the extensive form in MPS, or an instance in SMPS")
    _add_study_or_model(export)
    export.add_value("--out", "FILE", "the file: NAME.mps, or NAME.cor for SMPS", required=True)
    export.add_switch("--force", "replace the file")
    export.set_defaults(has_summary=False)

    bench = command(commands.bench, "benchmark the solution methods against reference solvers")
    _add_bench_options(bench)

    doctor = command(
        commands.doctor, "check the solver, the storage kernel and MPI, and suggest fixes"
    )
    doctor.add_value(
        "--timeout", "S", "seconds to wait for MPI (default: 30)", positive, default=30.0
    )

    for printing in (solve, evaluate, price, bench, doctor):
        printing.add_json()
    return parser


def _add_bench_options(bench: Parser) -> None:
    bench.add_study("; or an SMPS instance, or a folder of them")
    bench.add_value("--seed", "S", "seed of an instance's samples (default: 0)", int, default=0)
    extensive_forms = (f"ef-{name}" for name in ("simplex", "ipm", "hipo", "ipx", "pdlp", "piqp"))
    peers = (*extensive_forms, "stock-ph", "scip-benders")
    for flag, choices, default in (
        ("--methods", ("benders", "ph"), "benders,ph"),
        ("--recourses", ("kernel", "lp"), "kernel"),
        ("--peers", peers, "ef-simplex,ef-ipm,stock-ph"),
    ):
        hint = f"any of {', '.join(choices)}; or none (default: {default})"
        bench.add_value(flag, "A,B", hint, partial(_names, choices), default=default)
    for flag, default, hint in (
        ("--counts", "", "numbers of synthetic years or draws (default: the study's scenarios)"),
        ("--ranks", "1", "numbers of MPI ranks (default: 1)"),
    ):
        bench.add_value(flag, "N,M", hint, _counts, default=default)
    for flag, value, name, hint in (
        ("--gap", 1e-4, "G", "relative optimality gap"),
        ("--time-limit", 60.0, "S", "time limit of each run, in seconds"),
        ("--memory-limit", 8.0, "GB", "memory limit of each run, summed over its ranks"),
    ):
        hint = f"{hint} (default: {value:g})"
        bench.add_value(flag, name, hint, positive, default=value)
    bench.add_out("benchmark")


def _names(choices: tuple[str, ...], text: str) -> list[str]:
    names = [name for name in text.lower().replace(",", " ").split() if name != "none"]
    if not set(names) <= set(choices):
        raise argparse.ArgumentTypeError(f"{text!r}: choose from {', '.join(choices)}")
    return list(dict.fromkeys(names))


def _counts(text: str) -> list[int]:
    parts = text.replace(",", " ").split()
    if not all(part.isdecimal() and not part.startswith("0") for part in parts):
        raise argparse.ArgumentTypeError(f"{text!r}: write whole numbers above 0, like 10,1000")
    return list(dict.fromkeys(map(int, parts)))


def _add_study_or_model(parser: Parser) -> None:
    parser.add_sample()
    parser.add_study("; an SMPS instance; or, with --count, a Pyomo model's file or module")
