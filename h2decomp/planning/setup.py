"""Building the study, the plant and its two-stage problem from the caller's arguments."""

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.plant.contracts import contracts_of
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import PlantLp
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.scenarios.loading import load_scenarios
from h2decomp.scenarios.scenario import ScenarioSet
from h2decomp.solve.problem import Recourse, TwoStageProblem
from h2decomp.solve.settings import GROUPED_CUTS, Settings
from h2decomp.study.files import StudySource, load_study, with_overrides
from h2decomp.study.green_presets import PRESETS
from h2decomp.study.kilograms import warn_of_new_kilogram
from h2decomp.study.phases import has_phases
from h2decomp.study.schema import RecourseChoice, Solver, Study
from h2decomp.study.toml_files import Overrides, Paths, with_paths


def study_of(
    study: StudySource | None, folders: Paths | None, overrides: Overrides | None
) -> Study:
    changes = with_paths(overrides, "scenarios.paths", folders)
    if isinstance(study, Study):
        return with_overrides(study, changes)
    return world().on_root(load_study, study, changes)


def load_plant(study: Study, ranks: Ranks, notes: Notes) -> Plant:
    """The one plant of a study that has no phases."""
    if has_phases(study):
        raise InputError(
            f"{study.name}: has phases, or a subsidy or a PPA that ends, and this job takes one "
            "plant for all years. Leave those keys out, or use `h2decomp solve`."
        )
    return plant_on(load_scenarios(study, ranks), study, ranks, notes)


def plant_on(scenarios: ScenarioSet, study: Study, ranks: Ranks, notes: Notes) -> Plant:
    notes.note(*scenarios.notes)
    for warning in scenarios.warnings:
        notes.warn(warning)
    _note_rules(study, notes)
    warn_of_new_kilogram(study, notes)
    plant = Plant(study, scenarios, ranks)
    priced = plant.futures.prices_per_mwh
    if absent := ", ".join(name for name in study.futures.products if name not in priced):
        notes.note(f"Futures {absent} are left out: the scenarios hold none of their hours.")
    return plant


def _note_rules(study: Study, notes: Notes) -> None:
    """Say what a preset leaves out, and which keys have no effect beside the others."""
    green = study.green
    if green.zone_renewable_share and not green.is_grid_green:
        notes.note("The zone is not over 90 % renewable, so its grid power is not green.")
    if preset := PRESETS.get(green.preset or ""):
        notes.note(f"The preset {green.preset} leaves out {preset.leaves_out}.")
        if preset.currency and preset.currency != study.currency.strip().upper():
            notes.warn(
                f"The preset {green.preset} has amounts in {preset.currency}, which are not "
                f"converted. Give green.subsidy, green.lower_tiers and green.low_price_per_mwh in "
                f"{study.currency} where they apply."
            )
    if green.emission_limit_kg_per_kg is not None and not green.is_valued:
        notes.note(
            "Green hydrogen is neither paid nor required, so the emission limit is tested but not "
            "planned for. Set green.subsidy or green.min_share to plan for it."
        )
    for one in contracts_of(study):
        if one.terms.hourly_band and one.terms.period == "hour":
            notes.note(f"{one.table}.hourly_band has no effect, because its period is the hour.")


def checked_design(plant: Plant, design: Floats) -> Floats:
    """Return the design, or refuse it if it violates a first-stage constraint."""
    if not plant.first_stage().meets_constraints(design):
        advice = plant.infeasibility_advice()
        raise InputError(f"infeasible: these sizes break a constraint. {advice}")
    return design


def recourse_choice(solver: Solver) -> RecourseChoice:
    """The extensive form is the reference, so it uses the kernel only if the study asks for it."""
    return "lp" if (solver.method, solver.recourse) == ("ef", "auto") else solver.recourse


def settings_of(solver: Solver) -> Settings:
    return Settings(
        method=solver.method,
        cut_groups={"scenario": None, "grouped": GROUPED_CUTS, "single": 1}[solver.cuts],
        regularise=solver.regularise,
        spokes=solver.method == "ph" if solver.spokes is None else solver.spokes,
        ef_algorithm=solver.ef_algorithm,
    )


def problem_of(plant: Plant, recourse: Recourse) -> TwoStageProblem:
    def model_of(number: int) -> object:
        from h2decomp.plant.model import scenario_model

        return scenario_model(plant, plant.scenarios.held[number])[0]

    # A template takes a second to build.
    programs = recourse.programs if isinstance(recourse, PlantLp) else None
    if programs is None or programs.plant is not plant:
        programs = ScenarioPrograms(plant)
    return TwoStageProblem(
        first_stage=plant.first_stage(),
        scenario_names=plant.scenarios.names,
        probabilities=plant.scenarios.probabilities,
        risk=plant.risk,
        recourse=recourse,
        model_of=model_of,
        program_of=programs.program_of,
        ranks=plant.ranks,
        infeasibility_advice=plant.infeasibility_advice(),
    )
