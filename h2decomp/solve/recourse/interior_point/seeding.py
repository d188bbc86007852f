"""Solving the whole problem for a seed: its set-up, its checkpoints, and the certificate."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.progress_line import show_or_log_progress
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.presolve import shape_key
from h2decomp.solve.lp.scaling import typical_magnitude
from h2decomp.solve.problem import Cuts, Seed, SeedRequest, TwoStageProblem
from h2decomp.solve.recourse.interior_point.certificate import Priced, dual_bound, optimality_cut
from h2decomp.solve.recourse.interior_point.parts import Parts, parts_of
from h2decomp.solve.recourse.interior_point.preparing import Family, first_stage_program, grouped
from h2decomp.solve.recourse.interior_point.standard_form import Point, StandardForm
from h2decomp.solve.recourse.interior_point.symbolic import TooDenseError
from h2decomp.solve.recourse.interior_point.system import Group
from h2decomp.solve.recourse.interior_point.whole_problem import Standing, WholeProblem
from h2decomp.solve.runtime.threads import on_threads

# An iterate with a larger gap would not save Benders a step. After a stop, one with a gap below the
# second is still likely to be a better plan than the first guess.
_USEFUL_GAP, _GAP_OF_A_PLAN = 1e-2, 0.3
SECONDS_BETWEEN_CHECKPOINTS = 60.0

TOO_DENSE = "Simplex took over, because the second stage is too dense for the interior point."
_STALLED = "The interior point stalled on the whole problem, so Benders took over."


class Seeding:
    """All ranks use it together. `program_of` leaves out the design's own cost."""

    def __init__(
        self,
        problem: TwoStageProblem,
        program_of: Callable[[int], LinearProgram],
        request: SeedRequest,
        typical_design: Floats,
        most_products: float,
    ) -> None:
        self._problem, self._program_of, self._request = problem, program_of, request
        self._typical_design, self._most_products = typical_design, most_products
        self._scenarios: list[int] = []
        self._families: list[Family] = []
        self._whole: WholeProblem
        self._is_stopped, self._saved_at = False, time.perf_counter()
        self.notes: list[str] = []
        self.solutions: dict[int, Priced] = {}
        """Of each held scenario that the last iterate solves at the seed's design."""

    def run(self) -> Seed | None:
        problem, ranks = self._problem, self._problem.ranks
        forms = ranks.together(self._forms)
        if any(ranks.gather_all(forms is None)) or forms is None:
            self.notes.append(TOO_DENSE)
            return None
        first, families = problem.first_stage, self._families
        scales = [
            form.cost_scale_of(one.reduced[0])
            for (form, _), one in zip(forms, families, strict=True)
        ]
        known = ranks.concatenate(list(filter(None, scales)))
        cost_scale = typical_magnitude(np.array(known or first.cost * first.typical))
        groups = ranks.together(lambda: self._groups(forms, cost_scale))
        self._whole = whole = WholeProblem(problem, groups, self._scenarios)
        stored = self._stored()
        ranks.together(lambda: whole.build(stored))
        end = whole.solve(self._report)
        if not self._is_stopped:
            self._request.keep({})
        if end is None or end.gap > (_GAP_OF_A_PLAN if self._is_stopped else _USEFUL_GAP):
            self.notes += [] if self._is_stopped else [_STALLED]
            return None
        design = self._request.settle(whole.decisions[: len(first.names)])
        rows = problem.gather(ranks.together(lambda: self._certify(design)), self._scenarios)
        cuts = Cuts(rows[:, 1] + rows[:, 2:] @ design, rows[:, 1], rows[:, 2:])
        return Seed(design, cuts, tail_shares=rows[:, 0])

    def _forms(self) -> list[tuple[StandardForm, Parts]] | None:
        problem, held, forms = self._problem, self._problem.held, []
        programs, size = on_threads(self._program_of, held), len(problem.first_stage.names)
        phases = [int(problem.risk.phase_of(at)) for at in held]
        keys = (shape_key(one, size) for one in programs)
        for group in grouped(zip(keys, phases, strict=True)):
            self._scenarios += [held[at] for at in group]
            self._families.append(family := Family.of([programs[at] for at in group], size))
            own_phase = [at == phases[group[0]] for at in range(problem.risk.phase_count)]
            try:
                forms.append(
                    family.analysed(
                        self._typical_design,
                        self._most_products,
                        own_phase if problem.risk.tail_weight else None,
                    )
                )
            except TooDenseError:
                return None
        return forms

    def _groups(self, forms: list[tuple[StandardForm, Parts]], cost_scale: float) -> list[Group]:
        program = first_stage_program(self._problem.first_stage, self._families)
        own = StandardForm([program], np.zeros(0, dtype=np.int64), self._typical_design)
        groups = [
            Group(parts, family.blocks(form, cost_scale))
            for (form, parts), family in zip(forms, self._families, strict=True)
        ]
        self._presolves = [one.presolve for one in self._families for _ in one.programs]
        self._families.clear()
        return [*groups, Group(parts_of(own, 1, np.inf), [own.block(program, cost_scale)])]

    def _report(self, iteration: int, now: Standing) -> bool:
        """Show the progress, save the iterate now and then, and say whether to stop."""
        ranks, request = self._problem.ranks, self._request
        # This is no proven gap, so it is not called one.
        show_or_log_progress(f"interior point: step {iteration}, distance to go {now.gap:.0e}")
        is_due = time.perf_counter() - self._saved_at > SECONDS_BETWEEN_CHECKPOINTS
        is_stopped, is_due = ranks.max_all(np.array([request.should_stop(), is_due], dtype=float))
        self._is_stopped = bool(is_stopped)
        if (is_stopped or is_due) and iteration and request.is_kept:
            request.keep(self._arrays())
            self._saved_at = time.perf_counter()
        return self._is_stopped

    def _names(self) -> list[str]:
        """A stored point is used only for the same variables and constraints."""
        blocks, numbers = self._whole.blocks, [*self._scenarios, "design"]
        return [f"{at}_{one.form.signature}" for at, one in zip(numbers, blocks, strict=True)]

    def _arrays(self) -> dict[str, Any]:
        """The iterate in the problem's own units, so that any number of ranks can go on from it."""
        whole, ranks = self._whole, self._problem.ranks

        def array(at: int) -> Any:
            return (np.concatenate(whole.point(at)) * whole.blocks[at].units).astype(np.float32)

        own = dict(zip(self._names(), on_threads(array, range(len(whole.blocks))), strict=True))
        shares = ranks.gather(own, 0)
        return {"decisions": whole.decisions} | {k: v for one in shares for k, v in one.items()}

    def _stored(self) -> tuple[Floats, list[Point]] | None:
        arrays, names = self._request.stored, self._names()
        if not all(self._problem.ranks.gather_all(all(name in arrays for name in names))):
            if arrays:
                self.notes.append(
                    "The stored iterate does not fit, so the interior point began anew."
                )
            return None
        points = [
            Point(*np.split(arrays[name] / one.units, np.cumsum([len(one.cost), len(one.right)])))
            for name, one in zip(names, self._whole.blocks, strict=True)
        ]
        return arrays["decisions"], points

    @np.errstate(all="ignore")
    def _certify(self, design: Floats) -> Floats:
        """Each scenario's share in the tail and its cut. Its solution is kept if it is optimal."""
        whole, first = self._whole, self._problem.first_stage
        weights, tail_shares = whole.risk_weights()
        rows, unfinished = np.full((len(self._scenarios), 2 + len(design)), np.nan), {}
        design_cost = float(np.abs(first.cost) @ np.abs(design))

        def keep(at: int, primal: Floats, duals: Floats, bound: tuple[float, Floats]) -> bool:
            scenario = self._scenarios[at]
            priced = optimality_cut(whole.blocks[at], design, design_cost, primal, duals, bound)
            if priced is None:
                return False
            program, presolve = self._program_of(scenario), self._presolves[at]
            if priced := priced.restored(presolve, program, design, first.typical):
                self.solutions[scenario] = priced
            return priced is not None

        def certify(at: int) -> None:
            point = whole.point(at)
            with np.errstate(all="ignore"):
                duals = point.dual / weights[at]
                bound = dual_bound(whole.blocks[at], duals)
                constant, slope = bound or (np.nan, np.zeros_like(design))
                rows[at] = [tail_shares[at], constant, *slope]
                if bound and not keep(at, point.primal, duals, bound):
                    unfinished[at] = duals, bound

        on_threads(certify, range(len(rows)))
        if unfinished and not self._is_stopped:
            whole.finish(
                design, list(unfinished), lambda at, point: keep(at, point.primal, *unfinished[at])
            )
        return rows
