"""The hourly dispatch of any one scenario of a result, which is solved again when it is wanted."""

import weakref
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from h2decomp.common.errors import H2DecompError, InputError, refuse, some_of
from h2decomp.common.ranks import Ranks
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import Dispatcher, make_recourse
from h2decomp.scenarios.loading import load_scenarios
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.schema import Study

if TYPE_CHECKING:
    from h2decomp.results.plans import Evaluation, Performance

# The plant that was last asked for, so that a loop over the scenarios loads them once.
_LAST: dict[tuple[int, int], tuple[Plant, Dispatcher]] = {}

DispatcherOf = Callable[[Plant, int], tuple[Plant, Dispatcher]]
"""Maps a phase's planning model and its position to the plant to run, and what runs it."""


def dispatch_table(
    result: "Evaluation",
    studies: Sequence[Study],
    is_test: bool,
    scenario: str | int,
    dispatcher_of: DispatcherOf | None = None,
) -> Any:
    """`studies` holds the study of each phase. The call is local, so one rank may make it alone."""
    position = _position(result, scenario)
    phase = result.scenarios[position].phase
    at = [one.name for one in result.phases].index(phase) if phase else 0
    number = sum(one.phase == phase for one in result.scenarios[:position])
    part = result.phases[at] if phase else result
    if (key := (id(result), at)) not in _LAST:
        _LAST.clear()
        plant = _rebuilt(part, studies[at], is_test)
        _LAST[key] = dispatcher_of(plant, at) if dispatcher_of else (plant, _recourse(part, plant))
        weakref.finalize(result, _LAST.pop, key, None)
    plant, recourse = _LAST[key]
    design, hours = plant.vector(part.design), plant.scenarios.held[number]
    if (solved := recourse.dispatch(number, design)) is None:
        raise H2DecompError(f"{scenario}: the plan can no longer be run in it. Solve it again.")
    return _frame(plant.full_dispatch(design, hours, solved[1]), hours)


def _position(result: "Evaluation", scenario: str | int) -> int:
    names = [one.name for one in result.scenarios]
    if str(scenario) in names and not (isinstance(scenario, Integral) and scenario < len(names)):
        return names.index(str(scenario))
    if isinstance(scenario, Integral) and -len(names) <= scenario < len(names):
        return int(scenario) % len(names)
    raise InputError(
        f"scenario: there is no {scenario!r}. Give a position from 0 to {len(names) - 1}, or one "
        f"of the names {some_of(map(repr, names))}."
    )


def _rebuilt(part: "Performance", study: Study, is_test: bool) -> Plant:
    scenarios = load_scenarios(study, Ranks(), is_test)
    if scenarios.fingerprint() != part.fingerprint:
        raise InputError(
            f"{some_of(study.scenarios.paths) or study.name}: the scenarios have changed since "
            "this result was made. Restore them, or make the result again."
        )
    plant = Plant(study, scenarios, Ranks())
    refuse(
        f"{one.settings.source}: has changed since this result was made. Restore it, or make the "
        "result again."
        for one in plant.user_components
        if part.component_hashes.get(one.name, one.source_hash) != one.source_hash
    )
    return plant


def _recourse(part: "Performance", plant: Plant) -> Dispatcher:
    return make_recourse(plant, "lp" if part.recourse == "lp" else "auto", lambda _: None)


def _frame(dispatch: Dispatch, scenario: Scenario) -> Any:
    import pandas

    if timeline := scenario.timeline:
        local = pandas.DatetimeIndex(timeline.local_times(), name="time")
        # Of an hour that the clock change repeats, the first is in summer time.
        index = local.tz_localize(timeline.timezone, ambiguous=~local.duplicated())
    else:
        index = pandas.RangeIndex(scenario.hours, name="hour")
    return pandas.DataFrame({name: dispatch[name] + 0.0 for name in sorted(dispatch)}, index)
