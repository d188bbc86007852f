"""The LP recourse by interior point. Simplex takes over any scenario on which it stalls."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.scaling import typical_magnitude
from h2decomp.solve.problem import Cut, Cuts, FirstStage, Seed, TwoStageProblem
from h2decomp.solve.recourse.interior_point import fixed_design, newton
from h2decomp.solve.recourse.interior_point.certificate import (
    ACCEPTED_GAP,
    Priced,
    dual_bound,
    optimality_cut,
)
from h2decomp.solve.recourse.interior_point.constraints import pattern_key
from h2decomp.solve.recourse.interior_point.crossover import vertex_near
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.standard_form import Block, StandardForm
from h2decomp.solve.recourse.interior_point.symbolic import TooDenseError
from h2decomp.solve.recourse.interior_point.whole_problem import Iterate, WholeProblem
from h2decomp.solve.recourse.simplex import LpRecourse

# Solutions are kept for the final accounts, up to this many numbers on a rank: 800 MB.
_MOST_KEPT_VALUES = 100_000_000
# The border of the Newton equations is dense in the design.
_MOST_DESIGN_VARIABLES = 200


class InteriorPointRecourse(LpRecourse):
    is_expensive = can_seed = True

    def __init__(
        self, program_of: Callable[[int], LinearProgram], names: Sequence[str], first: FirstStage
    ) -> None:
        super().__init__(program_of, names, first.cost)
        self._is_exact = False
        self._notes: list[str] = []
        self._typical_design = np.where(first.start != 0, first.start, first.typical)
        self._keys: dict[int, bytes] = {}
        self._forms: dict[bytes, StandardForm | None] = {}
        self._solved: dict[int, tuple[Floats, Priced]] = {}

    def cut(self, scenario: int, design: Floats) -> Cut:
        return self.cuts([scenario], design)[0]

    def cuts(self, scenarios: Sequence[int], design: Floats) -> list[Cut]:
        return [priced.cut for priced in self._price(scenarios, design)]

    def solve(
        self, scenario: int, design: Floats, at_vertex: bool = True
    ) -> tuple[Cut, Floats | None]:
        [priced] = self._price([scenario], design)
        if priced.values is None:
            return priced.cut, None
        values, size = priced.values.copy(), len(design)
        program = self.program_of(scenario)
        if at_vertex and not priced.is_vertex:
            stage = self.stage_of(scenario)
            vertex = vertex_near(stage.at(stage.limits(design)), values[size:] / stage.units)
            if vertex is None:
                return super().solve(scenario, design)
            values[size:] = vertex * stage.units
        cost = program.cost @ values + program.offset - self.design_cost @ design
        return replace(priced.cut, cost=float(cost)), values

    def adopt(self, scenario: int, design: Floats, cut: Cut, values: Floats) -> None:
        if not self._is_exact:
            self._keep(scenario, design, Priced(cut, values))

    def solutions(self) -> dict[int, Priced]:
        """The solution that was kept last of each scenario."""
        return {scenario: priced for scenario, (_, priced) in self._solved.items()}

    def tolerance(self) -> float:
        return 0.0 if self._is_exact else ACCEPTED_GAP

    def notes(self) -> list[str]:
        return list(dict.fromkeys(self._notes))

    def become_exact(self) -> None:
        self._is_exact = True
        self._solved.clear()
        self._notes.append(
            "Simplex took over from the interior point, which cannot reach so small a gap."
        )

    def seed(
        self,
        problem: TwoStageProblem,
        numbers: Sequence[int],
        should_stop: Callable[[], bool],
        settle: Callable[[Floats], Floats],
    ) -> Seed | None:
        first, ranks = problem.first_stage, problem.ranks
        if len(first.names) > _MOST_DESIGN_VARIABLES or (first.lower == first.upper).all():
            return None
        groups = ranks.together(lambda: self._coupled_forms(problem, numbers))
        if any(ranks.gather_all(groups is None)) or groups is None:
            return None
        firsts = [
            form.block(_bounded(self._without_design_cost(numbers[held[0]]), first))
            for form, held in groups
        ]
        scales = ranks.concatenate([block.cost_scale for block in firsts if block.cost.any()])
        cost_scale = typical_magnitude(np.array(scales or first.cost * first.typical))

        def blocks_of(group: tuple[StandardForm, list[int]]) -> dict[int, Block]:
            form, held = group
            programs = {at: _bounded(self._without_design_cost(numbers[at]), first) for at in held}
            return {at: form.block(program, cost_scale) for at, program in programs.items()}

        blocks = ranks.each(blocks_of, groups)
        whole = WholeProblem(problem, blocks, cost_scale)
        ranks.together(whole.build)
        if (iterate := whole.solve(should_stop)) is None:
            self._notes.append(
                "The interior point stalled on the whole problem, so Benders took over."
            )
            return None
        held = {at: block for group in blocks for at, block in group.items()}
        design = settle(iterate.design)
        return self._seed_from(problem, numbers, held, iterate, design)

    def _seed_from(
        self,
        problem: TwoStageProblem,
        numbers: Sequence[int],
        blocks: dict[int, Block],
        iterate: Iterate,
        design: Floats,
    ) -> Seed:
        """Make the iterate's cuts, and keep each point that solves its scenario at the design."""

        def row(at: int) -> list[float]:
            block, (primal, duals) = blocks[at], iterate.points[at]
            if priced := optimality_cut(block, design, self._size_of(design), primal, duals):
                self._keep(numbers[at], design, self._completed(numbers[at], block, design, priced))
            constant, slope = dual_bound(block, duals) or (np.nan, np.zeros_like(design))
            return [iterate.tail_shares[at], constant, *slope]

        with np.errstate(all="ignore"):
            rows = problem.gather(np.array(problem.ranks.each(row, problem.held)))
        cuts = Cuts(rows[:, 1] + rows[:, 2:] @ design, rows[:, 1], rows[:, 2:])
        return Seed(design, cuts, tail_shares=rows[:, 0])

    def _coupled_forms(
        self, problem: TwoStageProblem, numbers: Sequence[int]
    ) -> list[tuple[StandardForm, list[int]]] | None:
        """Each pack's scenarios with their form, or `None` if one fills in too much."""
        groups, phase_of = [], problem.risk.phase_of
        for held in _grouped(problem.held, lambda at: (self._key(numbers[at]), int(phase_of(at)))):
            program = _bounded(self.program_of(numbers[held[0]]), problem.first_stage)
            costs = None
            if problem.risk.tail_weight:
                costs = np.any(
                    [self._without_design_cost(numbers[at]).cost != 0 for at in held], axis=0
                )
            try:
                own_phase = [held[0] in phase for phase in problem.phases]
                form = StandardForm(program, self._typical_design, True, costs, own_phase)
            except TooDenseError:
                return None
            groups += [(form, pack) for pack in _packs(held)]
        return groups

    def _price(self, scenarios: Sequence[int], design: Floats) -> list[Priced]:
        found = {
            at: self._solved[at][1]
            for at in scenarios
            if at in self._solved and np.array_equal(self._solved[at][0], design)
        }
        wanted = [at for at in scenarios if at not in found]
        for group in [] if self._is_exact else _grouped(wanted, self._key):
            if (form := self.form_of(group[0])) is None:
                continue
            for pack in _packs(group):
                blocks = [form.block(self._without_design_cost(at)) for at in pack]
                answers = fixed_design.price(blocks, design, self._size_of(design))
                for at, block, priced in zip(pack, blocks, answers, strict=True):
                    if priced:
                        found[at] = self._completed(at, block, design, priced)
        for at in wanted:
            if at not in found:
                found[at] = Priced(*super().solve(at, design), is_vertex=True)
                if not self._is_exact and found[at].values is not None:
                    self._notes.append(
                        "Simplex took over in some scenarios, where the interior point stalled."
                    )
            self._keep(at, design, found[at])
        return [found[at] for at in scenarios]

    def form_of(self, scenario: int) -> StandardForm | None:
        """The form for a fixed design, or `None` if its factor fills in too much."""
        if (key := self._key(scenario)) not in self._forms:
            try:
                self._forms[key] = StandardForm(self.program_of(scenario), self._typical_design)
            except TooDenseError:
                self._forms[key] = None
        return self._forms[key]

    def _key(self, scenario: int) -> bytes:
        if scenario not in self._keys:
            self._keys[scenario] = pattern_key(self.program_of(scenario), len(self.design_cost))
        return self._keys[scenario]

    def _without_design_cost(self, scenario: int) -> LinearProgram:
        program = self.program_of(scenario)
        cost = program.cost.copy()
        cost[: len(self.design_cost)] -= self.design_cost
        return replace(program, cost=cost)

    def _size_of(self, design: Floats) -> float:
        return float(np.abs(self.design_cost) @ np.abs(design))

    def _completed(self, scenario: int, block: Block, design: Floats, priced: Priced) -> Priced:
        """Fill in the design, and the variables that were substituted out."""
        if priced.values is not None:
            priced.values[: len(design)] = design
            block.form.removed.restore(self.program_of(scenario), priced.values)
        return priced

    def _keep(self, scenario: int, design: Floats, priced: Priced) -> None:
        self._solved.pop(scenario, None)
        most = _MOST_KEPT_VALUES // (1 if priced.values is None else len(priced.values))
        if len(self._solved) > max(most, 4 * LANES):
            del self._solved[next(iter(self._solved))]
        self._solved[scenario] = design.copy(), priced


def _bounded(program: LinearProgram, first: FirstStage) -> LinearProgram:
    """With the first stage's bounds, which may have changed. A fixed decision needs none."""
    is_fixed = first.lower == first.upper
    return program.with_design_bounds(
        np.where(is_fixed, -np.inf, first.lower), np.where(is_fixed, np.inf, first.upper)
    )


def _grouped(scenarios: Iterable[int], key: Callable[[int], Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for scenario in scenarios:
        groups[key(scenario)].append(scenario)
    return list(groups.values())


def _packs(scenarios: list[int]) -> Iterator[list[int]]:
    rest = iter(scenarios)
    return iter(lambda: list(islice(rest, LANES)), [])


def is_compiled() -> bool:
    """Whether an earlier run has left the compiled loops on disk."""
    folder = newton.advance.stats.cache_path  # type: ignore[attr-defined]
    return folder is not None and any(Path(folder).glob("newton.expand*"))
