"""The commands `compare`, `frontier`, `sweep`, `confidence` and `report`."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from h2decomp.cli.console import EXIT_DONE, EXIT_STOPPED_EARLY, Console
from h2decomp.cli.flags import job_options, numbers
from h2decomp.common.errors import InputError
from h2decomp.study.toml_files import parse_value


def compare(arguments: Namespace, console: Console) -> int:
    from h2decomp.experiments.comparison import compare_policies

    job = partial(compare_policies, suite=arguments.suite, policies=arguments.policy)
    return _run_experiment(job, arguments, console)


def frontier(arguments: Namespace, console: Console) -> int:
    from h2decomp.experiments.sweeps import trace_frontier

    return _run_experiment(partial(trace_frontier, betas=arguments.betas), arguments, console)


def sweep(arguments: Namespace, console: Console) -> int:
    from h2decomp.experiments.sweeps import sweep_study

    vary: dict[str, list[object]] = {}
    for key, values in map(_parse_vary, arguments.vary):
        vary.setdefault(key, []).extend(values)
    return _run_experiment(
        partial(sweep_study, vary=vary, tornado=arguments.tornado), arguments, console
    )


def confidence(arguments: Namespace, console: Console) -> int:
    from h2decomp.experiments.confidence import assess_confidence
    from h2decomp.report.pages.confidence import confidence_summary

    limits = {"replications": arguments.replications, "tolerance": arguments.tolerance}
    found = assess_confidence(arguments.result, **limits, **job_options(arguments))
    console.show(found, confidence_summary, arguments.json)
    return EXIT_DONE


def report(arguments: Namespace, console: Console) -> int:
    from h2decomp.report.building import build_report, checked_target

    first = Path(arguments.results[0])
    beside = (first.parent if first.is_file() else first) / "report.html"
    file = checked_target(arguments.out or beside, arguments.force)
    built = build_report(
        *arguments.results, scenarios=arguments.scenarios, confidence=arguments.confidence
    )
    built.write(file, tables=arguments.tables, force=arguments.force)
    console.print_result(
        f"Wrote {file}{f', and its tables in {file.stem}-tables' * arguments.tables}."
    )
    return EXIT_DONE


def _run_experiment(job: Callable[..., Any], arguments: Namespace, console: Console) -> int:
    def on_point(point: Any) -> None:
        console.print_message(f"{point.name}: {point.error or point.status}")

    options = job_options(arguments)
    experiment = job(arguments.study, test=arguments.test, on_point=on_point, **options)
    console.show_page(experiment, arguments)
    return EXIT_DONE if experiment.status == "optimal" else EXIT_STOPPED_EARLY


def _parse_vary(text: str) -> tuple[str, list[object]]:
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
