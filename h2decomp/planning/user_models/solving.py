"""Solving a user's own two-stage Pyomo model."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError, InputError
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.running import Request, interruptible, start_run
from h2decomp.results.plans import ModelOutcome, ModelResult
from h2decomp.solve.progress import Step
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.files import model_study
from h2decomp.study.schema import ModelStudy
from h2decomp.study.toml_files import Overrides, PathLike

if TYPE_CHECKING:
    from h2decomp.planning.user_models.problem import UserProblem


def solve_model(
    source: PathLike,
    count: int,
    *,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    on_step: Callable[[Step], None] | None = None,
) -> ModelResult:
    """Solve your own two-stage linear Pyomo model, written in mpi-sppy's convention.

    Parameters
    ----------
    source
        A Python file, or the name of a module, that defines `scenario_creator`.
    count
        The number of scenarios.
    overrides
        Values for the study keys `risk.*` and `solver.*`, and for the model's own options as
        `model.NAME`.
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
    >>> result = solve_model("farmer.py", 3, overrides={"risk.beta": 0.5})
    >>> result.objective, result.design
    """
    study = model_study(source, count, overrides)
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
        names = (f"scenario {name}" for name in problem.scenario_names)
        fingerprints = dict(zip(names, model.fingerprints, strict=True))
        solved = run.solve(problem, fingerprints, model.maximises)
        if solved is None:
            return None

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


def load_model(study: ModelStudy, ranks: Ranks, notes: Notes) -> "UserProblem":
    """Import the user's module, and build and compile this rank's scenarios."""
    from h2decomp.planning.user_models.module import UserModule
    from h2decomp.planning.user_models.problem import user_problem

    if study.solver.recourse == "kernel":
        raise InputError("solver.recourse: the kernel solves only plants. Use auto or lp.")
    module = ranks.together(lambda: UserModule(study.source, study.count, study.model))
    risk = RiskMeasure(study.risk.alpha, study.risk.beta)
    return user_problem(module, risk, study.solver, ranks, notes)


def _outcomes(model: "UserProblem", totals: Floats) -> list[ModelOutcome]:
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
