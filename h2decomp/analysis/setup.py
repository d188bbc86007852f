"""From what the user names to a plant and its two-stage problem."""

from h2decomp.launch import world
from h2decomp.notes import Notes
from h2decomp.plant.plant import Plant
from h2decomp.ranks import Ranks
from h2decomp.scenarios.loading import load_scenarios
from h2decomp.solve.problem import Recourse, TwoStageProblem
from h2decomp.study.files import load_study, with_overrides
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths


def study_of(
    study: Study | PathLike | None, folders: Paths | None, overrides: Overrides | None
) -> Study:
    changes = with_paths(overrides, "scenarios.paths", folders)
    if isinstance(study, Study):
        return with_overrides(study, changes)
    return world().on_root(load_study, study, changes)


def load_plant(study: Study, ranks: Ranks, notes: Notes, is_test: bool = False) -> Plant:
    scenarios = load_scenarios(study, ranks, is_test)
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
    def model_of(number: int) -> object:
        from h2decomp.plant.model import scenario_model

        return scenario_model(plant, plant.scenarios.held[number])[0]

    return TwoStageProblem(
        first_stage=plant.first_stage(),
        scenario_names=plant.scenarios.names,
        probabilities=plant.scenarios.probabilities,
        risk=plant.risk,
        recourse=recourse,
        model_of=model_of,
        ranks=plant.ranks,
        infeasible_fix=plant.infeasible_fix(),
    )
