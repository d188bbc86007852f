"""Flags and value types that several commands share."""

import argparse
import contextlib


def add_command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, purpose: str
) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object only")


def add_out(parser: argparse.ArgumentParser, what: str, required: bool = False) -> None:
    parser.add_argument("--out", metavar="DIR", required=required, help=f"save the {what} here")
    parser.add_argument("--force", action="store_true", help=f"replace an earlier {what} in DIR")


def add_settings(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"change any {what}; may be repeated",
    )


def add_study_options(parser: argparse.ArgumentParser, use: str) -> None:
    parser.add_argument(
        "--scenarios",
        action="append",
        metavar="PATH",
        help=f"a folder or recipe of scenarios to {use}; repeat it to stack several",
    )
    add_settings(parser, "study key, such as risk.beta=0.5")


def positive(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r}: write a number above 0")
