"""From what the user names to a plant and its two-stage problem."""

import os
from collections.abc import Sequence

from h2decomp.analysis.notes import Notes
from h2decomp.plant.plant import Plant
from h2decomp.ranks import Ranks
from h2decomp.scenarios.loading import load_scenarios
from h2decomp.solve.problem import Recourse, TwoStageProblem
from h2decomp.study.files import Overrides, PathLike
from h2decomp.study.schema import Study

Folders = PathLike | Sequence[PathLike]


def with_folders(overrides: Overrides | None, folders: Folders | None) -> dict[str, object]:
    listed = [folders] if isinstance(folders, str | os.PathLike) else list(folders or ())
    return {**(overrides or {}), **({"scenarios.paths": listed} if listed else {})}


def load_plant(study: Study, ranks: Ranks, notes: Notes) -> Plant:
    scenarios = load_scenarios(study, ranks)
    notes.note(*scenarios.notes)
    plant = Plant(study, scenarios, ranks)
    if absent := [
        name for name in study.futures.products if name not in plant.futures.prices_per_mwh
    ]:
        notes.note(
            f"Futures {', '.join(absent)} are left out: the scenarios hold none of their hours."
        )
    return plant


def problem_of(plant: Plant, recourse: Recourse) -> TwoStageProblem:
    return TwoStageProblem(
        first_stage=plant.first_stage(),
        scenario_names=plant.scenarios.names,
        probabilities=plant.scenarios.probabilities,
        risk=plant.risk,
        recourse=recourse,
        ranks=plant.ranks,
        infeasible_fix=plant.infeasible_fix(),
    )
