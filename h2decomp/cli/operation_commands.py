"""The commands `operate` and `finance`."""

from argparse import Namespace
from typing import Any

import h2decomp
from h2decomp.cli.console import Console
from h2decomp.cli.flags import Parser, job_options


def add_operation_commands(main: Parser) -> None:
    operating = main.add_command(
        _operate, "simulate a built plant on a rolling horizon, with unit commitment"
    )
    financing = main.add_command(
        _finance, "compute a plant's cash flows, NPV, IRR and debt service cover"
    )
    for parser in (operating, financing):
        parser.add_value(
            "source", "RESULT-or-STUDY", "a result of `solve`, or a study with fixed sizes"
        )
        parser.add_study_options("simulate")
        parser.add_value("--policy", "NAME", "apply the settings of this policy of the study")
        parser.add_out("result")
        parser.add_json()
    operating.add_switch(
        "--compare-rules", "compare all rules for the terminal value of stored hydrogen"
    )
    operating.add_switch("--dispatch", "also save the hourly dispatch")


def _operate(arguments: Namespace, console: Console) -> None:
    from h2decomp.report.pages.project import project_page
    from h2decomp.report.story import Story

    more = {"compare_rules": arguments.compare_rules, "dispatch": arguments.dispatch}
    found = h2decomp.operate_plant(arguments.source, **_options(arguments, console), **more)
    # Not `show_page`, which imports the jobs of every other page.
    console.show(found, lambda result: project_page(Story.of(result)).text(), arguments.json)
    console.print_out_hint(arguments)


def _finance(arguments: Namespace, console: Console) -> None:
    found = h2decomp.finance_plant(arguments.source, **_options(arguments, console))
    console.show_page(found, arguments, "get the cash flows as a workbook with formulas")


def _options(arguments: Namespace, console: Console) -> dict[str, Any]:
    on_year = {"on_year": lambda name: console.print_message(f"Ran {name}.")}
    return job_options(arguments) | on_year | {"policy": arguments.policy}
