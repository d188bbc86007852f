"""Where a run stands, when it stops, and what it leaves."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from h2decomp.arrays import Floats
from h2decomp.errors import H2DecompError

# Bounds may cross by this share through rounding alone.
_ROUNDING = 1e-7
_STALL_ITERATIONS = 300


class Status(StrEnum):
    """Why a run ended. Only `optimal` says that the gap was certified."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"


@dataclass(frozen=True)
class Step:
    """The bounds after an iteration. A value that is not proven yet is `None`."""

    iteration: int
    seconds: float
    objective: float | None
    lower_bound: float | None
    gap: float | None


@dataclass(frozen=True)
class Solution:
    status: Status
    design: Floats
    log: list[Step]
    """The last step holds the final bounds."""


def relative_gap(objective: float, lower_bound: float) -> float:
    if not (math.isfinite(objective) and math.isfinite(lower_bound)):
        return math.inf
    return max(objective - lower_bound, 0.0) / max(abs(objective), 1.0)


@dataclass
class Progress:
    """The best plan and bound so far, and the stopping rules."""

    target_gap: float
    time_limit_s: float | None = None
    on_step: Callable[[Step], None] | None = None
    design: Floats | None = None
    objective: float = math.inf
    lower_bound: float = -math.inf
    log: list[Step] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.lower_bound)

    def offer(self, design: Floats, objective: float) -> bool:
        """Keep the design if it is the best so far."""
        if is_better := objective < self.objective:
            self.design, self.objective = design, objective
        return is_better

    def raise_bound(self, lower_bound: float) -> None:
        self.lower_bound = max(self.lower_bound, lower_bound)

    def record(self, money: float = 1.0, iteration: int | None = None) -> None:
        """End an iteration. `money` is the size of the sums that cancel in the objective."""
        if self.lower_bound - self.objective > _ROUNDING * max(abs(self.objective), money):
            raise H2DecompError(
                f"the lower bound ({self.lower_bound:.10g}) passed the cost of a plan "
                f"({self.objective:.10g}), so it cannot be trusted. The numbers are too far "
                "apart in size: narrow the widest bounds, or lower the largest penalty."
            )
        values = (self.objective, min(self.lower_bound, self.objective), self.gap)
        if iteration is None:
            iteration = self.log[-1].iteration + 1 if self.log else 1
        step = Step(iteration, self.seconds, *(v if math.isfinite(v) else None for v in values))
        self.log.append(step)
        if self.on_step:
            self.on_step(step)

    def status(self) -> Status | None:
        """Why to stop now, if at all."""
        if self.gap <= self.target_gap:
            return Status.OPTIMAL
        if self.time_limit_s is not None and self.seconds >= self.time_limit_s:
            return Status.TIME_LIMIT
        if len(self.log) > _STALL_ITERATIONS and self.design is not None:
            then, now = self.log[-_STALL_ITERATIONS], self.log[-1]
            if then.gap and now.gap and now.gap > 0.999 * then.gap:
                return Status.STALLED
        return None

    def solution(self, status: Status) -> Solution:
        if self.design is None:
            fix = "Allow more time" if status is Status.TIME_LIMIT else "Loosen the constraints"
            raise H2DecompError(
                f"stopped ({status}) before it found a design that every scenario can run. {fix}."
            )
        return Solution(status, self.design, self.log)
