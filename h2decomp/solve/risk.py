"""The blend of mean and CVaR."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from h2decomp.common.arrays import Floats, Ints


@dataclass(frozen=True)
class RiskMeasure:
    """(1 - beta) mean + beta CVaR, where CVaR is the mean of the costliest 1 - alpha.

    The scenarios may fall into phases, which are runs of consecutive scenarios. Each phase then has
    a tail and a value at risk of its own, and counts by the sum of its scenarios' probabilities.
    """

    alpha: float = 0.0
    beta: float = 0.0
    phase_starts: tuple[int, ...] = (0,)
    """The first scenario of each phase."""

    @property
    def tail_weight(self) -> float:
        """`beta`, or 0 where the tail is the whole and so adds nothing to the mean."""
        return self.beta if self.alpha else 0.0

    @property
    def phase_count(self) -> int:
        return len(self.phase_starts)

    def phases(self, scenario_count: int) -> list[slice]:
        return [slice(*ends) for ends in pairwise((*self.phase_starts, scenario_count))]

    def phase_of(self, scenarios: Ints | int) -> Ints:
        return np.asarray(np.searchsorted(self.phase_starts, scenarios, side="right") - 1)

    def phase_weights(self, probabilities: Floats) -> Floats:
        # A single phase weighs exactly 1, whatever the rounding of the probabilities.
        totals: Floats = np.add.reduceat(probabilities, self.phase_starts)
        return totals / float(totals.sum())

    def among(self, members: Ints) -> "RiskMeasure":
        """The measure on some scenarios, in rising order. Each phase must have one."""
        return replace(self, phase_starts=tuple(members.searchsorted(self.phase_starts).tolist()))

    def rescaled(self, members: Ints, probabilities: Floats) -> Floats:
        """The probabilities of some scenarios, scaled up so that each phase keeps its weight."""
        chances, among = probabilities[members], self.among(members)
        totals = np.array([chances[one].sum() for one in among.phases(len(members))])
        scaled: Floats = (
            chances / (totals / self.phase_weights(probabilities))[self.phase_of(members)]
        )
        return scaled

    def tail_shares(self, costs: Floats, probabilities: Floats) -> Floats:
        """How much of each scenario, from 0 to 1, lies in the tail of its phase."""
        shares, divisors = np.zeros(len(costs)), np.where(probabilities > 0, probabilities, np.inf)
        weights = self.phase_weights(probabilities)
        for phase, weight in zip(self.phases(len(costs)), weights, strict=True):
            tail = (1 - self.alpha) * weight
            order = phase.start + _costliest(costs[phase], probabilities[phase], tail)
            costlier = np.cumsum(probabilities[order]) - probabilities[order]
            shares[order] = np.clip((tail - costlier) / divisors[order], 0, 1)
        return shares

    def rows(self) -> list[list[float]]:
        """Two rows on the value at risk, a cost, and that cost as this measure counts it."""
        beta, in_tail = self.tail_weight, self.tail_weight / (1 - self.alpha)
        return [[beta, 1 - beta, -1], [beta - in_tail, 1 - beta + in_tail, -1]]

    def cvar(self, costs: Floats, probabilities: Floats) -> float:
        weights = probabilities * self.tail_shares(costs, probabilities)
        return float(weights @ costs / weights.sum())

    def values_at_risk(self, costs: Floats, probabilities: Floats) -> Floats:
        """The least cost in the tail of each phase."""
        in_tail = np.where(self.tail_shares(costs, probabilities) > 1e-9, costs, np.inf)
        return np.minimum.reduceat(in_tail, self.phase_starts)

    def weights(self, costs: Floats, probabilities: Floats) -> Floats:
        """Each scenario's weight in the blend of mean and CVaR, at these costs."""
        in_tail = self.tail_shares(costs, probabilities) / (1 - self.alpha)
        return probabilities * (1 - self.beta + self.beta * in_tail)

    def value(self, costs: Floats, probabilities: Floats) -> float:
        mean = float(probabilities @ costs)
        return (1 - self.beta) * mean + self.beta * self.cvar(costs, probabilities)


def _costliest(costs: Floats, probabilities: Floats, tail: float) -> Ints:
    """From the costliest down, enough scenarios to fill the tail. To sort all would be slow."""
    count = int(tail / max(float(probabilities.min()), tail / len(costs))) + 2
    if count >= len(costs):
        return np.argsort(-costs, kind="stable")
    enough = np.flatnonzero(~(costs < np.partition(costs, -count)[-count]))
    return enough[np.argsort(-costs[enough], kind="stable")]
