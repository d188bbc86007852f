"""Tests a plan phase by phase, each as the plan of an ordinary study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.planning.plan import Plan
from h2decomp.results.plans import Evaluation
from h2decomp.results.warnings import warn_of_new_kilogram
from h2decomp.study.files import dotted, with_overrides
from h2decomp.study.messages import split_key
from h2decomp.study.phases import LifePhase, has_phases, phases_of
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides

Tested = TypeVar("Tested", bound=Evaluation)


@dataclass(frozen=True)
class PhaseTest:
    phase: LifePhase
    plan: Plan
    overrides: Overrides


def phase_tests(plan: Plan, overrides: Overrides, notes: Notes) -> list[PhaseTest]:
    """One test for each phase, or none if neither the plan nor the changed study has phases."""
    study = with_overrides(plan.study, overrides)
    if not (has_phases(study) or plan.phases):
        return []
    warn_of_new_kilogram(plan.study, study, notes)
    warn_of_overruled_keys(study, overrides, notes)
    planned, tests = phases_of(plan.study), []
    for phase in phases_of(study):
        at = _planned_phase(phase, planned, must_fit=bool(plan.items))
        # The planning years stay in the plan's study: tests derive their own years from them.
        own = phase.study.model_copy(update={"scenarios": planned[at].study.scenarios})
        part = replace(plan, study=own, phases=[])
        if plan.phases:
            stood = plan.phases[at]
            part = replace(part, items=stood.plan, first_stock_shares=stood.first_stock_shares)
        tests.append(PhaseTest(phase, part, _overrides_in(phase, overrides)))
    return tests


def in_turn(tests: Iterable[PhaseTest], run: Callable[[PhaseTest], Tested]) -> list[Tested]:
    """Run the tests. Each learns what stood before, which keeps its earlier capital cost."""
    done: list[Tested] = []
    for test in tests:
        before, count = done[-1].plan if done else [], sum(len(one.scenarios) for one in done)
        done.append(
            run(replace(test, plan=replace(test.plan, before=before, scenarios_before=count)))
        )
    return done


def warn_of_overruled_keys(study: Study, keys: Iterable[str], notes: Notes) -> None:
    """Warn of each changed key that a phase sets itself, and so keeps as it was."""
    phases = {one.table: one for one in phases_of(study)} if study.phase else {}
    for key in keys:
        for name in (name for name, one in phases.items() if one.overrules(key)):
            notes.warn(
                f"The phase {name} sets {key} itself, so the new value does not hold there. To "
                f"change it there, set phase.{name}.set.{key}."
            )


def _planned_phase(phase: LifePhase, planned: list[LifePhase], must_fit: bool) -> int:
    """The place of the planned phase in which a tested one lies. The last may run on."""
    firsts = [one.first_year for one in planned]
    at = sum(first <= phase.first_year for first in firsts) - 1
    crossed = [first for first in firsts[at + 1 :] if first < phase.first_year + phase.years]
    if crossed and must_fit:
        raise InputError(
            f"--set: the plan changes in year {crossed[0]}, and this would move the start of that "
            "phase. Plan again with these settings."
        )
    return at


def _overrides_in(phase: LifePhase, overrides: Overrides) -> dict[str, object]:
    """The overrides that hold in a phase, as keys of its own study.

    That study has them already, but they must also take precedence over its testing rules. Those
    rules touch no subsidy and no PPA, whose terms may be over.
    """
    has_test_years = phase.overrules("testing.scenarios")
    changes: dict[str, object] = {}
    for key, value in dotted(dict(overrides)).items():
        parts = split_key(key)
        if parts[:3] == ("phase", phase.table, "set") and parts[3:]:
            parts, key = parts[3:], key.partition(".set.")[2]
        elif phase.overrules(key) or (has_test_years and key == "scenarios.paths"):
            continue
        if parts[0] not in ("phase", "green", "ppa"):
            changes[key] = value
    return changes
