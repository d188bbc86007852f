"""Choosing how the plant's subproblems are solved: by the storage kernel, or as Pyomo's LP."""

from collections.abc import Callable
from typing import Any, Protocol

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.notes import logger
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components.electrolyser import MOST_KERNEL_SEGMENTS
from h2decomp.plant.plant import Plant
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.solve.lp_recourse import LpRecourse
from h2decomp.solve.problem import Recourse
from h2decomp.study.schema import RecourseChoice


class Dispatcher(Protocol):
    name: str

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch] | None:
        """The yearly cost and the hours that give it; `None` if the design cannot be run."""


class PlantRecourse(Recourse, Dispatcher, Protocol): ...


class PlantLp(LpRecourse):
    name = "lp"

    def __init__(self, plant: Plant) -> None:
        self.programs = ScenarioPrograms(plant)
        for number in plant.scenarios.held:
            plant.ranks.heed_alarm()
            self.programs.template_of(number)
        super().__init__(self.programs.program_of, plant.scenarios.names, plant.first_stage().cost)

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch] | None:
        cut, values = self.solve(scenario, design)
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


def simplified(plant: Plant) -> Plant:
    """The nearest plant whose hours only the store ties together. It may guide, never answer."""
    study = plant.study
    green = {"matching": "hourly", "low_price_per_mwh": None, "zone_renewable_share": 0.0}
    if study.green.is_grid_green or len(study.electrolyser.segments) > 1:
        green |= {"subsidy": 0.0, "min_share": 0.0}
    changes: dict[str, dict[str, Any]] = {
        "electrolyser": {"change_cost_per_mw": 0.0, "ramp_share_per_hour": None},
        "grid": {"energy_charge_on": "draw"},
        "green": green,
    }
    if len(study.electrolyser.segments) > MOST_KERNEL_SEGMENTS:
        changes["electrolyser"]["part_load"] = []
    tables = {name: getattr(study, name).model_copy(update=new) for name, new in changes.items()}
    return Plant(study.model_copy(update=tables | {"battery": None}), plant.scenarios, plant.ranks)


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
        return plant.ranks.together(lambda: PlantLp(plant))
    from h2decomp.plant.kernel.recourse import PlantKernel

    kernel = plant.ranks.together(lambda: PlantKernel(plant))
    # The root fills the cache of compiled code, so that the others only read it.
    if not plant.ranks.on_root(kernel.is_cached):
        if plant.ranks.is_root:
            logger.info("Compiling the kernel, for this and later runs.")
        plant.ranks.on_root(kernel.compile)
    plant.ranks.together(kernel.compile)
    return kernel
