"""Flags and value types that several commands share."""

import argparse
import contextlib
import math
from typing import Any

# Flags that are short for a study key.
SOLVER_FLAGS = {
    "method": "solver.method",
    "recourse": "solver.recourse",
    "gap": "solver.gap",
    "time_limit": "solver.time_limit_s",
}
_MOST_STEPS = 10_000


def add_command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, purpose: str
) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)


def add_switch(parser: argparse.ArgumentParser, flag: str, purpose: str) -> None:
    parser.add_argument(flag, action="store_true", help=purpose)


def add_repeatable(
    parser: argparse.ArgumentParser, flag: str, value: str, purpose: str, **more: Any
) -> None:
    parser.add_argument(
        flag, action="append", metavar=value, help=f"{purpose} (repeatable)", **more
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    add_switch(parser, "--json", "print one JSON object only")


def add_out(parser: argparse.ArgumentParser, what: str, required: bool = False) -> None:
    parser.add_argument("--out", metavar="DIR", required=required, help=f"save the {what} here")
    add_switch(parser, "--force", f"replace an earlier {what} in DIR")


def add_settings(parser: argparse.ArgumentParser, what: str) -> None:
    add_repeatable(parser, "--set", "KEY=VALUE", f"change any {what}", default=[])


def add_study_options(parser: argparse.ArgumentParser, use: str) -> None:
    add_repeatable(parser, "--scenarios", "PATH", f"a folder or recipe of scenarios to {use}")
    add_settings(parser, "study key, such as risk.beta=0.5")


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", nargs="?", metavar="STUDY", help="a TOML file (default: built-in)")


def add_result(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="a folder written by `solve --out`")


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=("benders", "ph", "ef"),
        help="Benders decomposition (default), progressive hedging or the extensive form",
    )
    parser.add_argument(
        "--recourse",
        type=str.lower,
        choices=("auto", "kernel", "lp"),
        help="how each scenario's second stage is solved (default: auto)",
    )
    parser.add_argument(
        "--gap", type=float, metavar="G", help="relative optimality gap (default: 1e-4)"
    )
    parser.add_argument(
        "--time-limit", type=float, metavar="S", help="time limit of each solve, in seconds"
    )


def settings_of(arguments: argparse.Namespace, flags: dict[str, str]) -> dict[str, object]:
    """The keys that `--set` changes, and those for which one of the `flags` is short."""
    from h2decomp.study.toml_files import parse_setting

    given = {key: getattr(arguments, flag, None) for flag, key in flags.items()}
    chosen = {key: value for key, value in given.items() if value is not None}
    return dict(map(parse_setting, arguments.set)) | chosen


def job_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that the library's jobs share, as far as this command has them."""
    shared = vars(arguments).keys() & {"scenarios", "out", "force"}
    options = {name: getattr(arguments, name) for name in shared}
    return options | {"overrides": settings_of(arguments, SOLVER_FLAGS)}


def numbers(text: str) -> list[float]:
    """Parse a list such as `0,0.5,1`, or `LOW:HIGH:N` for N evenly spaced numbers."""
    with contextlib.suppress(ValueError):
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        low, high, count = map(float, text.split(":"))
        if math.isfinite(high - low) and count.is_integer() and 2 <= count <= _MOST_STEPS:
            step = (high - low) / (count - 1)
            return [float(f"{low + at * step:.12g}") for at in range(int(count))]
    raise argparse.ArgumentTypeError(
        f"{text!r}: write numbers like 0,0.5,1, or LOW:HIGH:N with N from 2 to {_MOST_STEPS:,}"
    )


def positive(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r}: write a number above 0")
