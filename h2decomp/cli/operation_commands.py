"""The commands `operate` and `finance`."""

import argparse
from typing import Any

from h2decomp.cli.console import EXIT_DONE, Console
from h2decomp.cli.flags import job_options


def operate(arguments: argparse.Namespace, console: Console) -> int:
    from h2decomp.operation.operating import operate_plant

    more = {"compare_rules": arguments.compare_rules, "dispatch": arguments.dispatch}
    console.show_page(
        operate_plant(arguments.source, **_options(arguments, console), **more), arguments
    )
    return EXIT_DONE


def finance(arguments: argparse.Namespace, console: Console) -> int:
    from h2decomp.finance.financing import finance_plant

    found = finance_plant(arguments.source, **_options(arguments, console))
    console.show_page(found, arguments, "get the cash flows as XLSX")
    return EXIT_DONE


def _options(arguments: argparse.Namespace, console: Console) -> dict[str, Any]:
    on_year = {"on_year": lambda name: console.print_message(f"Ran {name}.")}
    return job_options(arguments) | on_year | {"policy": arguments.policy}
