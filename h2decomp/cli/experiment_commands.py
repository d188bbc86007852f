"""The commands `compare`, `frontier`, `sweep`, `confidence` and `report`."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h2decomp
from h2decomp.cli.console import EXIT_DONE, EXIT_STOPPED_EARLY, Console
from h2decomp.cli.flags import Command, Parser, job_options, numbers
from h2decomp.common.errors import InputError


def add_experiment_commands(main: Parser) -> None:
    compare = _add_experiment(
        main, _compare, "compare planning policies on the same out-of-sample scenarios"
    )
    compare.add_choice(
        "--suite",
        ("policies", "contexts", "matching", "own"),
        "built-in policies to add to the study's own (default: policies)",
        default="policies",
    )
    compare.add_repeatable("--policy", "NAME", "run only this policy")

    frontier = _add_experiment(
        main, _frontier, "trace the efficient frontier of mean cost against CVaR"
    )
    frontier.add_value(
        "--betas",
        "A,B|LOW:HIGH:N",
        "weights of the CVaR in the objective (default: 0:1:11)",
        numbers,
        default="0:1:11",
    )

    sweep = _add_experiment(main, _sweep, "run a sensitivity analysis over any study keys")
    sweep.add_repeatable(
        "--vary",
        "KEY=A,B|KEY=LOW:HIGH:N",
        "a key and its values; several make a grid",
        required=True,
    )
    sweep.add_switch("--tornado", "change one key at a time, in place of a grid")

    confidence = main.add_command(
        _confidence, "give confidence intervals for a plan's cost and optimality gap"
    )
    confidence.add_result("; or, with --count, an SMPS instance")
    confidence.add_sample()
    confidence.add_value(
        "--replications", "N", "number of batches of test scenarios (default: up to 10)", int
    )
    confidence.add_value(
        "--tolerance",
        "T",
        "largest true optimality gap to accept, as a share (default: 0.01)",
        float,
        default=0.01,
    )
    confidence.add_json()

    report = main.add_command(_report, "write a result as one HTML file that opens offline")
    report.add_value(
        "results", "RESULT", "a result folder, and any to add to its report", nargs="+"
    )
    report.add_repeatable("--scenarios", "PATH", "out-of-sample scenarios to test on")
    report.add_switch("--confidence", "add confidence intervals")
    report.add_switch("--tables", "also write CSV and XLSX files")
    report.add_value("--out", "FILE.html", "the file to write (default: report.html in RESULT)")
    report.add_switch("--force", "overwrite files that are not an earlier report")


def _add_experiment(main: Parser, run: Command, purpose: str) -> Parser:
    parser = main.add_command(run, purpose)
    parser.add_study()
    parser.add_repeatable("--test", "PATH", "out-of-sample scenarios to test on")
    parser.add_solver_flags()
    parser.add_out("result")
    parser.add_json()
    return parser


def _compare(arguments: Namespace, console: Console) -> int:
    job = partial(h2decomp.compare_policies, suite=arguments.suite, policies=arguments.policy)
    return _run_experiment(job, arguments, console)


def _frontier(arguments: Namespace, console: Console) -> int:
    job = partial(h2decomp.trace_frontier, betas=arguments.betas)
    return _run_experiment(job, arguments, console)


def _sweep(arguments: Namespace, console: Console) -> int:
    vary: dict[str, list[object]] = {}
    for key, values in map(_parse_vary, arguments.vary):
        vary.setdefault(key, []).extend(values)
    job = partial(h2decomp.sweep_study, vary=vary, tornado=arguments.tornado)
    return _run_experiment(job, arguments, console)


def _confidence(arguments: Namespace, console: Console) -> None:
    from h2decomp.frontends.smps.files import is_instance
    from h2decomp.report.pages.confidence import confidence_summary

    limits = {"replications": arguments.replications, "tolerance": arguments.tolerance}
    result, options = arguments.result, job_options(arguments)
    if is_instance(Path(result)) != (arguments.count is not None) or (
        arguments.seed is not None and arguments.count is None
    ):
        raise InputError("give either a result folder, or an SMPS instance with --count N.")
    if arguments.count is not None:
        sample = {"seed": arguments.seed, "overrides": options["overrides"]}
        result = h2decomp.solve_model(result, arguments.count, **sample)
    found = h2decomp.assess_confidence(result, **limits, **options)
    console.show(found, confidence_summary, arguments.json)


def _report(arguments: Namespace, console: Console) -> None:
    from h2decomp.report.building import build_report, checked_target

    first = Path(arguments.results[0])
    beside = (first.parent if first.is_file() else first) / "report.html"
    file = checked_target(arguments.out or beside, arguments.force)
    built = build_report(
        *arguments.results, scenarios=arguments.scenarios, confidence=arguments.confidence
    )
    built.write(file, tables=arguments.tables, force=arguments.force)
    tables = f", and its tables in {file.stem}-tables" if arguments.tables else ""
    console.print_result(f"Wrote {file}{tables}.")


def _run_experiment(job: Callable[..., Any], arguments: Namespace, console: Console) -> int:
    def on_point(point: Any) -> None:
        console.print_message(f"{point.name}: {point.error or point.status}")

    options = job_options(arguments)
    experiment = job(arguments.study, test=arguments.test, on_point=on_point, **options)
    console.show_page(experiment, arguments)
    return EXIT_DONE if experiment.status == "optimal" else EXIT_STOPPED_EARLY


def _parse_vary(text: str) -> tuple[str, list[object]]:
    from h2decomp.study.toml_files import parse_value

    key, has_values, values = (part.strip() for part in text.partition("="))
    if not (key and has_values and values):
        raise InputError(f"--vary {text}: give a key and its values, like risk.beta=0,0.5,1.")
    if values.count(":") == 2 and "," not in values:
        try:
            return key, [int(one) if one.is_integer() else one for one in numbers(values)]
        except ArgumentTypeError as error:
            raise InputError(f"--vary {key}: {error}.") from None
    # As one TOML array first, so that a value may itself be a list or a table.
    if isinstance(listed := parse_value(f"[{values}]"), list):
        return key, listed
    return key, [parse_value(value.strip()) for value in values.split(",")]
