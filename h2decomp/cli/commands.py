"""The general commands. Heavy modules are imported only when a command runs."""

import json
import shlex
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h2decomp
from h2decomp.cli.console import EXIT_DONE, EXIT_FAILED, EXIT_STOPPED_EARLY, Console
from h2decomp.cli.flags import job_options
from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.text_tables import table_lines


def init(arguments: Namespace, console: Console) -> None:
    file = world().on_root(h2decomp.init_study, arguments.folder, arguments.example)
    is_game = world().on_root(lambda: "\n[game]" in file.read_text(encoding="utf-8"))
    job = "price" if is_game else "solve"
    count = " --count 20" * (file.suffix == ".py")
    out = shlex.quote(str(file.with_name("run")))
    command = f"h2decomp {job} {shlex.quote(str(file))}{count} --out {out}"
    console.print_result(f"Wrote {file}. Run it with: {command}")


def solve(arguments: Namespace, console: Console) -> int:
    from h2decomp.report.summary import model_summary, result_summary
    from h2decomp.results.summaries import step_line

    options: dict[str, Any] = job_options(arguments) | {
        "resume": arguments.resume,
        "on_step": lambda step: console.log_iteration(step_line(step)),
    }
    result: Any
    if _is_own_model(arguments):
        del options["scenarios"]
        result = h2decomp.solve_model(
            arguments.study, arguments.count, seed=arguments.seed, **options
        )
        console.show(result, model_summary, arguments.json)
    else:
        result = h2decomp.solve_study(arguments.study, dispatch=arguments.dispatch, **options)
        console.show(result, result_summary, arguments.json)
    console.print_out_hint(arguments, "save the plan")
    return EXIT_DONE if result.status == "optimal" else EXIT_STOPPED_EARLY


def evaluate(arguments: Namespace, console: Console) -> None:
    from h2decomp.report.summary import evaluation_summary

    evaluation = h2decomp.evaluate_plan(arguments.result, **job_options(arguments))
    console.show(evaluation, evaluation_summary, arguments.json)
    console.print_out_hint(arguments)


def price(arguments: Namespace, console: Console) -> int:
    found = h2decomp.price_hydrogen(arguments.study, **job_options(arguments))
    console.show_page(found, arguments)
    is_proven = not found.commitment or found.commitment.status == "optimal"
    return EXIT_DONE if is_proven else EXIT_STOPPED_EARLY


def export(arguments: Namespace, console: Console) -> None:
    count = arguments.count if _is_own_model(arguments) else None
    options = job_options(arguments)
    file = h2decomp.export_mps(arguments.study, count=count, seed=arguments.seed, **options)
    beside = ", and its .tim and .sto files" if file.suffix.lower() == ".cor" else ""
    console.print_result(f"Wrote {file}{beside}.")


def bench(arguments: Namespace, console: Console) -> int:
    from h2decomp.bench.runs import Row, Setup
    from h2decomp.bench.suite import Grid, run_benchmark
    from h2decomp.bench.table import benchmark_table, row_line

    limits = arguments.time_limit, 1000 * arguments.memory_limit
    setup = Setup(
        arguments.study,
        arguments.scenarios or [],
        arguments.set,
        arguments.gap,
        *limits,
        arguments.seed,
    )
    grid = Grid(
        arguments.methods, arguments.recourses, arguments.counts, arguments.ranks, arguments.peers
    )

    def on_row(row: Row) -> None:
        console.print_message(row_line(row))

    benchmark = run_benchmark(
        setup, grid, arguments.out, arguments.force, on_row, console.print_message
    )
    console.show(benchmark, benchmark_table, arguments.json)
    console.print_out_hint(arguments, "get charts")
    ours_failed = any(row.status == "failed" and not row.is_peer for row in benchmark.rows)
    return EXIT_FAILED if ours_failed or benchmark.disagreements() else EXIT_DONE


def doctor(arguments: Namespace, console: Console) -> int:
    from h2decomp.doctor.checks import Check, run_checks

    def show(checks: list[Check]) -> None:
        if arguments.json:
            console.print_result(json.dumps({"checks": list(map(asdict, checks))}, indent=1))
            return
        rows = []
        for check in checks:
            rows.append([check.status, check.name, check.finding])
            if check.fix:
                rows.append(["", "", check.fix])
        console.print_result("\n".join(table_lines(rows, text_columns=3)))

    checks = run_checks(arguments.timeout, on_hang=show)
    show(checks)
    return EXIT_FAILED if any(check.status == "failed" for check in checks) else EXIT_DONE


def _is_own_model(arguments: Namespace) -> bool:
    from h2decomp.frontends.smps.files import is_instance

    study, has_count = arguments.study or "", arguments.count is not None
    is_model = has_count or bool(study and is_instance(Path(study)))
    if arguments.seed is not None and not is_model:
        raise InputError(
            "--seed is for an SMPS instance. For a study, use --set scenarios.synthetic.seed=S."
        )
    if arguments.sense and not is_model:
        raise InputError("--sense is for an SMPS instance, not a study. Leave it out.")
    if study.endswith(".py") and not has_count:
        raise InputError(f"{study}: a Pyomo model needs its number of scenarios. Add --count N.")
    if has_count and (not study or study.lower().endswith(".toml")):
        raise InputError(
            "--count is for a Pyomo model. For a study, use --set scenarios.synthetic.count=N."
        )
    if is_model and (arguments.scenarios or getattr(arguments, "dispatch", False)):
        raise InputError("--scenarios and --dispatch are for a study, not a model. Leave them out.")
    return is_model


def reproduce(arguments: Namespace, console: Console) -> None:
    from h2decomp.papers.reproducing import reproduce_paper

    page = reproduce_paper(
        arguments.paper,
        arguments.data,
        on_step=lambda step: console.print_message(f"Ran {step}."),
        **job_options(arguments),
    )
    console.print_result(page.text())
    console.print_out_hint(arguments, "save the tables as CSV, and the figures as a web page")
