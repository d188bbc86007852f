"""What a run of a kernel's passes is asked, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from h2decomp.common.arrays import Floats
from h2decomp.plant.kernel.stock import Tank
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.storage import Store

_SLIVER_SHARE = 1e-12


class Pricing(NamedTuple):
    """The prices that stand in for the hard rules, per MWh."""

    price_weight: float
    """0 switches all true prices off, to ask only whether a design can be run."""
    breach_penalty: float
    """For futures that are not used, and for last stock that is missing."""
    rule_price: float = 0.0
    """The multiplier of the one rule that spans the year."""


@dataclass(frozen=True)
class Priced:
    """Sums over the horizon, without what PPAs cost whatever the dispatch."""

    cost: float
    constant: float
    slope: Floats
    breach_mwh: float
    """Futures left unused, plus last stock not reached."""
    lacking_mwh: float
    """By how much the yearly rule is missed."""
    flows: Floats | None


class Passes(Protocol):
    """Prices one scenario of a plant, with every hard rule priced, not enforced."""

    flow_names: dict[int, str]
    entry_point: str
    """The name of its compiled function."""
    seeks_green_share: bool
    """Whether the least green share is the yearly rule."""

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
