"""The Lagrangian lower bound, from relaxing the non-anticipativity constraints.

Each scenario chooses its own design, at prices (multipliers) whose expectation is zero. The prices
have one row for each scenario, with a column for each decision and then one for the value at risk
of each phase.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.duality import rounding
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Progress
from h2decomp.solve.risk import RiskMeasure


class ScenarioModels(Protocol):
    """What stands in for the held scenarios. `ph/bundle.py` describes the methods."""

    def refine(self, scenario: int, steps: Floats) -> None: ...

    def proximal(self, scenario: int, prices: Floats, centre: Floats, rho: Floats) -> Floats: ...

    def least(
        self, scenario: int, prices: Floats, weight: float
    ) -> tuple[float, Floats] | None: ...


def scenario_models(
    problem: TwoStageProblem, cost_scale: float, progress: Progress
) -> ScenarioModels:
    from h2decomp.solve.methods.ph.bundle import Bundles
    from h2decomp.solve.methods.ph.hulls import Hulls

    if problem.has_integer_recourse:
        return Hulls(problem, cost_scale, progress)
    return Bundles(problem, cost_scale)


def refine_all(
    problem: TwoStageProblem, models: ScenarioModels, steps: Floats, progress: Progress
) -> None:
    """Give every held scenario's model its start. All ranks must call this together."""

    def refine(scenario: int) -> None:
        stopping.unless(progress.is_over, lambda: models.refine(scenario, steps), None)

    problem.ranks.each(refine, problem.held)


def prices_from_slopes(problem: TwoStageProblem, cuts: Cuts) -> Floats:
    """Return multipliers that give all scenarios the same gradient at the design of these cuts."""
    risk, probabilities = problem.risk, problem.probabilities
    in_tail = risk.tail_weight / (1 - risk.alpha) * risk.tail_shares(cuts.costs, probabilities)
    slopes = (1 - risk.tail_weight + in_tail)[:, None] * cuts.slopes
    is_own = np.eye(risk.phase_count)[risk.phase_of(np.arange(len(probabilities)))]
    risk_prices = is_own * (in_tail - risk.tail_weight)[:, None]
    return np.column_stack([probabilities @ slopes - slopes, risk_prices])


def lagrangian_bound(
    problem: TwoStageProblem,
    bundles: ScenarioModels,
    cost_scale: float,
    prices: Floats,
    should_stop: Callable[[], bool] = lambda: False,
) -> float:
    """Return the Lagrangian bound. All ranks must call this together.

    The bound is valid for any prices, because they are first made dual feasible. Each scenario's
    cost is modelled by its cuts, which never overstate it, and one more cut is added at its
    minimiser. With integer recourse, the scenario's whole MIP is solved instead. A stop leaves no
    bound.
    """
    probabilities, ranks = problem.probabilities, problem.ranks
    design_prices, risk_prices = np.hsplit(prices, [len(problem.first_stage.names)])
    balanced = design_prices - probabilities @ design_prices
    scaled = balanced * problem.first_stage.typical / cost_scale
    weights = np.concatenate(
        [
            _cost_weights(problem.risk, probabilities[phase], risk_prices[phase, at])
            for at, phase in enumerate(problem.phases)
        ]
    )

    def least(scenario: int) -> float:
        found = bundles.least(scenario, scaled[scenario], weights[scenario])
        if found is None:
            return -np.inf
        bundles.refine(scenario, found[1])
        return found[0] * cost_scale

    def unless_stopped(scenario: int) -> float:
        if not probabilities[scenario]:
            return 0.0
        return stopping.unless(should_stop, lambda: least(scenario), -np.inf)

    with problem.stopwatch.timing("master"):
        bounds = problem.gather(np.array(ranks.each(unless_stopped, problem.held)))
    return float(probabilities @ bounds - rounding(len(bounds)) * probabilities @ np.abs(bounds))


def _cost_weights(risk: RiskMeasure, probabilities: Floats, risk_prices: Floats) -> Floats:
    """Project the prices of one phase's value at risk onto the scenario weights that CVaR allows.

    With such weights the value at risk drops out, so it needs no bounds.
    """
    beta, chances = risk.tail_weight, probabilities / probabilities.sum()
    most = beta / (1 - risk.alpha)
    low, high = -float(risk_prices.max()), most - float(risk_prices.min())
    for _ in range(100):
        shift = (low + high) / 2
        in_tail: Floats = np.clip(risk_prices + shift, 0, most)
        low, high = (shift, high) if chances @ in_tail < beta else (low, shift)
    return 1 - beta + in_tail
