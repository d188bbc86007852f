"""A built plant's year as one matrix, from which the program of any window is cut.

Each window takes the constraints that end in it, with earlier hours fixed at their dispatch, so
every component's state carries over. A monthly or yearly constraint must hold for the hours so far.
"""

from copy import copy
from typing import Any, Self

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components import unit_commitment as states
from h2decomp.plant.components.slack_variables import PENALTY_WEIGHTS
from h2decomp.plant.components.unit_commitment_cuts import valid_inequalities
from h2decomp.plant.contracts import highest_shortfall_cost
from h2decomp.plant.plant import Plant
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.scenarios.scenario import Scenario
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.recourse.simplex import SecondStage
from h2decomp.study.schema import Study

_PENALTY_FACTOR = 10
_HIGH_PRICE_PER_MWH = 3000


def slack_penalty_per_mwh(study: Study) -> float:
    """The least penalty on slack variables. A window with extreme prices raises it."""
    return _PENALTY_FACTOR * (highest_shortfall_cost(study) + _HIGH_PRICE_PER_MWH)


class YearProgram:
    """A year's LP. `with_unit_commitment` gives a copy that is a MILP."""

    columns: dict[str, Ints]
    hour_of: Ints
    """The hour of each column, or -1 for an amount of the whole year."""
    cost: Floats
    """Over the scenario's own hours, and without the penalties on slack variables."""

    def __init__(
        self,
        plant: Plant,
        number: int,
        design: Floats,
        programs: ScenarioPrograms | None = None,
        numbers_of: Scenario | None = None,
    ) -> None:
        """Give all scenarios of a plant the same `programs`, so that its model is built once.

        With `numbers_of`, that year's numbers are put into the model of the scenario `number`.
        """
        self._plant, self.scenario = plant, (scenario := numbers_of or plant.scenarios.held[number])
        self.name, programs = plant.scenarios.names[number], programs or ScenarioPrograms(plant)
        template = programs.template_of(number)
        programs.release(number)
        stage = SecondStage(self.name, template.program(scenario), plant.first_stage().cost)
        self.columns = {name: at - len(design) for name, at in template.columns.items()}
        self._fixed_cost = float(stage.design_cost @ design) + stage.offset
        self._whole = whole = stage.at(stage.limits(design))
        self.cost = whole.cost / scenario.repeats_a_year
        self.hour_of = np.full(len(whole.cost), -1, np.int32)
        self._penalty_weights = np.zeros(len(whole.cost))
        for name, columns in self.columns.items():
            self._penalty_weights[columns] = PENALTY_WEIGHTS.get(name, 0)
            if len(columns) == scenario.hours:
                self.hour_of[columns] = np.arange(scenario.hours)
        self._is_flow = (self.hour_of >= 0) & ~whole.is_integer
        self._least_penalty = slack_penalty_per_mwh(plant.study)
        self._spans_hours = template.spans_hours[stage.kept_rows]
        self._set_rows(whole.matrix.tocsr(), whole.row_lower, whole.row_upper, self._spans_hours)
        self._upper = whole.upper
        self._is_used: Flags = np.ones(len(self.cost), dtype=bool)
        self._lower, self._is_integer = whole.lower.copy(), whole.is_integer.copy()
        if plant.study.operation.states:
            self._lower[self.columns[states.ON]] = 1.0
            self._is_integer[self.columns[states.ON]] = False
            for name in states.ZERO_IF_LINEAR:
                self._is_used[self.columns[name]] = False

    def with_unit_commitment(self) -> Self:
        plant, whole, new = self._plant, self._whole, copy(self)
        families = plant.component(states.UnitCommitment).rows()
        families += valid_inequalities(plant, self.scenario, self.columns)
        matrices, lower, upper = zip(*map(self._compiled, families), strict=True)
        matrix = scipy.sparse.vstack([self._matrix, *matrices], format="csr")
        new._set_rows(
            matrix,
            np.concatenate([self._row_lower, *lower]),
            np.concatenate([self._row_upper, *upper]),
            np.pad(self._spans_hours, (0, matrix.shape[0] - len(self._spans_hours))),
        )
        new._is_used = np.ones_like(self._is_used)
        new._lower, new._is_integer = whole.lower, whole.is_integer
        return new

    def without(self, name: str) -> Self:
        """A copy that lacks this variable, and every constraint that it is part of."""
        new, columns = copy(self), self.columns[name]
        kept = np.flatnonzero(np.diff(self._matrix[:, columns].indptr) == 0)
        sides = self._row_lower[kept], self._row_upper[kept]
        new._set_rows(self._matrix[kept], *sides, self._spans_hours[kept])
        new._is_used = self._is_used.copy()
        new._is_used[columns] = False
        return new

    def following(self, changes_mwh: Floats) -> Self:
        """A copy whose store changes by these amounts, wherever the plant can bring that about."""
        new, study = copy(self), self._plant.study
        new.cost, new._upper = self.cost.copy(), self._upper.copy()
        for name, mw in (
            ("charge_mw", changes_mwh / study.storage.charge_efficiency),
            ("discharge_mw", -changes_mwh * study.storage.discharge_efficiency),
        ):
            columns = self.columns[name]
            new._upper[columns] = mw.clip(0, self._upper[columns])
            # A reward below the cost of a shortfall, so that the demand still comes first.
            new.cost[columns] -= highest_shortfall_cost(study) / 2
        return new

    def settled_early(self) -> Self:
        """A copy in which a volume that is owed over a period holds for the hours so far."""
        new, is_long = copy(self), self._last - self._first > 1
        new._set_rows(self._matrix, self._row_lower, self._row_upper, self._spans_hours | is_long)
        return new

    def window(self, hours: range, done: Floats) -> tuple[LinearProgram, Ints]:
        """The program of these hours and its columns, given the values `done` before them."""
        if hours not in self._windows:
            hour_of = self.hour_of
            is_inside = ((hour_of >= hours.start) & (hour_of < hours.stop)) | (hour_of < 0)
            columns = np.flatnonzero(is_inside & self._is_used)
            rows = np.flatnonzero((self._due < hours.stop) & (self._last >= hours.start))
            matrix = self._matrix[rows]
            found = rows, columns, matrix, _only(matrix, columns)
            if len(self._windows) * len(hours) <= self.scenario.hours:  # overlaps would fill memory
                self._windows[hours] = found
        rows, columns, matrix, inside = self._windows.get(hours) or found
        taken = matrix @ done
        part = LinearProgram(
            cost=self._penalised_cost(columns),
            offset=0.0,
            lower=self._lower[columns],
            upper=self._upper[columns],
            is_integer=self._is_integer[columns],
            matrix=inside,
            row_lower=self._row_lower[rows] - taken,
            row_upper=self._row_upper[rows] - taken,
        )
        return part, columns

    def ties_windows(self, window_hours: int) -> bool:
        """Whether some constraint holds hours of two windows, or an amount of the whole year."""
        windows = self.hour_of[self._matrix.indices] // window_hours
        first = np.minimum.reduceat(windows, self._matrix.indptr[:-1])
        return bool((first != self._last // window_hours).any())

    def outcome(self, values: Floats) -> tuple[float, Dispatch]:
        """The yearly cost and the hourly series. A yearly amount is put in the last hour."""
        hours = self.scenario.hours
        dispatch = {
            name: np.pad(values[at], (hours - len(at), 0)) for name, at in self.columns.items()
        }
        return float(self._whole.cost @ values) + self._fixed_cost, dispatch

    def _penalised_cost(self, columns: Ints) -> Floats:
        """A slack must cost more than any flow of its window, or using it would be profitable."""
        cost = self.cost[columns]
        highest = np.abs(cost[self._is_flow[columns]]).max(initial=0.0)
        penalty = max(self._least_penalty, _PENALTY_FACTOR * float(highest))
        penalised: Floats = cost + penalty * self._penalty_weights[columns]
        return penalised

    def _set_rows(self, matrix: Any, lower: Floats, upper: Floats, spans_hours: Flags) -> None:
        self._matrix, self._row_lower, self._row_upper = matrix, lower, upper
        self._spans_hours = spans_hours
        self._windows: dict[range, tuple[Ints, Ints, Any, Any]] = {}
        hours, starts = self.hour_of[matrix.indices], matrix.indptr[:-1]
        self._last = np.maximum.reduceat(hours, starts)
        hourly = np.where(hours < 0, self.scenario.hours, hours)
        self._first = np.minimum.reduceat(hourly, starts)
        self._due = np.where(spans_hours, self._first, self._last)

    def _compiled(self, family: states.HourlyRows) -> tuple[Any, Floats, Floats]:
        hours = self.scenario.hours
        rows, columns, weights, known = [], [], [], np.zeros(hours)
        for lag, terms in enumerate((family.now, family.before)):
            for name, weight in terms.items():
                hourly = np.broadcast_to(weight, hours)
                rows.append(np.arange(lag, hours))
                columns.append(self.columns[name][: hours - lag])
                weights.append(hourly[lag:])
                known[0] += hourly[0] * states.BEFORE_THE_YEAR[name] if lag else 0.0
        places = np.concatenate(rows), np.concatenate(columns)
        matrix = scipy.sparse.csr_array((np.concatenate(weights), places), (hours, len(self.cost)))
        matrix.eliminate_zeros()
        kept = slice(None) if family.hours is None else np.flatnonzero(family.hours)
        return matrix[kept], family.lower - known[kept], family.upper - known[kept]


def _only(matrix: Any, columns: Ints) -> Any:
    """These sorted columns, compressed. SciPy's indexing would visit all columns of the year."""
    places = columns.searchsorted(matrix.indices).clip(max=len(columns) - 1)
    is_kept = columns[places] == matrix.indices
    starts = np.append(0, np.cumsum(is_kept))[matrix.indptr]
    shape = matrix.shape[0], len(columns)
    return scipy.sparse.csr_array((matrix.data[is_kept], places[is_kept], starts), shape).tocsc()
