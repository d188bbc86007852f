"""The arguments of `h2decomp scenarios`."""

import argparse
from functools import partial

from h2decomp.cli.flags import (
    add_command,
    add_json,
    add_out,
    add_repeatable,
    add_settings,
    positive,
)

_FILLS = ("carry", "interpolate", "mean", "median")
_METHODS = ("bootstrap", "reshape", "autoregressive")


def add_scenario_jobs(scenarios: argparse.ArgumentParser) -> None:
    job = partial(add_command, scenarios.add_subparsers(dest="job", metavar="JOB", required=True))

    importing = job("import", "build a scenario set from downloads")
    generate = job("generate", "generate many scenarios from a few historical years")
    reduce = job("reduce", "reduce a set to a few weighted scenarios that keep its costly tail")
    describe = job("describe", "print statistics and draw charts of a file or a scenario set")
    for parser in (importing, generate):
        parser.add_argument("recipe", nargs="?", metavar="RECIPE", help="a TOML file")
        parser.add_argument("--folder", metavar="DIR", help="where the recipe's downloads are")

    for flag, what in (("--price", "day-ahead prices"), ("--demand", "hydrogen demand")):
        importing.add_argument(
            flag, action="extend", nargs="+", metavar="FILE", help=f"files of {what}"
        )
    add_repeatable(
        importing, "--ppa", "NAME=FILE", "the output of a PPA's wind or solar park", default=[]
    )
    importing.add_argument(
        "--tonnes", type=positive, metavar="T", help="a constant demand, in tonnes a year"
    )
    importing.add_argument("--column", metavar="NAME", help="the price's column or zone")
    importing.add_argument(
        "--timezone", metavar="ZONE", help="the set's time zone, such as Europe/Berlin"
    )

    add_repeatable(generate, "--from", "PATH", "a source set", dest="sets")
    generate.add_argument("--count", type=int, metavar="N", help="number of scenarios to generate")
    generate.add_argument("--seed", type=int, metavar="S", help="random seed (default: 1)")
    generate.add_argument("--method", type=str.lower, choices=_METHODS, help="default: bootstrap")
    generate.add_argument(
        "--test-count", type=int, metavar="M", help="also make test years, from other source years"
    )

    reduce.add_argument("sets", nargs="+", metavar="PATH", help="a set, or several to combine")
    reduce.add_argument("--count", type=int, required=True, metavar="N", help="scenarios to keep")
    reduce.add_argument("--alpha", type=float, default=0.9, help="CVaR level (default: 0.9)")

    describe.add_argument("path", metavar="PATH", help="one series' file, or a set's folder")
    describe.add_argument("--column", metavar="NAME", help="the file's column or zone")
    describe.add_argument("--beside", metavar="PATH", help="a set to compare with")
    add_settings(describe, "key of a recipe's series, such as unit=ct/kWh")
    add_out(describe, "description")

    for parser in (importing, describe):
        parser.add_argument("--fill", type=str.lower, choices=_FILLS, help="how to fill gaps")
    for parser in (generate, reduce, describe):
        parser.add_argument("--study", metavar="STUDY", help="the study that reads the set")
    for parser in (importing, generate):
        add_settings(parser, "recipe key, such as price.unit=ct/kWh")
    for parser in (importing, generate, reduce):
        add_out(parser, "scenario set", required=True)
    for parser in (importing, generate, reduce, describe):
        add_json(parser)
