"""The parser class, with the flags and value types that several commands share."""

import contextlib
import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any, NoReturn

from h2decomp.cli.console import Console
from h2decomp.common.errors import InputError

# Flags that are short for a study key.
_SOLVER_FLAGS = {
    "method": "solver.method",
    "recourse": "solver.recourse",
    "gap": "solver.gap",
    "time_limit": "solver.time_limit_s",
    "sense": "sense",
}
_MOST_STEPS = 10_000


Command = Callable[[Namespace, Console], int | None]
"""Calls the library and prints. It returns an exit status if it can end in more than one way."""


class Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def expect_commands(self, metavar: str) -> None:
        self._commands = self.add_subparsers(metavar=metavar, required=True)

    def add_subparser(self, name: str, purpose: str) -> "Parser":
        return self._commands.add_parser(name, help=purpose, description=purpose)

    def add_command(self, run: Command, purpose: str) -> "Parser":
        """Add a subcommand that is named after the function that runs it."""
        parser = self.add_subparser(run.__name__.strip("_"), purpose)
        parser.set_defaults(run=run, json=False, has_summary=True)
        return parser

    def add_switch(self, flag: str, purpose: str) -> None:
        self.add_argument(flag, action="store_true", help=purpose)

    def add_repeatable(self, flag: str, value: str, use: str, **more: Any) -> None:
        self.add_argument(flag, action="append", metavar=value, help=f"{use} (repeatable)", **more)

    def add_value(self, flag: str, value: str, purpose: str, kind: Any = str, **more: Any) -> None:
        self.add_argument(flag, type=kind, metavar=value, help=purpose, **more)

    def add_choice(self, flag: str, choices: tuple[str, ...], purpose: str, **more: Any) -> None:
        self.add_argument(flag, type=str.lower, choices=choices, help=purpose, **more)

    def add_json(self) -> None:
        self.add_switch("--json", "print the result as one JSON object, and nothing else")

    def add_out(self, what: str, required: bool = False) -> None:
        self.add_value("--out", "DIR", f"save the {what} here", required=required)
        self.add_switch("--force", f"replace an earlier {what} in DIR")

    def add_settings(self, what: str) -> None:
        self.add_repeatable("--set", "KEY=VALUE", f"change any {what}", default=[])

    def add_study_options(self, use: str) -> None:
        self.add_repeatable("--scenarios", "PATH", f"a folder or recipe of scenarios to {use}")
        self.add_settings("study key, such as risk.beta=0.5")

    def add_study(self, or_else: str = "") -> None:
        self.add_value(
            "study", "STUDY", f"a study file (default: the built-in study){or_else}", nargs="?"
        )
        self.add_study_options("plan on")

    def add_sample(self) -> None:
        self.add_value(
            "--count", "N", "number of scenarios of a Pyomo model or an SMPS sample", int
        )
        self.add_value("--seed", "S", "seed of an SMPS sample (default: 0)", int)
        senses = "minimise or maximise an SMPS instance (default: as its core file says)"
        self.add_value("--sense", "SENSE", senses)

    def add_result(self, or_else: str = "") -> None:
        self.add_value("result", "RESULT", f"a folder written by `solve --out`{or_else}")
        self.add_study_options("test on, out of sample")

    def add_solver_flags(self) -> None:
        methods = "Benders decomposition (default), progressive hedging or the extensive form"
        self.add_choice("--method", ("benders", "ph", "ef"), methods)
        recourses = "how each scenario's second stage is solved (default: auto)"
        self.add_choice("--recourse", ("auto", "kernel", "lp"), recourses)
        self.add_value(
            "--gap", "G", "relative optimality gap (default: the study's, or 1e-4)", float
        )
        self.add_value(
            "--time-limit", "S", "time limit in seconds; in an experiment, of each solve", float
        )


def job_options(arguments: Namespace, flags: dict[str, str] = _SOLVER_FLAGS) -> dict[str, Any]:
    """The keyword arguments that the library's jobs share, as far as this command has them.

    The overrides are the keys that `--set` changes, and those that one of the `flags` is short for.
    """
    from h2decomp.study.toml_files import parse_setting

    given = {key: getattr(arguments, flag, None) for flag, key in flags.items()}
    chosen = {key: value for key, value in given.items() if value is not None}
    shared = vars(arguments).keys() & {"scenarios", "out", "force"}
    options = {name: getattr(arguments, name) for name in shared}
    return options | {"overrides": dict(map(parse_setting, arguments.set)) | chosen}


def numbers(text: str) -> list[float]:
    """Parse a list such as `0,0.5,1`, or `LOW:HIGH:N` for N evenly spaced numbers."""
    with contextlib.suppress(ValueError):
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        low, high, count = map(float, text.split(":"))
        if math.isfinite(high - low) and count.is_integer() and 2 <= count <= _MOST_STEPS:
            step = (high - low) / (count - 1)
            return [float(f"{low + at * step:.12g}") for at in range(int(count))]
    raise ArgumentTypeError(
        f"{text!r}: write numbers like 0,0.5,1, or LOW:HIGH:N with N from 2 to {_MOST_STEPS:,}"
    )


def positive(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text)
    raise ArgumentTypeError(f"{text!r}: write a number above 0")
