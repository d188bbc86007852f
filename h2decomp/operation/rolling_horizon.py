"""Rolling-horizon dispatch: a year is compiled into one matrix, and solved window by window.

Each window takes the constraints that end in it, with earlier hours fixed at their dispatch, so
every component's state carries over. A monthly or yearly constraint must hold for the hours so far.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats, Ints
from h2decomp.operation.window_solver import WindowSolver
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components.slack_variables import PENALTY_WEIGHTS
from h2decomp.plant.components.unit_commitment import AS_LINEAR, IDLE
from h2decomp.plant.contracts import highest_shortfall_cost
from h2decomp.plant.plant import Plant
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.solve.highs import LinearProgram
from h2decomp.solve.lp_recourse import SecondStage
from h2decomp.study.schema import Study

JUST_BELOW = 0.99
"""A share of a price, so that keeping stock never ties with using it."""


@dataclass(frozen=True)
class TerminalValue:
    """The terminal value of a stock: a piecewise linear function of its level at a window's end."""

    series: str
    widths_mwh: Floats
    per_mwh: Floats
    least_mwh: float = 0.0
    """The level at which the first segment starts."""
    summed_from: int | None = None
    """If given, the level is the sum of the series from this hour on."""


TerminalValueRule = Callable[[range, float], list[TerminalValue]]
"""Maps a window's hours, and the hydrogen stock at its start, to its terminal values."""


def slack_penalty_per_mwh(study: Study) -> float:
    """The penalty on slack variables. It is far above any real price, and uses no hourly data."""
    return 10 * (highest_shortfall_cost(study) + 3000)


class RollingHorizon:
    def __init__(
        self, plant: Plant, number: int, design: Floats, programs: ScenarioPrograms | None = None
    ) -> None:
        """Give all scenarios of a plant the same `programs`, so that its model is built once."""
        self._plant, self._scenario = plant, (scenario := plant.scenarios.held[number])
        self._name, self._sizes = plant.scenarios.names[number], plant.by_key(design)
        self.solver = WindowSolver()
        programs = programs or ScenarioPrograms(plant)
        template = programs.template_of(number)
        programs.release(number)
        stage = SecondStage(self._name, template.program(scenario), plant.first_stage().cost)
        self._columns = {name: at - len(design) for name, at in template.columns.items()}
        self._fixed_cost = float(stage.design_cost @ design) + stage.offset
        self._program = stage.at(stage.limits(design))
        self._rows = self._program.matrix.tocsr()
        self._hour_of = np.full(len(self._program.cost), -1)
        for columns in self._columns.values():
            if len(columns) == scenario.hours:
                self._hour_of[columns] = np.arange(scenario.hours)
        hours, starts = self._hour_of[self._rows.indices], self._rows.indptr[:-1]
        self._last = np.maximum.reduceat(hours, starts)
        first = np.minimum.reduceat(np.where(hours < 0, scenario.hours, hours), starts)
        self._due = np.where(template.spans_hours[stage.kept_rows], first, self._last)

    def run(
        self, rule: TerminalValueRule, is_linear: bool, window_hours: int, step_hours: int
    ) -> tuple[float, Dispatch]:
        """Return the yearly cost and the hourly dispatch. `is_linear` turns unit commitment off."""
        program, hours = self._linear() if is_linear else self._program, self._scenario.hours
        cost, solver = program.cost / self._scenario.repeats_a_year, self.solver
        for name in self._columns.keys() & PENALTY_WEIGHTS.keys():
            cost[self._columns[name]] += PENALTY_WEIGHTS[name] * slack_penalty_per_mwh(
                self._plant.study
            )
        program, true_cost, done = replace(program, cost=cost), program.cost, np.zeros(len(cost))
        stock_mwh = self._plant.study.storage.initial_share * self._sizes["storage_mwh"]
        for first in range(0, hours, step_hours):
            self._plant.ranks.heed_alarm()
            window = range(first, min(first + window_hours, hours))
            is_last = window.stop == hours
            part, columns = self._window_program(program, window, done)
            for end in () if is_last else rule(window, stock_mwh):
                since = window[-1] if end.summed_from is None else end.summed_from
                summed = self._columns[end.series][since : window.stop]
                places = columns.searchsorted(summed[max(first - since, 0) :])
                part = _with_terminal_value(part, places, float(done[summed].sum()), end)
            what = f"hours {first + 1} to {window.stop} of {self._name}"
            values = solver.solve(part, self._allowed_gap(window), what)[: len(columns)]
            hour_of = self._hour_of[columns]
            is_kept = ((hour_of >= 0) & (hour_of < first + step_hours)) | is_last
            done[columns[is_kept]] = values[is_kept]
            if is_last:
                break
            stock_mwh = float(done[self._columns["stock_mwh"][first + step_hours - 1]])
        dispatch = {name: _hourly(done[at], hours) for name, at in self._columns.items()}
        return float(true_cost @ done) + self._fixed_cost, dispatch

    def _linear(self) -> LinearProgram:
        program = self._program
        if not self._plant.study.operation.states:
            return program
        cost, lower, upper = program.cost.copy(), program.lower.copy(), program.upper.copy()
        for name, bounds in AS_LINEAR.items():
            lower[self._columns[name]], upper[self._columns[name]] = bounds
        cost[self._columns[IDLE]] = 0.0
        return replace(program, cost=cost, lower=lower, upper=upper)

    def _window_program(
        self, program: LinearProgram, window: range, done: Floats
    ) -> tuple[LinearProgram, Ints]:
        hour_of = self._hour_of
        columns = np.flatnonzero(
            ((hour_of >= window.start) & (hour_of < window.stop)) | (hour_of < 0)
        )
        rows = np.flatnonzero((self._due < window.stop) & (self._last >= window.start))
        matrix = self._rows[rows]
        taken = matrix @ done
        part = LinearProgram(
            cost=program.cost[columns],
            offset=0.0,
            lower=program.lower[columns],
            upper=program.upper[columns],
            is_integer=program.is_integer[columns],
            matrix=matrix[:, columns].tocsc(),
            row_lower=program.row_lower[rows] - taken,
            row_upper=program.row_upper[rows] - taken,
        )
        return part, columns

    def _allowed_gap(self, window: range) -> float:
        plant, sizes = self._plant, self._sizes
        equipment = sum(one.yearly_cost * sizes[one.key] for one in plant.decisions if one.capital)
        prices = np.abs(self._scenario.price_per_mwh[window.start : window.stop]).clip(1)
        cost = equipment * len(window) / HOURS_A_YEAR + sizes["electrolyser_mw"] * prices.sum()
        return plant.study.operation.gap * float(cost)


def _with_terminal_value(
    part: LinearProgram, places: Ints, earlier_mwh: float, end: TerminalValue
) -> LinearProgram:
    """Add a terminal value to a window: one row that splits the last stock into priced segments."""
    count, none = len(end.widths_mwh), np.zeros(len(end.widths_mwh))
    split = np.append(np.zeros(len(part.cost)), np.ones(count))
    split[places] = -1.0
    wider = scipy.sparse.hstack([part.matrix, scipy.sparse.csc_array((len(part.row_lower), count))])
    return LinearProgram(
        cost=np.append(part.cost, -end.per_mwh),
        offset=0.0,
        lower=np.append(part.lower, none),
        upper=np.append(part.upper, end.widths_mwh),
        is_integer=np.append(part.is_integer, none > 0),
        matrix=scipy.sparse.vstack([wider, scipy.sparse.csc_array(split[None])], format="csc"),
        row_lower=np.append(part.row_lower, earlier_mwh - end.least_mwh),
        row_upper=np.append(part.row_upper, earlier_mwh - end.least_mwh),
    )


def _hourly(values: Any, hours: int) -> Floats:
    """Pad a variable to an hourly series. A yearly amount is put in the last hour."""
    return np.append(np.zeros(hours - len(values)), values)
