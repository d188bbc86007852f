"""The arguments of `operate` and `finance`."""

import argparse
from collections.abc import Callable

from h2decomp.cli.flags import add_json, add_out, add_study_options, add_switch


def add_operation_commands(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    operating = command("operate", "simulate a built plant with rolling-horizon dispatch")
    financing = command("finance", "compute a plant's cash flows, NPV, IRR and debt service cover")
    for parser in (operating, financing):
        parser.add_argument(
            "source",
            metavar="RESULT-or-STUDY",
            help="a result of `solve`, or a study with fixed sizes",
        )
        add_study_options(parser, "simulate")
        parser.add_argument(
            "--policy", metavar="NAME", help="apply the settings of this policy of the study"
        )
        add_out(parser, "result")
        add_json(parser)
    add_switch(
        operating, "--compare-rules", "compare all rules for the terminal value of stored hydrogen"
    )
    add_switch(operating, "--dispatch", "also save the hourly dispatch")
