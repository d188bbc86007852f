"""The study keys of the electrolyser."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import Asset, Cost, Efficiency, Share, Size, Years
from h2decomp.study.hourly import HourlyShare
from h2decomp.study.markers import FIRST_STAGE, InKg, IsMoney

CurvePoint = Annotated[list[Efficiency], Field(min_length=2, max_length=2)]
_KWH_PER_KG = InKg("kwh_per_kg", lambda kwh, kg: 1000 / (kwh * kg), least=lambda kg: 1000 / kg)


class Electrolyser(Asset):
    """The electrolyser."""

    lifetime_years: Annotated[Years, FIRST_STAGE] = 13.0
    """Years over which its capital cost is paid off."""
    efficiency: Annotated[Efficiency, _KWH_PER_KG] = 0.56
    """MWh of hydrogen from one MWh of power, at full load."""
    capex_per_mw: Annotated[Cost, FIRST_STAGE, IsMoney("size_mw")] = 1_700_000.0
    """Capital cost per MW of power drawn."""
    size_mw: Size = Size()
    """Power drawn at full load."""
    module_mw: Annotated[Cost, Field(gt=0)] | None = None
    """If given, the size must be a whole number of modules of this size."""
    part_load: list[CurvePoint] = []
    """The part-load curve, as pairs of load share and efficiency, such as `[[0.3, 0.62]]`."""
    water_cost_per_mwh: Annotated[Cost, InKg("water_cost_per_kg")] = 0.0
    """Cost of water per MWh of hydrogen made."""
    stack_cost_per_mw: Cost = 0.0
    """Cost of a new stack. Each MWh of power drawn is charged its share of this as wear."""
    stack_life_hours: Annotated[Cost, Field(ge=100)] = 80_000.0
    """Operating hours after which a stack must be replaced."""
    change_cost_per_mw: Annotated[Cost, InKg("change_cost_per_kg")] = 0.0
    """Cost of each MW by which hydrogen output rises or falls from one hour to the next."""
    ramp_share_per_hour: Share | None = None
    """Ramp limit: the maximum change of output between hours, as a share of full output."""
    availability: HourlyShare | None = None
    """The share of the size that can run. A series of 0 and 1 gives outages."""
    must_run_share: Share = 0.0
    """Least load in every hour, as a share of the size that is available."""

    @property
    def segments(self) -> list[tuple[float, float]]:
        """The output curve's segments: each one's share of the size, and its marginal yield."""
        inner = [(load, load * there) for load, there in self.part_load if load < 1]
        if not inner:
            return [(1.0, self.efficiency)]
        corners = [(0.0, 0.0), *inner, (1.0, self.efficiency)]
        return [(x1 - x0, (y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in pairwise(corners)]

    @property
    def wear_per_mwh(self) -> float:
        return self.stack_cost_per_mw / self.stack_life_hours

    @property
    def ties_hours(self) -> bool:
        return bool(self.change_cost_per_mw) or self.ramp_share_per_hour not in (None, 1)

    @model_validator(mode="before")
    @classmethod
    def _full_load_from_curve(cls, given: Any) -> Any:
        match given:
            case {"part_load": [*_, [1, float() as last]]} if "efficiency" not in given:
                return {"efficiency": last, **given}
        return given

    @model_validator(mode="after")
    def _concave(self) -> Self:
        if any(low[0] >= high[0] for low, high in pairwise(self.part_load)):
            raise ValueError("the loads of part_load do not rise. Sort them")
        if any(load == 1 and there != self.efficiency for load, there in self.part_load):
            raise ValueError("part_load and efficiency differ at full load. Keep one")
        yields = [*(there for _, there in self.segments), 1e-6]
        if any(later > earlier + 1e-12 for earlier, later in pairwise(yields)):
            shown = ", ".join(f"{one:.3g}" for one in yields[:-1])
            raise ValueError(
                f"part_load is not concave: its segments have marginal efficiencies {shown}. Make "
                "these fall and stay above 0, and leave out low loads of poor efficiency"
            )
        return self
