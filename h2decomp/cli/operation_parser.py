"""The grammar of the commands that run a built plant and take it to a lender."""

import argparse
from collections.abc import Callable

from h2decomp.cli.flags import add_json, add_out, add_study_options


def add_operation_commands(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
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
