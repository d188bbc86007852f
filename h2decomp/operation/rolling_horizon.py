"""Rolling-horizon dispatch: a year is solved window by window, each with its terminal values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.progress_line import show_progress
from h2decomp.operation.window_solver import WindowSolver
from h2decomp.operation.year_program import YearProgram
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.solve.lp.highs import LinearProgram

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


class RollingHorizon:
    def __init__(
        self, plant: Plant, number: int, design: Floats, programs: ScenarioPrograms | None = None
    ) -> None:
        """Give all scenarios of a plant the same `programs`, so that its model is built once."""
        self._plant, self._sizes = plant, plant.by_key(design)
        self.linear = YearProgram(plant, number, design, programs)
        self.solver = WindowSolver()

    def run(
        self,
        rule: TerminalValueRule,
        is_linear: bool,
        window_hours: int,
        step_hours: int,
        title: str = "",
        schedule_mwh: Floats | None = None,
    ) -> tuple[float, Dispatch]:
        """Return the yearly cost and the hourly dispatch. `is_linear` turns unit commitment off.

        A run that has a `title` shows its progress under it. One that has a schedule of hourly
        changes in stock follows it.
        """
        study, year = self._plant.study, self.linear
        if schedule_mwh is not None:
            year = year.following(schedule_mwh)
        if study.operation.states and not is_linear:
            year = year.with_unit_commitment()
        hours, done = year.scenario.hours, np.zeros(len(year.cost))
        stock_mwh = study.storage.initial_share * self._sizes["storage_mwh"]
        for first in range(0, hours, step_hours):
            self._plant.ranks.heed_alarm()
            window = range(first, min(first + window_hours, hours))
            is_last = window.stop == hours
            part, columns = year.window(window, done)
            for end in () if is_last else rule(window, stock_mwh):
                since = window[-1] if end.summed_from is None else end.summed_from
                summed = year.columns[end.series][since : window.stop]
                places = columns.searchsorted(summed[max(first - since, 0) :])
                part = _with_terminal_value(part, places, float(done[summed].sum()), end)
            what = f"hours {first + 1} to {window.stop} of {year.name}"
            values = self.solver.solve(part, self._allowed_gap(window), what)[: len(columns)]
            hour_of = year.hour_of[columns]
            is_kept = ((hour_of >= 0) & (hour_of < first + step_hours)) | is_last
            done[columns[is_kept]] = values[is_kept]
            if title and self._plant.ranks.is_root:
                show_progress(f"{title}: {window.stop / hours:4.0%}")
            if is_last:
                break
            stock_mwh = float(done[year.columns["stock_mwh"][first + step_hours - 1]])
        return year.outcome(done)

    def _allowed_gap(self, window: range) -> float:
        plant, sizes = self._plant, self._sizes
        equipment = sum(one.yearly_cost * sizes[one.key] for one in plant.decisions if one.capital)
        prices = np.abs(self.linear.scenario.price_per_mwh[window.start : window.stop]).clip(1)
        cost = equipment * len(window) / HOURS_A_YEAR + sizes["electrolyser_mw"] * prices.sum()
        return plant.study.operation.gap * float(cost)


def _with_terminal_value(
    part: LinearProgram, places: Ints, earlier_mwh: float, end: TerminalValue
) -> LinearProgram:
    """Add a terminal value to a window: one row that splits the last stock into priced segments."""
    old, none = part.matrix, np.zeros(len(end.widths_mwh))
    height, width = old.shape
    # The new row's entries go at the ends of their columns.
    ends = np.append(old.indptr[places + 1], np.full(len(none), old.nnz))
    counts = np.append(np.diff(old.indptr), np.ones(len(none), dtype=np.int32))
    counts[places] += 1
    entries = np.insert(old.data, ends, np.append(np.full(len(places), -1.0), none + 1))
    compressed = entries, np.insert(old.indices, ends, height), np.append(0, np.cumsum(counts))
    return LinearProgram(
        cost=np.append(part.cost, -end.per_mwh),
        offset=0.0,
        lower=np.append(part.lower, none),
        upper=np.append(part.upper, end.widths_mwh),
        is_integer=np.append(part.is_integer, none > 0),
        matrix=scipy.sparse.csc_array(compressed, (height + 1, width + len(none))),
        row_lower=np.append(part.row_lower, earlier_mwh - end.least_mwh),
        row_upper=np.append(part.row_upper, earlier_mwh - end.least_mwh),
    )
