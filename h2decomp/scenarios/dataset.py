"""A whole scenario set in one process, apart from any study."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, SeriesKind
from h2decomp.scenarios.timeline import Timeline


@dataclass(frozen=True)
class ScenarioInfo:
    """All of a scenario but its numbers."""

    name: str
    weight: float = 1.0
    timeline: Timeline | None = None
    year: int | None = None
    """The calendar year that it is, or was made from."""


@dataclass(frozen=True)
class SetMetadata:
    """All of a set but its numbers."""

    kinds: dict[str, SeriesKind]
    """By the name of the series, which is that of its file."""
    labels: list[ScenarioInfo]
    hours: int
    is_zone_known: bool = False
    """If not, its local times are those of whichever study reads it."""
    is_generated: bool = False

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels]

    @property
    def probabilities(self) -> Floats:
        weights: Floats = np.array([label.weight for label in self.labels])
        return weights / float(weights.sum())

    def positions(self, kind: SeriesKind) -> list[int]:
        return [at for at, one in enumerate(self.kinds.values()) if one == kind]


@dataclass(frozen=True)
class ScenarioData:
    metadata: SetMetadata
    values: Floats
    """Scenarios by series by hours."""

    def with_metadata(self, **changes: Any) -> "ScenarioData":
        return ScenarioData(replace(self.metadata, **changes), self.values)

    def only(self, numbers: Sequence[int]) -> "ScenarioData":
        labels = [self.metadata.labels[at] for at in numbers]
        return ScenarioData(replace(self.metadata, labels=labels), self.values[list(numbers)])


def series_roles(kinds: dict[str, str]) -> dict[str, str]:
    """By series, a name that matches between sets: ppa_sun_set_1 is ppa_sun_set_2."""
    backward = os.path.commonprefix([name.lower()[::-1] for name in kinds])  # noqa: RUF071
    ending = re.sub("^[^-_ ]*", "", backward[::-1])
    return {
        name: name.lower().removesuffix(ending) if kind == CAPACITY_FACTOR.name else kind
        for name, kind in kinds.items()
    }
