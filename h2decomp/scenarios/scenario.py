"""A scenario, and the share of a set of them that one rank holds."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from h2decomp.arrays import Floats
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline


@dataclass(frozen=True)
class Scenario:
    """One possible run of hours, usually a year."""

    price_per_mwh: Floats
    demand_mw: Floats
    capacity_factors: NDArray[np.floating[Any]]
    """Parks by hours, in the order of the study's PPAs."""
    timeline: Timeline | None = None

    @property
    def hours(self) -> int:
        return len(self.price_per_mwh)

    @property
    def repeats_a_year(self) -> float:
        """The factor that scales a sum over the horizon to a year."""
        return HOURS_A_YEAR / self.hours

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for series in (self.price_per_mwh, self.demand_mw, self.capacity_factors):
            digest.update(series.tobytes())
        return digest.hexdigest()


@dataclass(frozen=True)
class ScenarioSet:
    """Every scenario's name and probability, and the series of those that this rank holds."""

    names: list[str]
    probabilities: Floats
    held: dict[int, Scenario]
    """By position in the whole set."""
    fingerprints: list[str]
    is_synthetic: bool
    hours: int
    notes: list[str]

    def fingerprint(self) -> str:
        """Of the numbers alone: neither the files' format nor the number of ranks changes it."""
        digest = hashlib.sha256("".join(self.fingerprints).encode())
        digest.update(self.probabilities.tobytes())
        return digest.hexdigest()
