"""A run's incumbent and bounds, its stopping criteria, and its final solution."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError

# Bounds may cross by this share through rounding alone.
_ROUNDING = 1e-7
# As a share of the objective's terms. A proven bound may lie this far below an exact optimum.
_MARGIN_OF_BOUND = 1e-10
_STALL_ITERATIONS = 300
# An objective below this share of its terms counts as zero, of which no share can be taken.
_FLOOR_SHARE = 1e-3

State = Callable[[], dict[str, Any]]
"""A function that returns the arrays which a method needs to resume from a checkpoint."""


class NoPlanError(H2DecompError):
    """A run stopped before it had a design that every scenario can run."""


class Status(StrEnum):
    """Why a run ended. Only `optimal` says that the gap was certified."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    UNCERTIFIED = "uncertified"


def no_plan(status: Status | None) -> NoPlanError:
    fix = "Loosen the constraints" if status is Status.STALLED else "Allow more time"
    return NoPlanError(
        f"stopped ({status}) before it found a design that every scenario can run. {fix}."
    )


@dataclass(frozen=True)
class Step:
    """The bounds after one iteration. A value that is not proven yet is `None`."""

    iteration: int
    seconds: float
    objective: float | None
    """The objective of the incumbent, which is the best plan so far."""
    bound: float | None
    """A proven bound on the optimum: no plan has a better objective."""
    gap: float | None


@dataclass(frozen=True)
class Solution:
    status: Status
    design: Floats
    log: list[Step]
    """The last step holds the final bounds."""
    cost_scale: float = 0.0
    """The order of magnitude of the objective's terms."""
    doubt: str | None = None
    """Why the status is `uncertified`, if it is."""
    costs: Floats | None = None
    """The design's cost in each scenario, if the method has kept it."""


def gap_base(objective: float, cost_scale: float) -> float:
    """What a gap is a share of. Its floor follows the unit of money, but is never above 1."""
    return max(abs(objective), min(_FLOOR_SHARE * cost_scale, 1.0), sys.float_info.min)


@dataclass
class Progress:
    """The incumbent, the best bound and the stopping criteria. Only the root's copy is updated."""

    target_gap: float
    time_limit_s: float | None = None
    on_step: Callable[[Step], None] | None = None
    is_stop_requested: Callable[[], bool] = lambda: False
    save: Callable[["Progress", State, bool], None] | None = None
    design: Floats | None = None
    objective: float = math.inf
    lower_bound: float = -math.inf
    log: list[Step] = field(default_factory=list)
    resumed: dict[str, Any] = field(default_factory=dict)
    """The method's state from the checkpoint, if the run was resumed."""
    iterate: dict[str, Any] = field(default_factory=dict)
    """Where an unfinished solve of the whole problem stands. Checkpoints hold it too."""
    cost_scale: float = 0.0
    costs: Floats | None = None
    """The incumbent's cost in each scenario, if it is known."""
    reserve_s: Callable[[], float] = lambda: 0.0
    """The time that one more iteration and the end of the run would take."""
    stall: tuple[int, float] = (_STALL_ITERATIONS, 0.999)
    """The run has stalled if so many iterations leave more than this share of the gap."""
    _earlier_steps: int = 0
    _started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        """Seconds since this run started, not counting the runs that it resumes."""
        return time.perf_counter() - self._started

    @property
    def gap(self) -> float:
        return self.gap_between(self.objective, self.lower_bound)

    def gap_between(self, objective: float, lower_bound: float) -> float:
        if not (math.isfinite(objective) and math.isfinite(lower_bound)):
            return math.inf
        if objective - lower_bound <= _MARGIN_OF_BOUND * self.cost_scale:
            return 0.0
        return float(objective - lower_bound) / self.gap_base(float(objective))

    def gap_base(self, objective: float) -> float:
        return gap_base(objective, self.cost_scale)

    def keep_iterate(self, arrays: dict[str, Any]) -> None:
        """Save a new iterate at once, beside whatever the resumed checkpoint held."""
        self.iterate = arrays
        if arrays and self.save:
            self.save(self, lambda: {k: v for k, v in self.resumed.items() if k != "design"}, True)

    def resume(self, log: list[Step], state: dict[str, Any], iterate: dict[str, Any]) -> None:
        self.log, self.resumed, self.iterate, self._earlier_steps = log, state, iterate, len(log)
        if not log:
            return
        if log[-1].objective is not None:
            self.offer(state["design"], log[-1].objective)
        if log[-1].bound is not None:
            self.raise_bound(log[-1].bound)

    def offer(self, design: Floats, objective: float, costs: Floats | None = None) -> bool:
        """Keep the design if it is the best so far."""
        if is_better := objective < self.objective:
            self.design, self.objective, self.costs = design, objective, costs
        return is_better

    def withdraw(self) -> None:
        """Give up an incumbent that has turned out to be infeasible."""
        self.design, self.objective, self.costs = None, math.inf, None

    def raise_bound(self, lower_bound: float) -> None:
        self.lower_bound = max(self.lower_bound, lower_bound)

    def end_iteration(self, cost_scale: float, state: State, is_interrupted: bool) -> Status | None:
        """Log, save, and say why to stop, if at all. `cost_scale` is the objective's scale."""
        self.cost_scale = cost_scale
        if self.lower_bound - self.objective > _ROUNDING * max(abs(self.objective), cost_scale):
            raise H2DecompError(
                f"the lower bound ({self.lower_bound:.10g}) passed the cost of a plan "
                f"({self.objective:.10g}), so it cannot be trusted. The numbers are too far "
                "apart in size: narrow the widest bounds, or lower the largest penalty."
            )
        values = (self.objective, min(self.lower_bound, self.objective), self.gap)
        earlier_seconds = self.log[self._earlier_steps - 1].seconds if self._earlier_steps else 0.0
        known = (float(value) if math.isfinite(value) else None for value in values)
        self.log.append(Step(len(self.log) + 1, earlier_seconds + self.seconds, *known))
        status = Status.OPTIMAL if self.gap <= self.target_gap else self.limit(is_interrupted)
        if self.save:
            self.save(self, state, status is not None)
        if self.on_step:
            self.on_step(self.log[-1])
        return status

    def run_out(self) -> None:
        """Take the time to be up, because it is by another rank's clock."""
        self.time_limit_s = self.seconds

    def is_over(self) -> bool:
        """Whether the time is up or a stop was requested. Any rank may ask, at any moment."""
        is_late = self.time_limit_s is not None and self.seconds >= self.time_limit_s
        return is_late or self.is_stop_requested()

    def limit(self, is_interrupted: bool) -> Status | None:
        """The limit that the run has reached, if any."""
        if is_interrupted:
            return Status.INTERRUPTED
        if self.time_limit_s is not None and self.seconds + self.reserve_s() >= self.time_limit_s:
            return Status.TIME_LIMIT
        iterations, share_left = self.stall
        if len(self.log) - self._earlier_steps > iterations:
            then, now = self.log[-iterations], self.log[-1]
            if now.gap and then.gap and now.gap > share_left * then.gap:
                return Status.STALLED
            has_plan = now.objective is not None
            if has_plan and (now.objective, now.bound) == (then.objective, then.bound):
                return Status.STALLED
        return None

    def solution(self, status: Status) -> Solution:
        if self.design is None:
            raise no_plan(status)
        return Solution(status, self.design, self.log, self.cost_scale, costs=self.costs)
