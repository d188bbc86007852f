"""A two-stage problem as every method sees it."""

import sys
import time
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.common.errors import InputError
from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.sparse_rows import SparseRows
from h2decomp.solve.risk import RiskMeasure
from h2decomp.solve.runtime.stopwatch import Stopwatch
from h2decomp.solve.runtime.threads import watched, watching

# A multiple of the four scenarios that a vectorised recourse prices side by side.
SCENARIOS_A_CALL = 8
# Enough to keep many threads busy, and few enough that their cuts take little memory.
_MOST_IN_A_CALL = 1024


@dataclass(frozen=True)
class DesignConstraint:
    """A linear constraint on the design."""

    coefficients: Floats
    lower: float = -np.inf
    upper: float = np.inf
    columns: Ints | None = None
    """The decisions that the coefficients belong to, unless there is one for every decision."""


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
    constraints: list[DesignConstraint] = field(default_factory=list)

    @property
    def is_binary(self) -> Flags:
        return self.is_integer & (self.lower > -1) & (self.upper < 2)

    @cached_property
    def rows(self) -> SparseRows:
        """All the constraints, as one matrix."""
        rules, every = self.constraints, np.arange(len(self.names))
        columns = [(every if r.columns is None else r.columns)[r.coefficients != 0] for r in rules]
        return SparseRows(
            starts=np.cumsum([0, *map(len, columns)]),
            columns=np.concatenate([every[:0], *columns]),
            values=np.concatenate([[], *(r.coefficients[r.coefficients != 0] for r in rules)]),
            lower=np.array([rule.lower for rule in rules], dtype=float),
            upper=np.array([rule.upper for rule in rules], dtype=float),
            width=len(every),
        )

    def rounded_into_bounds(self, design: Floats) -> Floats:
        """Round a solver's design to whole numbers where needed, and clip it to its bounds."""
        whole = np.where(self.is_integer, np.round(design), design)
        clipped: Floats = np.clip(whole, self.lower, self.upper)
        return clipped + 0.0

    def bounds_near(self, design: Floats, steps: float) -> Floats:
        """For each decision the bound within this many typical steps of it, or NaN."""
        near = steps * self.typical * ~self.is_integer
        upper = np.where(self.upper - design < near, self.upper, np.nan)
        return np.where(design - self.lower < near, self.lower, upper)

    def allows(self, design: Floats) -> bool:
        is_within_bounds = np.array_equal(self.rounded_into_bounds(design), design)
        return is_within_bounds and self.meets_constraints(design)

    def meets_constraints(self, design: Floats) -> bool:
        rows = self.rows
        values, slack = rows.times(design), 1e-9 * abs(rows).times(np.abs(design) + self.typical)
        return bool(((rows.lower - slack <= values) & (values <= rows.upper + slack)).all())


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
    """The second-stage subproblem: it gives a scenario's cost and Benders cut at a design."""

    is_expensive: bool = False
    """Whether a scenario takes much longer to price than the master problem takes to solve."""
    can_seed: bool = False
    """Whether `seed` solves the whole problem."""

    def cut(self, scenario: int, design: Floats) -> Cut: ...

    def cuts(self, scenarios: Sequence[int], design: Floats) -> list[Cut]:
        """The cuts of several scenarios, which a recourse may price together or on threads."""
        return [self.cut(scenario, design) for scenario in watched(scenarios)]

    def seed(
        self,
        problem: "TwoStageProblem",
        numbers: Sequence[int],
        request: "SeedRequest",
    ) -> "Seed | None":
        """Solve the problem's relaxation, if this recourse can. All ranks call this together.

        `numbers` gives this recourse's own number for each of the problem's scenarios.
        """
        return None

    def adopt(self, scenario: int, design: Floats, cut: Cut, values: Floats) -> None:
        """Take a solution that was found elsewhere, to save pricing the scenario at that design."""
        return

    def tolerance(self) -> float:
        """The share of a scenario's cost by which that may lie above its cut. 0 is exact."""
        return 0.0

    def become_exact(self) -> None:
        """From now on, price with a tolerance of 0."""
        return

    def heed(self, should_stop: Callable[[], bool]) -> None:
        """From now on, settle for a feasible solution once `should_stop` says so."""
        return

    def notes(self) -> list[str]:
        """What has happened on this rank that the user should be told."""
        return []


class Delegate(Recourse):
    """Passes every question on to another recourse, in which scenario `i` is `members[i]`."""

    def __init__(self, inner: Recourse, members: Sequence[int] = range(sys.maxsize)) -> None:
        self._inner, self._members, self.is_expensive = inner, members, inner.is_expensive
        self.can_seed = inner.can_seed

    def cut(self, scenario: int, design: Floats) -> Cut:
        return self._inner.cut(self._members[scenario], design)

    def cuts(self, scenarios: Sequence[int], design: Floats) -> list[Cut]:
        return self._inner.cuts([self._members[at] for at in scenarios], design)

    def seed(
        self,
        problem: "TwoStageProblem",
        numbers: Sequence[int],
        request: "SeedRequest",
    ) -> "Seed | None":
        return self._inner.seed(problem, [self._members[at] for at in numbers], request)

    def adopt(self, scenario: int, design: Floats, cut: Cut, values: Floats) -> None:
        self._inner.adopt(self._members[scenario], design, cut, values)

    def tolerance(self) -> float:
        return self._inner.tolerance()

    def become_exact(self) -> None:
        self._inner.become_exact()

    def heed(self, should_stop: Callable[[], bool]) -> None:
        self._inner.heed(should_stop)

    def notes(self) -> list[str]:
        return self._inner.notes()


@dataclass(frozen=True)
class Cuts:
    """One cut for each of several scenarios, all at the same design."""

    costs: Floats
    constants: Floats
    slopes: Floats

    @property
    def is_abandoned(self) -> bool:
        """Whether a stop left some scenarios unpriced. Their cuts say nothing."""
        return bool(np.isneginf(self.constants[np.isinf(self.costs)]).any())


def cuts_unless_stopped(
    recourse: Recourse,
    scenarios: Sequence[int],
    design: Floats,
    should_stop: Callable[[], bool] | None,
) -> list[Cut]:
    """An abandoned scenario gets an infinite cost, so the design cannot count as a plan."""
    try:
        with stopping.when(should_stop):
            stopping.check()
            return recourse.cuts(scenarios, design)
    except stopping.AbandonedError:
        return [Cut(np.inf, -np.inf, np.zeros_like(design))] * len(scenarios)


@dataclass(frozen=True)
class SeedRequest:
    """What a method gives the solve of the whole problem. All ranks call its functions together."""

    should_stop: Callable[[], bool]
    settle: Callable[[Floats], Floats]
    """Turns an interior design into an allowed one."""
    stored: Mapping[str, Any] = field(default_factory=dict)
    """The arrays that an earlier run kept, to go on from."""
    keep: Callable[[dict[str, Any]], None] = lambda _: None
    """Puts the root's arrays in the checkpoint, in place of any earlier ones."""
    is_kept: bool = False
    """Whether there is a checkpoint."""


@dataclass(frozen=True)
class Seed:
    """A design near the optimum, and cuts that together nearly prove it optimal."""

    design: Floats
    cuts: Cuts
    """Valid, but not all tight. A scenario for which there is none has NaN as its constant."""
    tail_shares: Floats
    """How much of each scenario lies in the tail. Several may tie at the value at risk."""


@dataclass(frozen=True)
class TwoStageProblem:
    """Minimise the design's cost plus the risk measure of the scenarios' costs."""

    first_stage: FirstStage
    scenario_names: list[str]
    probabilities: Floats
    risk: RiskMeasure
    recourse: Recourse
    """Solves the subproblems of the scenarios that this rank holds."""
    model_of: Callable[[int], Any] | None
    """A held scenario's Pyomo model, with mpi-sppy's root node. Without it, the extensive form is
    stacked from `program_of`."""
    ranks: Ranks
    infeasibility_advice: str
    """What the user can change if no design can be run."""
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    cut_pool: list[tuple[Floats, Cuts]] | None = None
    """If given, every design and its cuts are added to it, for reuse with the same recourse."""
    own_share: Sequence[int] | None = None
    """This rank's scenarios in rising order, unless they are its even share of all."""
    program_of: Callable[[int], LinearProgram] | None = None
    """A held scenario's whole program, with the design's columns first."""
    relaxation: Recourse | None = None
    """The recourse without integrality, if and only if the second stage has integer variables."""

    @property
    def has_integer_recourse(self) -> bool:
        return self.relaxation is not None

    @property
    def phases(self) -> list[range]:
        """The scenarios of each phase of the risk measure."""
        count = len(self.scenario_names)
        return [range(count)[phase] for phase in self.risk.phases(count)]

    @cached_property
    def held(self) -> Sequence[int]:
        even = self.ranks.share(len(self.scenario_names))
        return even if self.own_share is None else self.own_share

    def holds(self, scenario: int) -> bool:
        at = bisect_left(self.held, scenario)
        return at < len(self.held) and self.held[at] == scenario

    def gather(self, rows: Floats, own: Sequence[int] | None = None) -> Floats:
        """Join all ranks' rows in the scenarios' order. They are those of `own`, or of `held`."""
        numbers = np.array(self.held if own is None else own, dtype=np.int64)
        shares = [share for share in self.ranks.gather_all((numbers, rows)) if len(share[0])]
        every_number, every_row = map(np.concatenate, zip(*shares, strict=True))
        ordered: Floats = every_row[np.argsort(every_number, kind="stable")]
        return ordered

    def part(self, members: list[int], ranks: Ranks) -> "TwoStageProblem":
        """The problem on some scenarios, in rising order. `ranks` must hold them all."""
        model_of, program_of = self.model_of, self.program_of
        return replace(
            self,
            scenario_names=[self.scenario_names[at] for at in members],
            probabilities=self.risk.rescaled(np.array(members), self.probabilities),
            risk=self.risk.among(np.array(members)),
            recourse=Delegate(self.recourse, members),
            model_of=model_of and (lambda at: model_of(members[at])),
            program_of=program_of and (lambda at: program_of(members[at])),
            relaxation=self.relaxation and Delegate(self.relaxation, members),
            ranks=ranks,
            cut_pool=None,
            own_share=[at for at, member in enumerate(members) if self.holds(member)],
        )

    def cuts_at(self, design: Floats, should_stop: Callable[[], bool] | None = None) -> Cuts:
        """Solve every scenario's subproblem. All ranks must call this, and all get all the cuts.

        The pass is abandoned once `should_stop` says so.
        """
        for visited, cuts in self.cut_pool or ():
            if np.array_equal(visited, design):
                return cuts
        started = time.perf_counter()
        cuts = self.cuts_of(range(len(self.scenario_names)), design, should_stop)
        if cuts.is_abandoned:
            return cuts
        self.stopwatch.last_pass_s = time.perf_counter() - started
        if self.cut_pool is not None:
            self.cut_pool.append((design, cuts))
        return cuts

    def cuts_of(
        self,
        scenarios: Sequence[int],
        design: Floats,
        should_stop: Callable[[], bool] | None = None,
    ) -> Cuts:
        """Like `cuts_at`, for some scenarios in rising order."""
        is_all = len(scenarios) == len(self.scenario_names)
        own = list(self.held if is_all else filter(self.holds, scenarios))
        rows = np.empty((len(own), 2 + len(design)))

        def look() -> None:
            self.ranks.heed_alarm()
            stopping.check()

        def ask(first: int) -> None:
            chunk = slice(first, first + _MOST_IN_A_CALL)
            with self.stopwatch.timing("recourse"), watching(look):
                cuts = cuts_unless_stopped(self.recourse, own[chunk], design, should_stop)
            for row, cut in zip(rows[chunk], cuts, strict=True):
                row[0], row[1], row[2:] = cut.cost, cut.constant, cut.slope

        with self.stopwatch.timing("waiting"):
            self.ranks.each(ask, range(0, len(own), _MOST_IN_A_CALL))
            every = self.gather(rows, own)
        return Cuts(every[:, 0], every[:, 1], every[:, 2:])

    def objective(self, design: Floats, costs: Floats) -> float:
        """The objective of a design. It is infinite if some scenario is infeasible."""
        if not np.isfinite(costs).all():
            return np.inf
        return float(self.first_stage.cost @ design) + self.risk.value(costs, self.probabilities)

    def infeasible(self) -> InputError:
        return InputError(
            "infeasible: no design within the bounds can be run in every scenario. "
            + self.infeasibility_advice
        )
