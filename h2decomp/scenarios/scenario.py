"""One scenario, and a scenario set that is distributed over the ranks."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from h2decomp.common.arrays import Floats
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline
from h2decomp.solve.runtime.threads import on_threads, threads_for
from h2decomp.study.hourly import Hourly

_DIGEST_BYTES = 32
# Work on a shorter scenario is mostly Python's own.
_LEAST_HOURS_FOR_THREADS = 4000


def threads_for_hours(hours: int) -> AbstractContextManager[None]:
    """Within the block, work on scenarios of this length uses threads only if they gain."""
    return threads_for(hours, _LEAST_HOURS_FOR_THREADS)


@dataclass(frozen=True)
class Scenario:
    """The hourly prices, demand and capacity factors of one possible period, usually a year."""

    price_per_mwh: Floats
    demand_mw: Floats
    capacity_factors: NDArray[np.floating[Any]]
    """Parks by hours, in the order of the study's `parks`."""
    timeline: Timeline | None = None
    side_series: dict[str, Floats] = field(default_factory=dict)
    """The study's hourly keys that are not constant, by dotted key."""

    @property
    def hours(self) -> int:
        return len(self.price_per_mwh)

    @property
    def repeats_a_year(self) -> float:
        """The factor that scales a sum over the horizon to a year."""
        return HOURS_A_YEAR / self.hours

    @property
    def full_load_hours(self) -> Floats:
        """Each park's capacity factors, summed over the horizon."""
        # In Python 3.11, `cached_property` would let only one thread at a time do this.
        if (hours := vars(self).get("_sums")) is None:
            hours = vars(self)["_sums"] = self.capacity_factors.sum(axis=1, dtype=np.float64)
        return np.asarray(hours)

    def hourly(self, key: str, setting: Hourly) -> Floats:
        """The values of the study's hourly key `key`, which is set to `setting`."""
        if setting.value is None:
            return self.side_series[key]
        return np.full(self.hours, float(setting.value))

    def fingerprints(self, demand_digest: bytes | None = None) -> bytes:
        """Return the hashes of the price, the demand, the parks and the rest, one after another."""
        side = (self.side_series[key] for key in sorted(self.side_series))
        first = _digest_of(self.price_per_mwh), demand_digest or _digest_of(self.demand_mw)
        return b"".join([*first, *map(_digest_of, (*self.capacity_factors, *side))])


@dataclass(frozen=True)
class ScenarioSet:
    """Every scenario's name and probability, and the series of those that this rank holds."""

    names: list[str]
    probabilities: Floats
    held: dict[int, Scenario]
    """This rank's scenarios, keyed by their position in the whole set."""
    digests: list[bytes]
    """For each scenario, the hashes of its series."""
    is_synthetic: bool
    hours: int
    notes: list[str]
    source_years: tuple[str, ...] = ()
    """The real years that the scenarios were generated from, if any were."""
    warnings: tuple[str, ...] = ()
    """Doubts about downloads that a recipe has just read."""

    @cached_property
    def fingerprints(self) -> list[str]:
        """A hash of each scenario."""
        return [_combined([series]) for series in self.digests]

    def series_fingerprints(self) -> list[str]:
        """Return a hash of each series over all scenarios."""
        starts = range(0, len(self.digests[0]), _DIGEST_BYTES)
        return [_combined(one[at : at + _DIGEST_BYTES] for one in self.digests) for at in starts]

    def differs_between_scenarios(self, position: int) -> bool:
        """Whether a series does, by its position in `Scenario.fingerprints`."""
        start = position * _DIGEST_BYTES
        return len({one[start : start + _DIGEST_BYTES] for one in self.digests}) > 1

    def fingerprint(self) -> str:
        """Return a hash of the whole set, which depends on neither file format nor ranks."""
        return _combined(["".join(self.fingerprints).encode(), self.probabilities.tobytes()])


def digests_of(scenarios: Collection[Scenario]) -> list[bytes]:
    """The hashes of each scenario's series. A demand that scenarios share is hashed once."""
    if (first := next(iter(scenarios), None)) is None:
        return []
    shared = _digest_of(first.demand_mw)
    with threads_for_hours(first.hours):
        return on_threads(
            lambda one: one.fingerprints(shared if one.demand_mw is first.demand_mw else None),
            scenarios,
        )


def _digest_of(values: NDArray[Any]) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(values).data).digest()


def _combined(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()


def distinct_names(names: list[str]) -> list[str]:
    """Make names unique by adding the position to each one that repeats."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} #{at}" for at, name in enumerate(names, 1)]
