"""The LP recourse by interior point. Simplex takes over any scenario on which it stalls."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.presolve import shape_key
from h2decomp.solve.problem import Cut, FirstStage, Seed, SeedRequest, TwoStageProblem
from h2decomp.solve.recourse.interior_point import fixed_design, newton
from h2decomp.solve.recourse.interior_point.certificate import ACCEPTED_GAP, Priced
from h2decomp.solve.recourse.interior_point.crossover import vertex_near
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.parts import Parts
from h2decomp.solve.recourse.interior_point.preparing import Family, grouped
from h2decomp.solve.recourse.interior_point.seeding import TOO_DENSE, Seeding
from h2decomp.solve.recourse.interior_point.standard_form import StandardForm, form_key
from h2decomp.solve.recourse.interior_point.symbolic import TooDenseError
from h2decomp.solve.recourse.interior_point.system import Group
from h2decomp.solve.recourse.simplex import LpRecourse
from h2decomp.solve.runtime.threads import on_threads, watched

# Solutions are kept for the final accounts, up to this many numbers on a rank: 800 MB.
_MOST_KEPT_VALUES = 100_000_000
# Scenarios with so many entries in all are priced together, which takes some 600 MB.
_ENTRIES_AT_ONCE, _MOST_AT_ONCE = 8_000_000, 64
_FORMS_KEPT = 8
_STALLED = "Simplex took over in some scenarios, where the interior point stalled."


class InteriorPointRecourse(LpRecourse):
    is_expensive = can_seed = True

    def __init__(
        self,
        program_of: Callable[[int], LinearProgram],
        names: Sequence[str],
        first: FirstStage,
        most_products: float = np.inf,
    ) -> None:
        """Simplex takes scenarios whose factorisation needs more than `most_products`."""
        super().__init__(program_of, names, first.cost)
        self._most_products, self._typical_steps = most_products, first.typical
        self._is_exact = False
        self._notes: list[str] = []
        self._typical_design = np.where(first.start != 0, first.start, first.typical)
        self._patterns: dict[bytes, Any] = {}
        self._forms: dict[bytes, tuple[StandardForm, Parts] | None] = {}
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
        self, problem: TwoStageProblem, numbers: Sequence[int], request: SeedRequest
    ) -> Seed | None:
        if (problem.first_stage.lower == problem.first_stage.upper).all():
            return None

        def program_of(at: int) -> LinearProgram:
            return self._without_design_cost(numbers[at])

        seeding = Seeding(problem, program_of, request, self._typical_design, self._most_products)
        seed = seeding.run()
        self._notes += seeding.notes
        for at, priced in sorted(seeding.solutions.items()):
            assert seed is not None
            self._keep(numbers[at], seed.design, priced)
        return seed

    def _price(self, scenarios: Sequence[int], design: Floats) -> list[Priced]:
        found = {
            at: self._solved[at][1]
            for at in scenarios
            if at in self._solved and np.array_equal(self._solved[at][0], design)
        }
        wanted = [at for at in scenarios if at not in found]
        for batch in self._batches(wanted):
            answers = {} if self._is_exact else self._by_interior_point(batch, design)
            for at in watched(batch):
                if (priced := answers.get(at)) is None:
                    priced = Priced(*super().solve(at, design), is_vertex=True)
                    if at in answers and priced.values is not None:
                        self._notes.append(_STALLED)
                found[at] = priced
                self._keep(at, design, priced)
        return [found[at] for at in scenarios]

    def _batches(self, scenarios: list[int]) -> list[list[int]]:
        """Of even size, in whole packs."""
        if not scenarios:
            return []
        most = min(_ENTRIES_AT_ONCE / (self.program_of(scenarios[0]).matrix.nnz + 1), _MOST_AT_ONCE)
        size = math.ceil(len(scenarios) / math.ceil(len(scenarios) / max(most, 1)))
        size += -size % LANES if size > 1 else 0
        return [scenarios[first : first + size] for first in range(0, len(scenarios), size)]

    def _by_interior_point(self, scenarios: list[int], design: Floats) -> dict[int, Priced | None]:
        """Scenarios that are too dense are left out, and those on which it stalls get `None`."""
        programs, found = on_threads(self._without_design_cost, scenarios), {}
        keys = [shape_key(one, len(design)) for one in programs]
        design_cost = float(np.abs(self.design_cost) @ np.abs(design))
        for group in grouped(keys):
            family, analysed = self.family_of([programs[at] for at in group], keys[group[0]])
            if analysed is None:
                self._notes.append(TOO_DENSE)
                continue
            form, parts = analysed
            answers = fixed_design.price(Group(parts, family.blocks(form)), design, design_cost)
            for at, priced in zip(group, answers, strict=True):
                found[scenarios[at]] = priced and priced.restored(
                    family.presolve, programs[at], design, self._typical_steps
                )
        return found

    def family_of(
        self, programs: list[LinearProgram], shape: bytes
    ) -> tuple[Family, tuple[StandardForm, Parts] | None]:
        """With its form for a fixed design, or `None` if that is too dense."""
        size, known = len(self.design_cost), self._patterns.get(shape)
        family = Family.of(programs, size, *([] if known is None else [known]))
        self._patterns[shape] = family.programs[0].matrix
        key = shape + form_key(family.reduced, size, family.presolve.columns)
        if key not in self._forms:
            for old in list(self._forms)[: 1 - _FORMS_KEPT]:
                del self._forms[old]
            try:
                self._forms[key] = family.analysed(self._typical_design, self._most_products)
            except TooDenseError:
                self._forms[key] = None
        return family, self._forms[key]

    def _without_design_cost(self, scenario: int) -> LinearProgram:
        program = self.program_of(scenario)
        cost = program.cost.copy()
        cost[: len(self.design_cost)] -= self.design_cost
        return replace(program, cost=cost)

    def _keep(self, scenario: int, design: Floats, priced: Priced) -> None:
        self._solved.pop(scenario, None)
        most = _MOST_KEPT_VALUES // (1 if priced.values is None else len(priced.values))
        if len(self._solved) > max(most, 4 * LANES):
            del self._solved[next(iter(self._solved))]
        self._solved[scenario] = design.copy(), priced


def is_compiled() -> bool:
    """Whether an earlier run has left the compiled loops on disk."""
    folder = newton.advance.stats.cache_path  # type: ignore[attr-defined]
    return folder is not None and any(Path(folder).glob("newton.expand*"))
