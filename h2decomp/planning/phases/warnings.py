"""Warnings about keys that a phase makes idle, so that none is dropped without a word."""

from collections.abc import Iterable

from h2decomp.common.errors import some_of
from h2decomp.common.notes import Notes
from h2decomp.study.messages import split_key
from h2decomp.study.phases import LifePhase, phases_of, quoted
from h2decomp.study.schema import Study

_TERMS_OF_A_PURCHASE = ("capex_", "lifetime_years", "fixed_om_share", "term_years")


def warn_of_overruled_keys(study: Study, keys: Iterable[str], notes: Notes) -> None:
    """Warn of each changed key that a phase sets itself, and so keeps as it was."""
    for key in keys:
        for phase in (one for one in _tables(study) if one.overrules(key)):
            notes.warn(
                f"The phase {phase.table} sets {key} itself, so the new value does not hold there. "
                f"To change it there, set phase.{quoted(phase.table)}.set.{key}."
            )


def warn_of_idle_keys(study: Study, notes: Notes, is_test: bool = False) -> None:
    for phase in _tables(study):
        own, place = phase.study, f"The phase {phase.table} sets"
        synthetic = [key for key in phase.own_keys if key.startswith("scenarios.synthetic.")]
        if synthetic and (own.scenarios.paths or (is_test and own.testing.scenarios)):
            notes.warn(
                f"{place} {some_of(synthetic)}, which has no effect on years that are not "
                "synthetic. To change its demand, set offtake.volume_mw or scenarios.demand."
            )
        terms = [k for k in phase.own_keys if split_key(k)[-1].startswith(_TERMS_OF_A_PURCHASE)]
        if terms and not phase.expands and not is_test:
            notes.warn(
                f"{place} {some_of(terms)}, which has no effect, because nothing is bought at its "
                "start. Add expand = true."
            )


def _tables(study: Study) -> list[LifePhase]:
    """The first part of each phase that the study names."""
    parts = reversed(phases_of(study)) if study.phase else ()
    return list({one.table: one for one in parts}.values())[::-1]
