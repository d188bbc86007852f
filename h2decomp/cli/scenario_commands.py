"""The subcommands of `h2decomp scenarios`."""

from argparse import Namespace
from typing import Any

import h2decomp
from h2decomp.cli.console import Console
from h2decomp.cli.flags import Parser, job_options, positive
from h2decomp.common.errors import InputError

_FILLS = ("carry", "interpolate", "mean", "median")
_METHODS = ("bootstrap", "reshape", "autoregressive")
# Flags that are short for a recipe key.
_RECIPE_FLAGS = {
    "folder": "folder",
    "study": "study",
    "sets": "sets",
    "fill": "fill",
    "timezone": "timezone",
    "price": "price.files",
    "column": "price.column",
    "demand": "demand.files",
    "tonnes": "contract.standard.tonnes_per_year",
    "count": "generate.count",
    "seed": "generate.seed",
    "method": "generate.method",
    "test_count": "generate.test_count",
}


def add_scenario_commands(main: Parser) -> None:
    purpose = "import, generate, reduce or describe scenario sets"
    scenarios = main.add_subparser("scenarios", purpose)
    scenarios.expect_commands("JOB")
    job = scenarios.add_command
    importing = job(_import, "build a scenario set from downloads")
    generate = job(_generate, "generate many scenarios from a few historical years")
    reduce = job(_reduce, "reduce a set to a few weighted scenarios that keep its costly tail")
    describe = job(_describe, "print statistics and draw charts of a file or a scenario set")
    for parser in (importing, generate):
        parser.add_value(
            "recipe", "RECIPE", "a recipe file; the flags override its keys", nargs="?"
        )
        parser.add_value("--folder", "DIR", "the folder that holds the recipe's downloads")

    for flag, what in (("--price", "day-ahead prices"), ("--demand", "hydrogen demand")):
        importing.add_value(flag, "FILE", f"files of {what}", action="extend", nargs="+")
    importing.add_repeatable(
        "--ppa", "NAME=FILE", "the output of a PPA's wind or solar park", default=[]
    )
    importing.add_value("--tonnes", "T", "a constant demand, in tonnes a year", positive)
    importing.add_value("--column", "NAME", "the price's column or zone")
    importing.add_value("--timezone", "ZONE", "the set's time zone, such as Europe/Berlin")

    generate.add_repeatable("--from", "PATH", "a folder of source years", dest="sets")
    generate.add_value("--count", "N", "number of scenarios to generate", int)
    generate.add_value("--seed", "S", "random seed (default: 1)", int)
    generate.add_choice("--method", _METHODS, "how years are generated (default: bootstrap)")
    generate.add_value(
        "--test-count", "M", "also make M out-of-sample years, from other source years", int
    )

    reduce.add_value("sets", "PATH", "a set, or several to combine", nargs="+")
    reduce.add_value("--count", "N", "number of scenarios to keep", int, required=True)
    reduce.add_value("--alpha", "A", "CVaR level (default: 0.9)", float, default=0.9)

    describe.add_value("path", "PATH", "one series' file, or a set's folder")
    describe.add_value("--column", "NAME", "the file's column or zone")
    describe.add_value("--beside", "PATH", "a set to compare with")
    describe.add_switch("--arima", "also fit ARIMA and SARIMA models, which takes some seconds")
    describe.add_settings("key of a recipe's series, such as unit=ct/kWh")
    describe.add_out("description")

    for parser in (importing, describe):
        parser.add_choice(
            "--fill", _FILLS, "how to fill gaps in a series (default: they are not filled)"
        )
    for parser in (generate, reduce, describe):
        parser.add_value("--study", "STUDY", "a study that says which of the set's tables is which")
    for parser in (importing, generate):
        parser.add_settings("recipe key, such as price.unit=ct/kWh")
    for parser in (importing, generate, reduce):
        parser.add_out("scenario set", required=True)
    for parser in (importing, generate, reduce, describe):
        parser.add_json()


def _import(arguments: Namespace, console: Console) -> None:
    if arguments.recipe and not arguments.recipe.lower().endswith(".toml"):
        raise InputError(
            f"{arguments.recipe}: a recipe is a TOML file. Say what a download holds, with "
            "--price FILE, --ppa NAME=FILE or --demand FILE."
        )
    parks: dict[str, list[str]] = {}
    for given in arguments.ppa:
        name, _, file = given.partition("=")
        if not (name and file):
            raise InputError(f"--ppa {given}: write it as NAME=FILE, such as wind=ninja.csv.")
        parks.setdefault(f'ppa."{name}".files', []).append(file)
    options = job_options(arguments, _RECIPE_FLAGS)
    options["overrides"] |= parks
    _show_saved(h2decomp.import_scenarios(arguments.recipe, **options), arguments, console)


def _generate(arguments: Namespace, console: Console) -> None:
    saved = h2decomp.generate_scenarios(arguments.recipe, **job_options(arguments, _RECIPE_FLAGS))
    _show_saved(saved, arguments, console)


def _reduce(arguments: Namespace, console: Console) -> None:
    options = {name: getattr(arguments, name) for name in ("out", "alpha", "study", "force")}
    saved = h2decomp.reduce_scenarios(arguments.sets, arguments.count, **options)
    _show_saved(saved, arguments, console)


def _describe(arguments: Namespace, console: Console) -> None:
    from h2decomp.report.scenario_text import description_summary

    options = job_options(arguments, {flag: flag for flag in ("column", "fill", "study")})
    description = h2decomp.describe_scenarios(
        arguments.path, beside=arguments.beside, arima=arguments.arima, **options
    )
    console.show(description, description_summary, arguments.json)
    console.print_out_hint(arguments, "get charts")


def _show_saved(saved: Any, arguments: Namespace, console: Console) -> None:
    from h2decomp.report.scenario_text import saved_summary

    console.show(saved, saved_summary, arguments.json)
