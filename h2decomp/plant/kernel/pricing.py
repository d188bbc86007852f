"""The input and the output of one run of the kernel over a scenario."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from h2decomp.common.arrays import Floats
from h2decomp.plant.kernel.stock import Tank
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.storage import Store

_SLIVER_SHARE = 1e-12


class Pricing(NamedTuple):
    """The penalties and the multiplier that replace the hard constraints, per MWh."""

    price_weight: float
    """The weight of all real prices: 1, or 0 to test only whether a design is feasible."""
    breach_penalty: float
    """The penalty on unused futures, and on any shortfall of the final stock."""
    rule_price: float = 0.0
    """The Lagrange multiplier of the one yearly constraint."""


@dataclass(frozen=True)
class Priced:
    """A scenario's cost and cut over its whole horizon, without the PPAs' take-or-pay cost."""

    cost: float
    constant: float
    slope: Floats
    breach_mwh: float
    """The unused futures, plus the shortfall of the final stock."""
    lacking_mwh: float
    """The violation of the yearly constraint."""
    flows: Floats | None


class Passes(Protocol):
    """Solves one scenario of a plant, with its hard constraints relaxed into the objective."""

    flow_names: dict[int, str]
    entry_point: str
    """The name of its compiled function."""
    seeks_green_share: bool
    """Whether the yearly constraint is the minimum green share."""

    def run(
        self, scenario: Scenario, design: Floats, pricing: Pricing, with_flows: bool
    ) -> Priced: ...


def tank_of(
    store: Store, size_mwh: float, flow_mw: float, penalty: float, end_value: float
) -> Tank:
    return Tank(
        size_mwh=size_mwh,
        initial_share=store.initial_share,
        final_share=store.least_final_share,
        share_kept=1 - store.self_discharge_per_hour,
        missing_penalty=penalty,
        end_value=end_value,
        sliver_mwh=_SLIVER_SHARE * (size_mwh + flow_mw),
    )
