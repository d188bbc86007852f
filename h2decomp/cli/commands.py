"""Each command: call the library, print, and give the exit status."""

import json
import shlex
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from h2decomp.cli.console import Console
from h2decomp.cli.parser import SOLVER_FLAGS
from h2decomp.ranks import world
from h2decomp.study.files import init_study, parse_setting

EXIT_DONE, EXIT_STOPPED_EARLY = 0, 3


def init(arguments: Namespace, console: Console) -> int:
    file = world().on_root(init_study, arguments.folder)
    console.say(f"Wrote {file}. Plan it with: h2decomp solve {shlex.quote(str(file))} --out run")
    return EXIT_DONE


def solve(arguments: Namespace, console: Console) -> int:
    from h2decomp.analysis.planning import solve_study
    from h2decomp.report.summary import result_summary, step_line

    given = {key: getattr(arguments, flag) for flag, key in SOLVER_FLAGS.items()}
    flags = {key: value for key, value in given.items() if value is not None}
    result = solve_study(
        arguments.study,
        scenarios=arguments.scenarios,
        overrides=_settings(arguments) | flags,
        out=arguments.out,
        force=arguments.force,
        dispatch=arguments.dispatch,
        on_step=lambda step: console.live(step_line(step)),
    )
    _show(result, result_summary, arguments, console)
    if not arguments.json:
        saved = f"Saved in {arguments.out}." if arguments.out else "Add --out DIR to save the plan."
        console.say(f"\n{saved}")
    return EXIT_DONE if result.status == "optimal" else EXIT_STOPPED_EARLY


def evaluate(arguments: Namespace, console: Console) -> int:
    from h2decomp.analysis.evaluation import evaluate_plan
    from h2decomp.report.summary import evaluation_summary

    evaluation = evaluate_plan(
        arguments.result, scenarios=arguments.scenarios, overrides=_settings(arguments)
    )
    _show(evaluation, evaluation_summary, arguments, console)
    return EXIT_DONE


def _settings(arguments: Namespace) -> dict[str, object]:
    return dict(map(parse_setting, arguments.set))


def _show(
    record: Any, summary: Callable[[Any], str], arguments: Namespace, console: Console
) -> None:
    if console.is_root:
        console.say(json.dumps(record.to_dict(), indent=1) if arguments.json else summary(record))
