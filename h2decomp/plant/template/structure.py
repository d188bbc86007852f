"""The structure of a model: all that it took from its scenario, other than through placeholders."""

from collections.abc import Callable
from dataclasses import fields
from operator import attrgetter
from typing import Any

import numpy as np

from h2decomp.plant.builder import Value
from h2decomp.scenarios.scenario import Scenario

_WATCHED = {"hours", *(field.name for field in fields(Scenario))}


class Structure:
    """Records what is read from one scenario, to tell which others would give the same model."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._read: dict[object, tuple[Callable[[Scenario], Any], Any]] = {}
        self.is_final = False
        """Set once scenarios have been grouped by it, after which nothing new may be read."""

    def watched_scenario(self) -> Scenario:
        """A view of the scenario, which adds each field that is read to this structure."""
        return _WatchedScenario(self)

    def read(self, value_of: Callable[[Scenario], Value], name: str | None = None) -> Value:
        key = name or value_of
        if key not in self._read:
            if self.is_final:
                raise ValueError(
                    "A function that was given to the model builder reads the scenario of "
                    "add_constraints. Make it read the scenario that it is called with."
                )
            self._read[key] = value_of, value_of(self._scenario)
        value: Value = self._read[key][1]
        return value

    def is_shared_by(self, scenario: Scenario) -> bool:
        return scenario is self._scenario or all(
            _are_equal(value_of(scenario), value) for value_of, value in list(self._read.values())
        )


class _WatchedScenario(Scenario):
    _structure: Structure

    def __init__(self, structure: Structure) -> None:
        object.__setattr__(self, "_structure", structure)

    def __getattribute__(self, name: str) -> Any:
        if name in _WATCHED:
            return self._structure.read(attrgetter(name), name)
        # So that `dataclasses.replace`, which reads every field, makes a plain scenario.
        return Scenario if name == "__class__" else super().__getattribute__(name)


def _are_equal(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        return all(_are_equal(value, other[key]) for key, value in one.items())
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    return bool(one == other)
