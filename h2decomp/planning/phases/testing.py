"""Tests a plan phase by phase, each as the plan of an ordinary study."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.planning.phases.warnings import warn_of_idle_keys, warn_of_overruled_keys
from h2decomp.planning.plan import Plan
from h2decomp.results.plans import Evaluation, PlanItem
from h2decomp.study.files import dotted, with_overrides
from h2decomp.study.messages import split_key
from h2decomp.study.phases import LifePhase, has_phases, phases_of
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
    warn_of_overruled_keys(study, overrides, notes)
    warn_of_idle_keys(study, notes, is_test=True)
    planned, tested, tests = phases_of(plan.study), phases_of(study), []
    if plan.phases:
        _refuse_new_terms(planned, tested)
    for phase in tested:
        at = _planned_phase(phase, planned, plan)
        # The planning years stay in the plan's study: tests derive their own years from them.
        own = phase.study.model_copy(update={"scenarios": planned[at].study.scenarios})
        part = replace(plan, study=own, phases=[])
        if plan.phases:
            stood = plan.phases[at]
            part = replace(part, items=stood.plan, first_stock_shares=stood.first_stock_shares)
        tests.append(PhaseTest(phase, part, _overrides_in(phase, overrides)))
    return tests


def tested_parts(plan: Plan, overrides: Overrides) -> list[tuple[Plan, Overrides]]:
    """The plan and the overrides of each phase, or of the whole life if it has no phases."""
    tests = phase_tests(plan, overrides, Notes(is_logged=False))
    return [(test.plan, test.overrides) for test in tests] or [(plan, overrides)]


def in_turn(tests: Iterable[PhaseTest], run: Callable[[PhaseTest], Tested]) -> list[Tested]:
    """Run the tests. Each learns what stood before, which keeps its earlier capital cost."""
    done: list[Tested] = []
    for test in tests:
        before, count = done[-1].plan if done else [], sum(len(one.scenarios) for one in done)
        done.append(
            run(replace(test, plan=replace(test.plan, before=before, scenarios_before=count)))
        )
        _refuse_rebuilding(test.phase, before, done[-1].plan)
    return done


def _planned_phase(phase: LifePhase, planned: list[LifePhase], plan: Plan) -> int:
    """The place of the planned phase in which a tested one starts. The last may run on."""
    firsts = [one.first_year for one in planned]
    at = sum(first <= phase.first_year for first in firsts) - 1
    for later in plan.phases[at + 1 :]:
        is_crossed = later.first_year < phase.first_year + phase.years
        if is_crossed and later.design != plan.phases[at].design:
            raise InputError(
                f"--set: the plan has other sizes or contracts from year {later.first_year}, and "
                "with these settings no phase starts then. Plan again with them."
            )
    return at


def _refuse_new_terms(planned: list[LifePhase], tested: list[LifePhase]) -> None:
    """A plan records the PPAs that stand in each phase, which hold only for its own terms."""
    if {one.ppa_terms_years for one in planned} != {one.ppa_terms_years for one in tested}:
        raise InputError(
            "--set: the plan's PPAs were signed for other terms. Plan again with these term_years."
        )


def _refuse_rebuilding(phase: LifePhase, before: list[PlanItem], after: list[PlanItem]) -> None:
    stood = {item.key: item.value for item in before}
    for item in (one for one in after if one.investment is not None):
        old = stood.get(item.key, 0.0)
        if math.isclose(item.value, old, rel_tol=1e-6, abs_tol=1e-6):
            continue
        if item.value < old or not phase.expands:
            rule = "Capacity never shrinks" if item.value < old else "That needs expand = true"
            raise InputError(
                f"phase.{phase.table}: {item.label} would go from {old:,.6g} to {item.value:,.6g} "
                f"{item.unit}. {rule}, so change the settings, or plan again with them."
            )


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
