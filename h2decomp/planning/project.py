"""A study's plant, or its plant in each phase, ready to be planned."""

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.phases.accounts import merge_notes
from h2decomp.planning.phases.project import PhasedProject
from h2decomp.planning.study_variants import PlantWithRecourse, StudyVariants
from h2decomp.plant.plant import Plant
from h2decomp.results.money_defaults import warn_of_euro_defaults
from h2decomp.results.plans import Result
from h2decomp.study.files import with_overrides
from h2decomp.study.phases import has_phases, phases_of
from h2decomp.study.schema import Study

Project = PlantWithRecourse | PhasedProject


def plants_of(
    study: Study, variants: StudyVariants, ranks: Ranks, sees: str = "all"
) -> list[Plant]:
    """One plant for each phase. Phases with the same scenarios share them."""
    if not has_phases(study):
        return [variants.plant(study, ranks, sees=sees)]
    phases = phases_of(study)
    each = [variants.for_phase(phase.name) for phase in phases]
    plants = [own.plant(one.study, ranks, sees=sees) for own, one in zip(each, phases, strict=True)]
    merge_notes(phases, [own.notes for own in each], variants.notes)
    return plants


def project_of(study: Study, plants: list[Plant], variants: StudyVariants) -> Project:
    if has_phases(study):
        return PhasedProject(phases_of(study), plants, variants)
    return variants.with_recourse(plants[0])


def project_of_result(result: Result, variants: StudyVariants, ranks: Ranks) -> Project:
    """Rebuild a result's plants on the scenarios that they were planned on."""
    study = with_overrides(result.study, {"solver.method": "benders"})
    project = project_of(study, plants_of(study, variants, ranks), variants)
    if project.fingerprint() != result.fingerprint:
        raise InputError("the planning years have changed since the plan was made.")
    return project


def warn_of_euro_defaults_in_any_phase(study: Study, notes: Notes) -> None:
    phases = phases_of(study)
    each = [Notes(is_logged=False) for _ in phases]
    for phase, own in zip(phases, each, strict=True):
        warn_of_euro_defaults(phase.study, own)
    merge_notes(phases, each, notes)
