"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

import argparse
from typing import NoReturn

from h2decomp.errors import InputError
from h2decomp.version import __version__

# Flags that are short for a study key.
SOLVER_FLAGS = {
    "method": "solver.method",
    "recourse": "solver.recourse",
    "gap": "solver.gap",
    "time_limit": "solver.time_limit_s",
}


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
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    init = command("init", "write a commented study file to start from")
    init.add_argument("folder", nargs="?", default=".", metavar="DIR", help="where (default: here)")

    solve = command("solve", "find the best sizes and hedges, to a certified gap")
    solve.add_argument("study", nargs="?", metavar="STUDY", help="a TOML file (default: built-in)")
    _add_study_options(solve, "plan on")
    solve.add_argument(
        "--method", type=str.lower, choices=("benders", "ef"), help="default: benders"
    )
    solve.add_argument(
        "--recourse", type=str.lower, choices=("auto", "kernel", "lp"), help="what prices a year"
    )
    solve.add_argument("--gap", type=float, metavar="G", help="relative gap (default: 1e-4)")
    solve.add_argument("--time-limit", type=float, metavar="S", help="seconds of solving")
    solve.add_argument("--out", metavar="DIR", help="save the result in this folder")
    solve.add_argument("--force", action="store_true", help="replace an earlier result in DIR")
    solve.add_argument("--dispatch", action="store_true", help="also save the hourly flows")

    evaluate = command("evaluate", "test a plan on years that it was not made for")
    evaluate.add_argument("result", metavar="RESULT", help="a folder written by `solve --out`")
    _add_study_options(evaluate, "test on")
    return parser


def _add_study_options(parser: argparse.ArgumentParser, use: str) -> None:
    parser.add_argument(
        "--scenarios",
        action="append",
        metavar="PATH",
        help=f"a folder of scenarios to {use}; repeat it to stack several",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change any study key, such as risk.beta=0.5; may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, and no summary")
