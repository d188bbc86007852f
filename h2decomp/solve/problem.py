"""A two-stage problem as every method sees it."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from h2decomp.arrays import Flags, Floats
from h2decomp.errors import InputError
from h2decomp.ranks import Ranks
from h2decomp.solve.risk import RiskMeasure


@dataclass(frozen=True)
class Rule:
    """A linear constraint on the design."""

    coefficients: Floats
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True)
class FirstStage:
    """The decisions that are taken before the scenario is known."""

    names: list[str]
    cost: Floats
    lower: Floats
    upper: Floats
    typical: Floats
    """The size of a large step in each decision. It steers the search, never the answer."""
    start: Floats
    is_integer: Flags
    rules: list[Rule] = field(default_factory=list)

    def tidied(self, design: Floats) -> Floats:
        """A solver's answer without the rounding that puts it off its bounds or whole numbers."""
        whole = np.where(self.is_integer, np.round(design), design)
        clipped: Floats = np.clip(whole, self.lower, self.upper)
        return clipped + 0.0

    def obeys_rules(self, design: Floats) -> bool:
        for rule in self.rules:
            slack = 1e-9 * float(np.abs(rule.coefficients) @ np.abs(design))
            if not rule.lower - slack <= rule.coefficients @ design <= rule.upper + slack:
                return False
        return True


@dataclass(frozen=True)
class Cut:
    """What a scenario costs at one design, and what that proves about the others.

    With a finite cost, no design `x` costs less than `constant + slope @ x`. With an infinite
    one, this design cannot be run, and neither can any `x` that makes that sum positive.
    """

    cost: float
    constant: float
    slope: Floats


class Recourse(Protocol):
    """Answers the one question that every method asks of a scenario."""

    def cut(self, scenario: int, design: Floats) -> Cut: ...


@dataclass(frozen=True)
class Cuts:
    """One cut for every scenario, all at the same design."""

    costs: Floats
    constants: Floats
    slopes: Floats


@dataclass(frozen=True)
class TwoStageProblem:
    """Minimise the design's cost plus the risk measure of the scenarios' costs."""

    first_stage: FirstStage
    scenario_names: list[str]
    probabilities: Floats
    risk: RiskMeasure
    recourse: Recourse
    """Answers for the scenarios that this rank holds."""
    ranks: Ranks
    infeasible_fix: str
    """What the user can change if no design can be run."""

    @property
    def held(self) -> range:
        return self.ranks.share(len(self.scenario_names))

    def cuts_at(self, design: Floats) -> Cuts:
        """Ask every scenario. All ranks must call this, and all get the whole answer."""

        def ask_held() -> Floats:
            rows = np.empty((len(self.held), 2 + len(design)))
            for row, scenario in zip(rows, self.held, strict=True):
                cut = self.recourse.cut(scenario, design)
                row[0], row[1], row[2:] = cut.cost, cut.constant, cut.slope
            return rows

        rows = np.concatenate(self.ranks.gather_all(self.ranks.together(ask_held)))
        return Cuts(rows[:, 0], rows[:, 1], rows[:, 2:])

    def objective(self, design: Floats, costs: Floats) -> float:
        """Infinite if some scenario cannot be run."""
        if not np.isfinite(costs).all():
            return np.inf
        return float(self.first_stage.cost @ design) + self.risk.value(costs, self.probabilities)

    def infeasible(self) -> InputError:
        return InputError(
            "infeasible: no design within the bounds can be run in every scenario. "
            + self.infeasible_fix
        )
