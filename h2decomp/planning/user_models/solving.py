"""Solving a user's own two-stage Pyomo model."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError, InputError
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.running import Request, solve_case
from h2decomp.results.plans import ModelOutcome, ModelResult
from h2decomp.solve.progress import Step
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.files import model_study
from h2decomp.study.schema import ModelStudy
from h2decomp.study.toml_files import Overrides, PathLike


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
    """Solve `count` scenarios of a Python file or module that has a `scenario_creator`.

    `overrides` takes the keys `risk.*` and `solver.*` of a study, and `model.NAME` for the model's
    own options. The rest is as for `solve_study`.
    """
    study = model_study(source, count, overrides)
    return solve_case(partial(ModelCase, study), study, Request(out, force, resume, on_step))


class ModelCase:
    def __init__(self, study: ModelStudy, ranks: Ranks, notes: Notes) -> None:
        from h2decomp.planning.user_models.module import UserModule
        from h2decomp.planning.user_models.problem import user_problem

        if study.solver.recourse == "kernel":
            raise InputError("solver.recourse: the kernel knows only the plant. Use auto or lp.")
        module = ranks.together(lambda: UserModule(study.source, study.count, study.model))
        risk = RiskMeasure(study.risk.alpha, study.risk.beta)
        built = user_problem(module, risk, study.solver.method, ranks)
        self.problem, self.maximises = built.problem, built.maximises
        self._study, self._notes, self._fingerprints = study, notes, built.fingerprints

    def fingerprints(self) -> dict[str, str]:
        names = (f"scenario {name}" for name in self.problem.scenario_names)
        return dict(zip(names, self._fingerprints, strict=True))

    def result(self, design: Floats, run: dict[str, Any], staging: Path | None) -> ModelResult:
        problem, sign, last = self.problem, -1 if self.maximises else 1, run["convergence"][-1]
        costs = problem.cuts_at(design).costs
        if blocked := [
            n for n, cost in zip(problem.scenario_names, costs, strict=True) if cost == float("inf")
        ]:
            raise H2DecompError(
                f"the plan only just meets the constraints of {blocked[0]}, and fails them when "
                "checked. Rescale the model so that its numbers are nearer to each other in size."
            )
        totals = sign * (costs + problem.first_stage.cost @ design)
        return ModelResult(
            **run,
            name=self._study.source,
            sense="maximise" if self.maximises else "minimise",
            upper_bound=last.bound if self.maximises else last.objective,
            design=dict(zip(problem.first_stage.names, design.tolist(), strict=True)),
            recourse="lp",
            notes=self._notes.notes,
            scenarios=[
                ModelOutcome(name=name, probability=probability, objective=total)
                for name, probability, total in zip(
                    problem.scenario_names,
                    problem.probabilities.tolist(),
                    totals.tolist(),
                    strict=True,
                )
            ],
            study=self._study,
        )
