"""The subcommands of `h2decomp scenarios`."""

from argparse import Namespace

from h2decomp.cli.console import Console
from h2decomp.cli.flags import settings_of
from h2decomp.common.errors import InputError
from h2decomp.report.describing import describe_scenarios
from h2decomp.report.scenario_text import description_summary, saved_summary
from h2decomp.scenarios.jobs import generate_scenarios, import_scenarios, reduce_scenarios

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


def import_command(arguments: Namespace, console: Console) -> None:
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
    keys = settings_of(arguments, _RECIPE_FLAGS) | parks
    saved = import_scenarios(
        arguments.recipe, out=arguments.out, overrides=keys, force=arguments.force
    )
    console.show(saved, saved_summary, arguments.json)


def generate_command(arguments: Namespace, console: Console) -> None:
    keys = settings_of(arguments, _RECIPE_FLAGS)
    saved = generate_scenarios(
        arguments.recipe, out=arguments.out, overrides=keys, force=arguments.force
    )
    console.show(saved, saved_summary, arguments.json)


def reduce_command(arguments: Namespace, console: Console) -> None:
    saved = reduce_scenarios(
        arguments.sets,
        arguments.count,
        out=arguments.out,
        alpha=arguments.alpha,
        study=arguments.study,
        force=arguments.force,
    )
    console.show(saved, saved_summary, arguments.json)


def describe_command(arguments: Namespace, console: Console) -> None:
    description = describe_scenarios(
        arguments.path,
        overrides=settings_of(arguments, {flag: flag for flag in ("column", "fill", "study")}),
        beside=arguments.beside,
        out=arguments.out,
        force=arguments.force,
    )
    console.show(description, description_summary, arguments.json)
    console.print_out_hint(arguments, "get charts")
