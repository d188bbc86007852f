"""The argument parser. It imports nothing heavy, so that `--help` is instant."""

import argparse
from functools import partial
from typing import Any, NoReturn

from h2decomp.cli.experiment_parser import add_experiment_commands
from h2decomp.cli.flags import (
    add_command,
    add_json,
    add_out,
    add_repeatable,
    add_result,
    add_settings,
    add_solver_flags,
    add_study,
    add_study_options,
    add_switch,
    positive,
)
from h2decomp.cli.operation_parser import add_operation_commands
from h2decomp.cli.scenario_parser import add_scenario_jobs
from h2decomp.common.errors import InputError
from h2decomp.version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="h2decomp",
        description="Size and hedge a green hydrogen plant under uncertainty.",
        epilog="Exit status: 0 done, 2 bad input, 3 stopped early with a usable plan, 1 other.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"h2decomp {__version__}")
    commands: Any = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    command = partial(add_command, commands)

    init = command("init", "write a commented study file to start from")
    init.add_argument(
        "folder",
        nargs="?",
        default=".",
        metavar="DIR",
        help="the folder to write in (default: the current one)",
    )

    solve = command("solve", "find the best sizes and hedges, to a certified gap")
    _add_study_or_model(solve)
    add_study_options(solve, "plan on")
    add_solver_flags(solve)
    add_out(solve, "result")
    add_switch(solve, "--resume", "continue from the checkpoint in DIR")
    add_switch(solve, "--dispatch", "also save the hourly dispatch")

    evaluate = command("evaluate", "evaluate a plan out of sample, on other scenarios")
    add_result(evaluate)
    add_study_options(evaluate, "test on")

    add_experiment_commands(command)
    add_operation_commands(command)

    price = command("price", "solve the bilevel price game between a hydropower owner and a fleet")
    price.add_argument("study", metavar="STUDY", help="a TOML file with a [game] table")
    add_repeatable(price, "--scenarios", "PATH", "a file or folder of years")
    add_settings(price, "study key, such as game.co2_price=255")
    add_out(price, "result")

    add_scenario_jobs(command("scenarios", "import, generate, reduce or describe scenario sets"))

    export = command("export", "write the extensive form as an MPS file")
    _add_study_or_model(export)
    add_study_options(export, "plan on")
    export.add_argument("--out", required=True, metavar="FILE.mps")
    add_switch(export, "--force", "replace the file")

    bench = command("bench", "benchmark the solution methods against reference solvers")
    _add_bench_options(bench)

    doctor = command("doctor", "check the solver, the storage kernel and MPI, and suggest fixes")
    doctor.add_argument(
        "--timeout",
        type=positive,
        default=30.0,
        metavar="S",
        help="seconds to wait for MPI (default: 30)",
    )

    for printing in (solve, evaluate, price, bench, doctor):
        add_json(printing)
    return parser


def _add_bench_options(bench: argparse.ArgumentParser) -> None:
    add_study(bench)
    add_study_options(bench, "plan on")
    for flag, choices, default in (
        ("--methods", ("benders", "ph"), "benders,ph"),
        ("--recourses", ("kernel", "lp"), "kernel"),
        ("--peers", ("ef-simplex", "ef-ipm", "stock-ph"), "ef-simplex,ef-ipm,stock-ph"),
    ):
        hint = f"any of {', '.join(choices)}; or none (default: {default})"
        bench.add_argument(
            flag, type=partial(_names, choices), default=default, metavar="A,B", help=hint
        )
    for flag, default, hint in (
        ("--counts", "", "numbers of synthetic years (default: the study's scenarios)"),
        ("--ranks", "1", "numbers of MPI ranks (default: 1)"),
    ):
        bench.add_argument(flag, type=_counts, default=default, metavar="N,M", help=hint)
    for flag, value, name, hint in (
        ("--gap", 1e-4, "G", "relative optimality gap"),
        ("--time-limit", 60.0, "S", "time limit of each run, in seconds"),
        ("--memory-limit", 8.0, "GB", "memory limit of each run, summed over its ranks"),
    ):
        hint = f"{hint} (default: {value:g})"
        bench.add_argument(flag, type=positive, default=value, metavar=name, help=hint)
    add_out(bench, "benchmark")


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


def _add_study_or_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        nargs="?",
        metavar="STUDY",
        help="a TOML file (default: built-in); or, with --count, a Pyomo model's file or module",
    )
    parser.add_argument(
        "--count", type=int, metavar="N", help="number of scenarios of a Pyomo model"
    )
