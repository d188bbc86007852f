"""The hourly flows behind the accounts, one scenario after another."""

from dataclasses import dataclass

from h2decomp.common.arrays import Floats
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import Dispatcher, PlantLp
from h2decomp.solve.problem import SCENARIOS_A_CALL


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

    def of(self, number: int) -> Dispatched | None:
        """`None` if the design cannot be run in that scenario."""
        if self._lp is None or not self.tolerance:
            return self._completed(number, self.recourse.dispatch(number, self.design))
        if (at := number - self._held[0]) % SCENARIOS_A_CALL == 0:
            self._lp.cuts(self._held[at : at + SCENARIOS_A_CALL], self.design)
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
