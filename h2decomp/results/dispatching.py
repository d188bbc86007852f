"""The hourly flows behind the accounts, scenario by scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from h2decomp.common.arrays import Floats
from h2decomp.common.progress_line import tracked
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import Dispatcher, PlantLp
from h2decomp.scenarios.scenario import threads_for_hours
from h2decomp.solve.problem import SCENARIOS_A_CALL
from h2decomp.solve.runtime.threads import each_on_threads

T = TypeVar("T")
_TITLE = "Dispatching scenarios"
# The LP keeps their solutions or their bases, so that each dispatch is then quick.
_PRICED_AHEAD = 8 * SCENARIOS_A_CALL


@dataclass(frozen=True)
class Dispatched:
    cost: float
    """As the recourse gives it."""
    dispatch: Dispatch
    warnings: dict[str, float]


class Dispatches:
    """Takes the interior point's central solution where that will do, since a vertex is slow.

    A central solution blends all optimal dispatches. It adds up right, but may waste power where no
    vertex would. So the first warning of each kind is checked at a vertex.
    """

    def __init__(self, plant: Plant, recourse: Dispatcher, design: Floats, are_shown: bool) -> None:
        self.plant, self.recourse, self.design, self._are_shown = plant, recourse, design, are_shown
        self._lp = recourse if isinstance(recourse, PlantLp) else None
        self._held, self._confirmed = list(plant.scenarios.held), set[str]()

    @property
    def tolerance(self) -> float:
        return self._lp.tolerance() if self._lp else 0.0

    @property
    def notes(self) -> list[str]:
        return self._lp.notes() if self._lp else []

    def each(self, work: Callable[[int], T]) -> list[T]:
        """Map `work`, which calls `of`, over this rank's scenarios. All ranks call it together."""
        # The LP prices ahead on threads of its own, and a simulator has one model for all years.
        if self.recourse.name != "kernel":
            return self.plant.ranks.each(work, tracked(self._held, _TITLE))
        with threads_for_hours(self.plant.scenarios.hours):
            return each_on_threads(self.plant.ranks, work, self._held, _TITLE)

    def of(self, number: int) -> Dispatched | None:
        """`None` if the design cannot be run in that scenario."""
        if self._lp and (at := number - self._held[0]) % _PRICED_AHEAD == 0:
            self._lp.cuts(self._held[at : at + _PRICED_AHEAD], self.design)
        if self._lp is None or not self.tolerance:
            return self._completed(number, self.recourse.dispatch(number, self.design))
        if self._are_shown:
            return self._completed(number, self._lp.dispatch(number, self.design))
        central = self._completed(number, self._lp.central_dispatch(number, self.design))
        if central is None or _raised(central) <= self._confirmed:
            return central
        if vertex := self._completed(number, self._lp.dispatch(number, self.design)):
            self._confirmed |= _raised(vertex)
        return central if _raised(central) <= self._confirmed else vertex

    def _completed(self, number: int, solved: tuple[float, Dispatch] | None) -> Dispatched | None:
        if solved is None:
            return None
        plant = self.plant
        dispatch = plant.full_dispatch(self.design, plant.scenarios.held[number], solved[1])
        return Dispatched(solved[0], dispatch, plant.dispatch_warnings(self.design, dispatch))


def _raised(dispatched: Dispatched) -> set[str]:
    return {warning for warning, amount in dispatched.warnings.items() if amount}
