"""Solving a user's own two-stage Pyomo model, or an SMPS instance."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError, InputError
from h2decomp.common.launch import world
from h2decomp.common.ranks import Ranks
from h2decomp.planning.running import Request, interruptible, start_run
from h2decomp.planning.user_models.loading import UserProblem, load_model, method_for
from h2decomp.results.runs import ModelOutcome, ModelResult
from h2decomp.solve.progress import Step
from h2decomp.study.files import model_study
from h2decomp.study.schema import ModelStudy
from h2decomp.study.toml_files import Overrides, PathLike


def solve_model(
    source: PathLike,
    count: int | None = None,
    *,
    seed: int | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    on_step: Callable[[Step], None] | None = None,
) -> ModelResult:
    """Solve a two-stage linear program: a Pyomo model in mpi-sppy's convention, or SMPS files.

    Parameters
    ----------
    source
        A Python file, or the name of a module, that defines `scenario_creator`. Or the folder of
        an SMPS instance, or its core file.
    count
        The number of scenarios. For an instance it is the size of a sample; if left out, all of
        the instance's scenarios are used.
    seed
        The seed of an instance's sample. If left out, it is 0.
    overrides
        Values for the study keys `risk.*` and `solver.*`, and for the model's own options as
        `model.NAME`. The key `sense` makes an instance `"minimise"` or `"maximise"`, whatever its
        core file says.
    out
        The folder to save the result and its checkpoints in. If left out, nothing is saved.
    force
        Replace an earlier result in `out`.
    resume
        Continue from the checkpoint in `out`.
    on_step
        Called on the first rank after each iteration, with the bounds so far.

    Returns
    -------
    ModelResult
        The first-stage decisions, each scenario's objective, and the bounds on the optimum, all
        in the model's own units and sense.

    Examples
    --------
    >>> import h2decomp
    >>> model_file = h2decomp.init_study("heat", example="heat_network")
    >>> result = h2decomp.solve_model(model_file, 3, overrides={"risk.beta": 0.5})
    >>> objective, first_stage = result.objective, result.design
    """
    study = model_study(source, count, overrides, seed)
    with interruptible(out, force, resume, on_step) as request:
        return world().job(partial(_plan, study, request))


def _plan(study: ModelStudy, request: Request, ranks: Ranks) -> ModelResult | None:
    """Run a model from loading to saving. Only the hub's ranks return the result."""
    with start_run(study, request, ranks) as run:
        if run is None:
            return None

        with run.loading():
            model = load_model(study, run.ranks, request.notes)
            problem = model.problem
            run.settings = replace(run.settings, method=method_for(problem, study, request.notes))

        try:
            solved = run.solve(problem, model.fingerprints, model.maximises)
        except InputError as error:
            if model.doubt_of_sense and re.search(r"(^|: )unbounded[:.] ", str(error)):
                raise InputError(*error.problems, model.doubt_of_sense) from None
            raise
        if solved is None:
            return None

        # MIPs that are solved again, to a gap or against the clock, need not give the same costs.
        costs = solved.solution.costs if problem.has_integer_recourse else None
        if costs is None:
            costs = problem.cuts_at(solved.design).costs
        outcomes = _outcomes(model, costs + problem.first_stage.cost @ solved.design)
        price = problem.objective(solved.design, costs)
        run_fields = solved.run_fields(price, study.solver.gap, request.notes.note)
        last = run_fields["convergence"][-1]
        result = ModelResult(
            **run_fields,
            name=study.source,
            sense="maximise" if model.maximises else "minimise",
            upper_bound=last.bound if model.maximises else last.objective,
            design=dict(zip(problem.first_stage.names, solved.design.tolist(), strict=True)),
            recourse="lp",
            notes=request.notes.notes,
            scenarios=outcomes,
            study=study,
        )
        with run.staging_folder() as staging:
            run.save(result, staging)
        return result


def _outcomes(model: UserProblem, totals: Floats) -> list[ModelOutcome]:
    problem, sign = model.problem, -1 if model.maximises else 1
    outcomes = []
    for name, probability, total in zip(
        problem.scenario_names, problem.probabilities.tolist(), totals.tolist(), strict=True
    ):
        if total == float("inf"):
            raise H2DecompError(
                f"the plan only just meets the constraints of {name}, and fails them when "
                "checked. Rescale the model so that its numbers are nearer to each other in size."
            )
        outcomes.append(ModelOutcome(name=name, probability=probability, objective=sign * total))
    return outcomes
