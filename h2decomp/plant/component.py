"""The base class of the plant's components, and the data in which they state their costs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.plant.builder import ModelBuilder
from h2decomp.scenarios.scenario import Scenario
from h2decomp.solve.problem import DesignConstraint, FirstStage
from h2decomp.study.fields import Asset, Size

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant

Design = Mapping[str, float]
Dispatch = dict[str, Floats]
"""Hourly series by name."""

DEFAULT_BOUND_FACTOR = 10.0


@dataclass(frozen=True)
class Capital:
    """The up-front cost of a decision, and the asset whose lifetime and O&M apply to it."""

    cost_per_unit: float
    asset: Asset


@dataclass(frozen=True)
class Decision:
    """A first-stage decision: something to build or contract before the scenario is known."""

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
    """A typical size, which scales the decision in the solver. It never changes the optimum."""
    need: float
    """The most that the plant could plausibly use. The default bound is a multiple of it."""
    start: float = 0.0
    hedged_mwh: float = 0.0
    """Expected yearly energy that each unit buys at a fixed price."""
    hedge_price_per_mwh: float | None = None
    fallback_key: str = ""
    """The decision whose value it takes when a plan that lacks it is tested."""
    derived_from: Callable[[Design], float] | None = None
    """For an auxiliary decision, the function that computes it from the decisions before it."""
    capital: Capital | None = None
    """The investment that the yearly cost is the annuity of, if there is one."""
    is_integer: bool = False
    is_hydrogen: bool = False
    """Whether its unit can also be given in kilograms."""
    is_yearly: bool = False
    """Whether it is a contract for one year, which each phase of a project chooses again."""

    @property
    def upper(self) -> float:
        if self.size.max is not None:
            return self.size.max
        return DEFAULT_BOUND_FACTOR * max(self.need, self.size.min)

    def yearly_capital_cost(self, discount_rate: float) -> float:
        """The part of the yearly cost that is the annuity and the fixed O&M of its capital."""
        capital = self.capital
        return (
            capital.cost_per_unit * yearly_share(capital.asset, discount_rate) if capital else 0.0
        )

    def yearly_cost_if_bought_as(self, earlier: "Decision", discount_rate: float) -> float:
        """A unit from an earlier phase keeps that phase's capital cost, and pays today's fees."""
        then, now = (one.yearly_capital_cost(discount_rate) for one in (earlier, self))
        return self.yearly_cost + (then - now)


class Charge(NamedTuple):
    """A running cost over a scenario's horizon: `price` times a decision or an hourly series.

    The Pyomo objective and the accounts are both added up from these.
    """

    item: str
    quantity: str
    price: float | Floats

    def cost_of(self, amount: float | Floats) -> float:
        cost = self.price * amount
        return float(cost.sum() if isinstance(cost, np.ndarray) else cost)


class Component:
    """A part of the plant. It meets the others only through balances and named hourly series.

    Every method but `add_constraints` has a safe default. CONTRIBUTING.md has a worked example.
    """

    cost_labels: ClassVar[dict[str, str]] = {}
    """Labels for those of its cost items whose name does not read well as it is."""
    uses_pyomo: ClassVar[bool] = False
    """Whether `add_constraints` calls Pyomo itself, and not only the builder. That is slower."""

    def __init__(self, plant: "Plant") -> None:
        """All ranks call this together, also for a component that is not present."""
        self.study, self.needs, self.built = plant.study, plant.needs, plant.built

    def __init_subclass__(cls) -> None:
        # Any override may change the maths, so a subclass inherits no claim about the kernel.
        for claim in ("kernel_obstacle", "fits_merit_order", "look_ahead_obstacle"):
            if claim not in vars(cls):
                setattr(cls, claim, getattr(Component, claim))

    @property
    def block_name(self) -> str:
        return type(self).__name__.lower()

    def is_present(self) -> bool:
        """Whether the study's plant has this component at all."""
        return True

    def decisions(self) -> list[Decision]:
        """Its first-stage decisions."""
        return []

    def design_constraints(self) -> list[dict[str, float]]:
        """First-stage constraints. Each is a weighted sum of decisions that may not be negative."""
        return []

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        """Add its hourly variables and constraints to its own block of the model."""
        raise NotImplementedError

    def charges(self, scenario: Scenario) -> list[Charge]:
        """Its operating costs in a scenario."""
        return []

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        """The hourly series that are not variables, computed from the solved ones."""
        return {}

    def infeasibility_advice(self) -> list[str]:
        """Its constraints that can make a plan infeasible, each with the keys that relax it."""
        return []

    def dispatch_warnings(self, design: Design, dispatch: Dispatch) -> dict[str, float]:
        """What the linear dispatch did that a real plant would not, as an amount for each warning.

        A warning is shown if its amount is above zero in some scenario. It is a format string,
        which is filled in with the greatest amount.
        """
        return {}

    def kernel_obstacle(self) -> str | None:
        """Why the kernel is not exact for these settings, or None if it is.

        The kernel does not read `add_constraints`. Return None only if `kernel/columns.py` states
        the same constraints.
        """
        return f"the kernel does not model the component {type(self).__name__}"

    def fits_merit_order(self) -> bool:
        """Whether the kernel's faster passes in `kernel/merit_order.py` are exact for it too.

        They take any charge on the electrolyser's power or hydrogen, the power drawn, the demand
        or the shortfall, if its price is the same in all scenarios of one calendar.
        """
        return False

    def look_ahead_obstacle(self) -> str | None:
        """Why `operate` may not use the kernel's hourly costs to value stock, or None if it may."""
        return self.kernel_obstacle()


def first_stage_of(decisions: Sequence[Decision], rules: list[DesignConstraint]) -> FirstStage:
    def each(field: str) -> Floats:
        return np.array([getattr(decision, field) for decision in decisions], dtype=float)

    return FirstStage(
        names=[decision.key for decision in decisions],
        cost=each("yearly_cost"),
        lower=np.array([decision.size.min for decision in decisions]),
        upper=each("upper"),
        typical=each("typical"),
        start=each("start"),
        is_integer=each("is_integer") > 0,
        constraints=rules,
    )


def yearly_share(asset: Asset, discount_rate: float) -> float:
    """Annuity plus fixed O&M, as a share of the capital cost."""
    years = asset.lifetime_years
    if discount_rate < 1e-9:
        return 1 / years + asset.fixed_om_share
    return float(discount_rate / (1 - (1 + discount_rate) ** -years)) + asset.fixed_om_share
