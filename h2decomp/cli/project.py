"""The commands that run a built plant and take it to a lender."""

import argparse
from collections.abc import Callable
from typing import Any

from h2decomp.cli.console import EXIT_DONE, Console
from h2decomp.cli.flags import add_json, add_out, add_study_options, settings_of


def add_project(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    operating = command("operate", "run a plant window by window, without foresight")
    financing = command("finance", "work out a plant's cash flows, returns and debt cover")
    for parser in (operating, financing):
        parser.add_argument(
            "source", metavar="RESULT-or-STUDY", help="a plan, or a study with fixed sizes"
        )
        add_study_options(parser, "run")
        parser.add_argument("--policy", metavar="NAME", help="apply the keys of this policy")
        add_out(parser, "result")
        add_json(parser)
    operating.add_argument("--compare-rules", action="store_true", help="try every stock rule")
    operating.add_argument("--dispatch", action="store_true", help="also save the hourly flows")


def operate(arguments: argparse.Namespace, console: Console) -> int:
    from h2decomp.analysis.project.operating import operate_plant

    more = {"compare_rules": arguments.compare_rules, "dispatch": arguments.dispatch}
    console.show_page(
        operate_plant(arguments.source, **_options(arguments, console), **more), arguments
    )
    return EXIT_DONE


def finance(arguments: argparse.Namespace, console: Console) -> int:
    from h2decomp.analysis.project.financing import finance_plant

    found = finance_plant(arguments.source, **_options(arguments, console))
    console.show_page(found, arguments, "get the cash flows as XLSX")
    return EXIT_DONE


def _options(arguments: argparse.Namespace, console: Console) -> dict[str, Any]:
    return {
        "scenarios": arguments.scenarios,
        "overrides": settings_of(arguments),
        "policy": arguments.policy,
        "out": arguments.out,
        "force": arguments.force,
        "on_year": lambda name: console.tell(f"Ran {name}."),
    }
