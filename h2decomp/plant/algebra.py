"""What a model's variables and constraints are made of."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from h2decomp.plant.component import Decision

Bounds = tuple[float | None, float | None]


class Algebra(Protocol):
    """Its variables combine with numbers and with each other by Python's operators."""

    def design(self, decisions: Sequence["Decision"]) -> dict[str, Any]: ...

    def block(self, name: str) -> Any:
        """A new part of the model, in which names need only differ from each other."""

    def variables(
        self, block: Any, name: str, count: int, bounds: Bounds, is_binary: bool = False
    ) -> list[Any]: ...

    def total(self, terms: list[Any]) -> Any:
        """The sum of two terms or more."""

    def constrain(self, block: Any, name: str, relations: list[Any], spans_hours: bool) -> None: ...


class PyomoAlgebra(Algebra):
    def __init__(self) -> None:
        import pyomo.core

        self.pyomo: Any = pyomo.core
        self.model = self.pyomo.ConcreteModel()

    def design(self, decisions: Sequence["Decision"]) -> dict[str, Any]:
        bounds = {one.key: (one.size.min, one.upper) for one in decisions}
        self.model.design = design = self.pyomo.Var(list(bounds), bounds=bounds)
        for whole in (one for one in decisions if one.is_integer):
            design[whole.key].domain = self.pyomo.Integers
        return {key: design[key] for key in bounds}

    def block(self, name: str) -> Any:
        self.model.add_component(name, block := self.pyomo.Block())
        return block

    def variables(
        self, block: Any, name: str, count: int, bounds: Bounds, is_binary: bool = False
    ) -> list[Any]:
        domain = self.pyomo.Binary if is_binary else self.pyomo.Reals
        family = self.pyomo.Var(range(count), bounds=bounds, domain=domain)
        block.add_component(name, family)
        return list(family.values())

    def total(self, terms: list[Any]) -> Any:
        return self.pyomo.expr.SumExpression(terms)

    def constrain(self, block: Any, name: str, relations: list[Any], spans_hours: bool) -> None:
        family = self.pyomo.Constraint(range(len(relations)), rule=lambda _, at: relations[at])
        block.add_component(name, family)
        family.spans_hours = spans_hours
