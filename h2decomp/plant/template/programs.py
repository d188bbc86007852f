"""The linear program of each scenario that a rank holds, made on demand from a template."""

import contextlib
import gc
from collections.abc import Iterator
from typing import TYPE_CHECKING

from h2decomp.plant.plant import Plant
from h2decomp.solve.lp.highs import LinearProgram

if TYPE_CHECKING:
    from h2decomp.plant.template.template import Template


class ScenarioPrograms:
    """Builds one template for each structure, when a scenario first needs it."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._templates: dict[int, Template] = {}

    def program_of(self, number: int) -> LinearProgram:
        """A held scenario's program. Arrays that it shares with other scenarios are read-only."""
        return self.template_of(number).program(self.plant.scenarios.held[number])

    def template_of(self, number: int) -> "Template":
        if number not in self._templates:
            from h2decomp.plant.template.template import Template

            held = self.plant.scenarios.held
            others = [one for one in held if one != number and one not in self._templates]
            # The model is freed within the pause, so the collector never has to visit it.
            with _collector_paused():
                template = Template(self.plant, [number, *others])
            self._templates |= dict.fromkeys(template.members, template)
        return self._templates[number]

    def release(self, number: int) -> None:
        """Free the scenario's template, unless it serves other scenarios too."""
        if self._templates[number].members == [number]:
            del self._templates[number]


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
