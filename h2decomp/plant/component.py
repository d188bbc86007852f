"""What a component of the plant must say about itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from h2decomp.common.arrays import Floats
from h2decomp.plant.builder import ModelBuilder
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.equipment import Asset
from h2decomp.study.fields import Size

Design = Mapping[str, float]
Dispatch = dict[str, Floats]
"""Hourly series by name."""

DEFAULT_BOUND_FACTOR = 10.0


@dataclass(frozen=True)
class Capital:
    cost_per_unit: float
    asset: Asset


@dataclass(frozen=True)
class Decision:
    """Something to build or contract before the scenario is known."""

    key: str
    label: str
    unit: str
    item: str
    """The line of the cost breakdown that it belongs to."""
    yearly_cost: float
    """Per unit, apart from any charges that depend on the scenario."""
    size: Size
    study_key: str
    typical: float
    need: float
    """The most that the plant could plausibly use. The default bound is a multiple of it."""
    start: float = 0.0
    hedged_mwh: float = 0.0
    """Expected yearly energy that each unit buys at a fixed price."""
    hedge_price_per_mwh: float | None = None
    fallback_key: str = ""
    """The decision whose value it takes when a plan that lacks it is tested."""
    derived_from: Callable[[Design], float] | None = None
    """Gives its value from the decisions before it, if it is only a measure of those."""
    capital: Capital | None = None
    """What the yearly cost pays off, if anything."""
    is_integer: bool = False
    is_hydrogen: bool = False
    """Whether its unit can also be given in kilograms."""

    @property
    def upper(self) -> float:
        if self.size.max is not None:
            return self.size.max
        return DEFAULT_BOUND_FACTOR * max(self.need, self.size.min)


@dataclass(frozen=True)
class Charge:
    """A running cost over a scenario's horizon: `price` times a decision or an hourly series.

    The Pyomo objective and the accounts are both added up from these.
    """

    item: str
    quantity: str
    price: float | Floats


class Component:
    """A part of the plant. It meets the others only through the builder and named series."""

    def decisions(self) -> list[Decision]:
        return []

    def design_constraints(self) -> list[dict[str, float]]:
        """Weighted sums of decisions that may not be negative."""
        return []

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        """Add its hourly variables and constraints to a Pyomo block."""
        raise NotImplementedError

    def charges(self, scenario: Scenario) -> list[Charge]:
        return []

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        """The series that follow from the solved ones."""
        return {}


def yearly_share(asset: Asset, discount_rate: float) -> float:
    """Annuity plus fixed O&M, as a share of the capital cost."""
    years = asset.lifetime_years
    if discount_rate < 1e-9:
        return 1 / years + asset.fixed_om_share
    return float(discount_rate / (1 - (1 + discount_rate) ** -years)) + asset.fixed_om_share
