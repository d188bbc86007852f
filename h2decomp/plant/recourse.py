"""Choosing how the plant's subproblems are solved: by the storage kernel, or as Pyomo's LP."""

from collections.abc import Callable
from typing import Protocol

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.notes import logger
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.solve.problem import Delegate, Recourse
from h2decomp.solve.recourse.choice import lp_recourse
from h2decomp.study.schema import RecourseChoice


class Dispatcher(Protocol):
    name: str

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch] | None:
        """The yearly cost and the hours that give it; `None` if the design cannot be run."""


class PlantRecourse(Recourse, Dispatcher, Protocol): ...


class PlantLp(Delegate):
    name = "lp"

    def __init__(self, plant: Plant, note: Callable[[str], None]) -> None:
        """All ranks must build it together."""
        scenarios, ranks = plant.scenarios, plant.ranks
        self.programs = ScenarioPrograms(plant)
        ranks.each(self.programs.template_of, scenarios.held)
        self._lp = lp_recourse(
            self.programs.program_of,
            scenarios.names,
            plant.first_stage(),
            plant.study.solver.chosen_lp_algorithm,
            ranks,
            note,
        )
        super().__init__(self._lp)

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch] | None:
        return self._dispatch(scenario, design, at_vertex=True)

    def central_dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch] | None:
        """A quicker one of the same cost, which may blend several equally good dispatches."""
        return self._dispatch(scenario, design, at_vertex=False)

    def _dispatch(
        self, scenario: int, design: Floats, at_vertex: bool
    ) -> tuple[float, Dispatch] | None:
        cut, values = self._lp.solve(scenario, design, at_vertex)
        if values is None:
            return None
        columns = self.programs.template_of(scenario).columns
        return cut.cost, {name: values[at] for name, at in columns.items()}


def kernel_obstacle(plant: Plant) -> str | None:
    """Why the kernel would not be exact for this plant, if it would not."""
    return next(filter(None, (part.kernel_obstacle() for part in plant.components)), None)


def look_ahead_obstacle(plant: Plant) -> str | None:
    """Why the kernel's hourly costs cannot value this plant's stock, if they cannot."""
    return next(filter(None, (part.look_ahead_obstacle() for part in plant.components)), None)


def make_recourse(
    plant: Plant, choice: RecourseChoice, note: Callable[[str], None]
) -> PlantRecourse:
    """Build the recourse that `choice` asks for. All ranks must call this together."""
    obstacle = kernel_obstacle(plant)
    if obstacle and choice == "kernel":
        raise InputError(f"solver.recourse: {obstacle}. Use --recourse auto.")
    if obstacle and choice == "auto":
        note(f"Using the LP recourse: {obstacle}.")
    if obstacle or choice == "lp":
        return PlantLp(plant, note)
    from h2decomp.plant.kernel.recourse import PlantKernel

    kernel = plant.ranks.together(lambda: PlantKernel(plant))
    # The root fills the cache of compiled code, so that the others only read it.
    if not plant.ranks.on_root(kernel.is_cached):
        if plant.ranks.is_root:
            logger.info("Compiling the kernel, for this and later runs.")
        plant.ranks.on_root(kernel.compile)
    plant.ranks.together(kernel.compile)
    return kernel
