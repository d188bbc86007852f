"""The runs of a benchmark on one SMPS instance, or on a folder of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from h2decomp.bench.runs import Row, Setup
from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.frontends.smps.files import instances_in, is_instance
from h2decomp.planning.user_models.loading import instance_problem, method_for, read_instance
from h2decomp.study.files import model_study


def instance_paths(study: str | None) -> list[Path]:
    """The instances that the benchmark's argument names. There are none if it is a study."""
    if study and (path := Path(study)).is_dir():
        return instances_in(path)
    return [Path(study)] if study and is_instance(Path(study)) else []


def instance_rows(
    setup: Setup,
    runs: Sequence[Row],
    counts: Sequence[int],
    tell: Callable[[str], None],
) -> Iterator[Row]:
    """Each run on each instance. In a folder, an instance that cannot be solved is passed over."""
    if setup.folders:
        raise InputError("--scenarios is for a study, not an SMPS instance. Leave it out.")
    model_study("bench", None, setup.overrides)  # a bad setting is refused, not passed over
    paths = instance_paths(setup.study)
    for path in paths:
        try:
            yield from list(_rows_of(path, setup, runs, counts))
        except InputError as error:
            message = str(error).replace("--count N", "--counts N")
            if len(paths) == 1:
                raise InputError(message) from None
            tell(f"Passed over: {message}")


def _rows_of(path: Path, setup: Setup, runs: Sequence[Row], counts: Sequence[int]) -> Iterator[Row]:
    study, quiet = model_study(path, 1, setup.overrides), Notes(False)
    instance = read_instance(study, Ranks(), quiet)
    problem = instance_problem(instance, study, Ranks(), quiet).problem
    is_mip = problem.has_integer_recourse or problem.first_stage.is_integer.any()
    free = model_study(path, 1, None)
    reasons = {
        "benders": method_for(problem, free, quiet) != "benders"
        and "the first stage is not binary",
        "ef-ipm": is_mip and "a MIP has one algorithm, which ef-simplex runs",
        "stock-ph": "mpi-sppy's driver takes a Pyomo model",
    }
    # An instance with few scenarios is used whole, because a sample of it would be no smaller.
    sizes = dict.fromkeys(count if count < instance.count else None for count in counts)
    for size in sizes or [None]:
        count = size or len(instance.listed(lambda _: range(0))[0])
        for run in runs:
            row = replace(run, count=count, instance=str(path), is_sample=size is not None)
            reason = reasons.get(run.method)
            yield replace(row, status="not_applicable", message=str(reason)) if reason else row
