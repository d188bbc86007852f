"""The study keys of a component that the user writes in Python."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from h2decomp.study.fields import LARGEST_NUMBER, Asset, Cost, Name, Section, Size
from h2decomp.study.hourly import Hourly
from h2decomp.study.markers import FIRST_STAGE, HoldsPaths, Keeps


class OwnSize(Asset):
    """Something that the component builds before the scenario is known."""

    size: Size
    """A number, or a range with a `max`."""
    unit: Annotated[Name, FIRST_STAGE] = "MW"
    """The unit that is shown beside the size."""
    capex_per_unit: Annotated[Cost, FIRST_STAGE] = 0.0
    """Capital cost for each unit of size."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.size.max is None or self.size.max > LARGEST_NUMBER:
            raise ValueError("size needs a max, which also sets its scale. Write { max = 10 }")
        return self


class OwnComponent(Section):
    """A component or a constraint of your own, in Python. Solving the study runs that code."""

    source: Annotated[Name, Keeps.CHECKPOINT, HoldsPaths()]
    """The Python file."""
    function: Name = "add_to_plant"
    """The function in it that adds the variables and constraints."""
    settings: dict[Name, Any] = {}
    """Keyword arguments for that function."""
    series: dict[Name, Hourly] = {}
    """Hourly values that the function can use, by name."""
    sizes: dict[Name, OwnSize] = {}
