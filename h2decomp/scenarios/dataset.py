"""A whole scenario set as one array in one process, independent of any study."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.tables.table import DEMAND, PRICE, SIDE_KINDS, SeriesKind
from h2decomp.scenarios.timeline import Timeline


@dataclass(frozen=True)
class ScenarioInfo:
    """The name, weight and dates of one scenario."""

    name: str
    weight: float = 1.0
    timeline: Timeline | None = None
    year: int | None = None
    """The calendar year that the scenario is, or was generated from."""


@dataclass(frozen=True)
class SetMetadata:
    """Everything about a scenario set except its hourly values."""

    kinds: dict[str, SeriesKind]
    """What each series holds, keyed by its name, which is also its file's stem."""
    labels: list[ScenarioInfo]
    hours: int
    is_zone_known: bool = False
    """If false, the local times are taken to be in the zone of the study that reads the set."""
    is_generated: bool = False
    is_demand_in_mw: bool = False
    """If false, the demand is in the `scenarios.demand_unit` of the study that reads the set."""
    demand_kg_per_mwh: float | None = None
    """The kilograms that one MWh stands for, if the demand was converted from kilograms."""
    source_years: tuple[str, ...] = ()
    """The real years that the scenarios were generated from, if any were."""

    @property
    def real_years(self) -> tuple[str, ...]:
        """The real years that the set is, or was generated from."""
        own = (str(label.year or label.name) for label in self.labels)
        return self.source_years or tuple(dict.fromkeys(own))

    @property
    def timezone(self) -> str | None:
        """The zone of the set's local times, if it has dates and their zone is known."""
        zones = (label.timeline.timezone for label in self.labels if label.timeline)
        return next(zones, None) if self.is_zone_known else None

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels]

    @property
    def probabilities(self) -> Floats:
        weights: Floats = np.array([label.weight for label in self.labels])
        return weights / float(weights.sum())

    def positions(self, kind: SeriesKind) -> list[int]:
        """Return the positions of the series of one kind."""
        return [at for at, one in enumerate(self.kinds.values()) if one == kind]

    @property
    def contract_positions(self) -> list[int]:
        """The positions of the series that may follow a schedule, unlike prices and weather."""
        return [at for kind in (DEMAND, *SIDE_KINDS.values()) for at in self.positions(kind)]


@dataclass(frozen=True)
class ScenarioData:
    """A scenario set with all its hourly values."""

    metadata: SetMetadata
    values: Floats
    """Scenarios by series by hours."""

    def with_metadata(self, **changes: Any) -> "ScenarioData":
        return ScenarioData(replace(self.metadata, **changes), self.values)

    def only(self, numbers: Sequence[int]) -> "ScenarioData":
        """Return the scenarios at these positions."""
        labels = [self.metadata.labels[at] for at in numbers]
        return ScenarioData(replace(self.metadata, labels=labels), self.values[list(numbers)])


def series_roles(kinds: dict[str, str]) -> dict[str, str]:
    """Map each series to a name without the set's suffix, so that series match between sets.

    For example, ppa_sun_set_1 and ppa_sun_set_2 both become ppa_sun.
    """
    backward = os.path.commonprefix([name.lower()[::-1] for name in kinds])  # noqa: RUF071
    ending = re.sub("^[^-_ ]*", "", backward[::-1])
    return {
        name: kind if kind in (PRICE.name, DEMAND.name) else name.lower().removesuffix(ending)
        for name, kind in kinds.items()
    }
