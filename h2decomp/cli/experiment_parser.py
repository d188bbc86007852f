"""The grammar of the commands that compare, vary, test and report plans."""

import argparse
from collections.abc import Callable

from h2decomp.cli.flags import (
    add_json,
    add_out,
    add_result,
    add_solver_flags,
    add_study,
    add_study_options,
    numbers,
)


def add_experiment_commands(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    compare = _survey(command("compare", "plan under several policies, and test all alike"))
    compare.add_argument(
        "--suite",
        type=str.lower,
        default="policies",
        choices=("policies", "contexts", "matching", "own"),
        help="built-in policies to add to the study's own (default: policies)",
    )
    compare.add_argument(
        "--policy", action="append", metavar="NAME", help="only this one; may be repeated"
    )

    frontier = _survey(command("frontier", "trace the mean cost against that of the worst years"))
    frontier.add_argument(
        "--betas",
        type=numbers,
        default="0:1:11",
        metavar="A,B|LOW:HIGH:N",
        help="weights of the tail (default: 0:1:11)",
    )

    sweep = _survey(command("sweep", "plan again for many values of any study keys"))
    sweep.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=A,B|KEY=LOW:HIGH:N",
        help="a key and its values; repeat it for a grid",
    )
    sweep.add_argument("--tornado", action="store_true", help="change one key at a time")

    confidence = command("confidence", "say how sure a plan is, and whether it needs more years")
    add_result(confidence)
    add_study_options(confidence, "test on")
    confidence.add_argument(
        "--replications", type=int, metavar="N", help="batches of test years (default: up to 10)"
    )
    confidence.add_argument(
        "--tolerance", type=float, default=0.01, metavar="T", help="of the gap (default: 0.01)"
    )
    add_json(confidence)

    report = command("report", "write a result as one HTML file that opens offline")
    report.add_argument(
        "results", nargs="+", metavar="RESULT", help="a result folder, and any to add to its report"
    )
    report.add_argument("--scenarios", action="append", metavar="PATH", help="years to test on")
    report.add_argument("--confidence", action="store_true", help="add how sure the plan is")
    report.add_argument("--tables", action="store_true", help="also write CSV and XLSX files")
    report.add_argument("--out", metavar="FILE.html", help="default: report.html in RESULT")
    report.add_argument("--force", action="store_true", help="replace other files in the way")


def _survey(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    add_study(parser)
    add_study_options(parser, "plan on")
    parser.add_argument(
        "--test", action="append", metavar="PATH", help="years to test on; may be repeated"
    )
    add_solver_flags(parser)
    add_out(parser, "result")
    add_json(parser)
    return parser
