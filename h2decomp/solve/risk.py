"""The blend of mean and CVaR."""

from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Floats


@dataclass(frozen=True)
class RiskMeasure:
    """(1 - beta) mean + beta CVaR, where CVaR is the mean of the costliest 1 - alpha."""

    alpha: float = 0.0
    beta: float = 0.0

    @property
    def tail_weight(self) -> float:
        """`beta`, or 0 where the tail is the whole and so adds nothing to the mean."""
        return self.beta if self.alpha else 0.0

    def tail_shares(self, costs: Floats, probabilities: Floats) -> Floats:
        """How much of each scenario, from 0 to 1, lies in the tail."""
        order = np.argsort(-costs, kind="stable")
        costlier = np.cumsum(probabilities[order]) - probabilities[order]
        shares, divisors = np.empty(len(costs)), np.where(probabilities > 0, probabilities, np.inf)
        shares[order] = np.clip((1 - self.alpha - costlier) / divisors[order], 0, 1)
        return shares

    def cvar(self, costs: Floats, probabilities: Floats) -> float:
        weights = probabilities * self.tail_shares(costs, probabilities)
        return float(weights @ costs / weights.sum())

    def value_at_risk(self, costs: Floats, probabilities: Floats) -> float:
        """The least cost in the tail."""
        return float(costs[self.tail_shares(costs, probabilities) > 1e-9].min())

    def weights(self, costs: Floats, probabilities: Floats) -> Floats:
        """Each scenario's weight in the blend of mean and CVaR, at these costs."""
        in_tail = self.tail_shares(costs, probabilities) / (1 - self.alpha)
        return probabilities * (1 - self.beta + self.beta * in_tail)

    def value(self, costs: Floats, probabilities: Floats) -> float:
        mean = float(probabilities @ costs)
        return (1 - self.beta) * mean + self.beta * self.cvar(costs, probabilities)
