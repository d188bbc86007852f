"""The arguments of `compare`, `frontier`, `sweep`, `confidence` and `report`."""

import argparse
from collections.abc import Callable

from h2decomp.cli.flags import (
    add_json,
    add_out,
    add_repeatable,
    add_result,
    add_solver_flags,
    add_study,
    add_study_options,
    add_switch,
    numbers,
)


def add_experiment_commands(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    compare = _with_shared_options(
        command("compare", "compare planning policies on the same out-of-sample scenarios")
    )
    compare.add_argument(
        "--suite",
        type=str.lower,
        default="policies",
        choices=("policies", "contexts", "matching", "own"),
        help="built-in policies to add to the study's own (default: policies)",
    )
    add_repeatable(compare, "--policy", "NAME", "run only this policy")

    frontier = _with_shared_options(
        command("frontier", "trace the efficient frontier of mean cost against CVaR")
    )
    frontier.add_argument(
        "--betas",
        type=numbers,
        default="0:1:11",
        metavar="A,B|LOW:HIGH:N",
        help="weights of the CVaR in the objective (default: 0:1:11)",
    )

    sweep = _with_shared_options(command("sweep", "run a sensitivity analysis over any study keys"))
    add_repeatable(
        sweep,
        "--vary",
        "KEY=A,B|KEY=LOW:HIGH:N",
        "a key and its values; several make a grid",
        required=True,
    )
    add_switch(sweep, "--tornado", "change one key at a time")

    confidence = command(
        "confidence", "give confidence intervals for a plan's cost and optimality gap"
    )
    add_result(confidence)
    add_study_options(confidence, "test on")
    confidence.add_argument(
        "--replications",
        type=int,
        metavar="N",
        help="number of batches of test scenarios (default: up to 10)",
    )
    confidence.add_argument(
        "--tolerance",
        type=float,
        default=0.01,
        metavar="T",
        help="largest true optimality gap to accept, as a share (default: 0.01)",
    )
    add_json(confidence)

    report = command("report", "write a result as one HTML file that opens offline")
    report.add_argument(
        "results", nargs="+", metavar="RESULT", help="a result folder, and any to add to its report"
    )
    add_repeatable(report, "--scenarios", "PATH", "out-of-sample scenarios to test on")
    add_switch(report, "--confidence", "add confidence intervals")
    add_switch(report, "--tables", "also write CSV and XLSX files")
    report.add_argument("--out", metavar="FILE.html", help="default: report.html in RESULT")
    add_switch(report, "--force", "overwrite files that are not an earlier report")


def _with_shared_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    add_study(parser)
    add_study_options(parser, "plan on")
    add_repeatable(parser, "--test", "PATH", "out-of-sample scenarios to test on")
    add_solver_flags(parser)
    add_out(parser, "result")
    add_json(parser)
    return parser
