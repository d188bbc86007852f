"""The study keys of the hydrogen store, and those that every store has."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import Asset, Cost, Efficiency, Share, Size
from h2decomp.study.markers import FIRST_STAGE, InKg, IsMoney


class Store(Asset):
    """The keys that the hydrogen store and the battery share."""

    capex_per_mwh: Cost
    capex_per_mw: Cost
    charge_efficiency: Efficiency = 1.0
    """Share of the inflow that reaches the stock."""
    discharge_efficiency: Efficiency = 1.0
    """Share of what leaves the stock that is delivered."""
    self_discharge_per_hour: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the stock lost each hour."""
    initial_share: Share = 0.5
    """Stock at the start of each scenario, as a share of the size."""
    final_share: Share | None = None
    """Minimum stock at the end, as a share of the size. If left out, `initial_share`."""
    cyclic: bool = False
    """Whether the first stock is free in each scenario, and the last must equal it."""
    size_mwh: Size = Size()
    """Storage capacity."""
    size_mw: Size = Size()
    """Maximum rate of charging or discharging."""

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.cyclic and self.final_share is not None:
            raise ValueError("a cyclic store ends as it starts. Remove final_share, or cyclic")
        return self

    @property
    def has_losses(self) -> bool:
        """Whether energy is lost in charging or discharging."""
        return self.charge_efficiency * self.discharge_efficiency < 1

    @property
    def loses_energy(self) -> bool:
        return self.has_losses or self.self_discharge_per_hour > 0

    @property
    def least_final_share(self) -> float:
        return self.initial_share if self.final_share is None else self.final_share


class Storage(Store):
    """The hydrogen store."""

    capex_per_mwh: Annotated[Cost, FIRST_STAGE, InKg("capex_per_kg"), IsMoney("size_mwh")] = (
        75_000.0
    )
    """Capital cost per MWh of storage capacity."""
    capex_per_mw: Annotated[
        Cost, FIRST_STAGE, InKg("capex_per_kg_per_hour"), IsMoney("size_mw")
    ] = 50_000.0
    """Capital cost per MW of charging or discharging capacity."""
    size_mwh: Annotated[Size, InKg.amount("size_kg")] = Size()
    """Storage capacity."""
    size_mw: Annotated[Size, InKg.amount("size_kg_per_hour")] = Size()
    """Maximum rate of charging or discharging."""
