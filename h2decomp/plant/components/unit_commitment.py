"""Off, standby and on (Matute et al., 2023), for an electrolyser of a given size.

Each start is a flow from the state of the hour before, which makes the products of binaries exact
and the relaxation tight. The year starts on.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.components.electrolyser import curve_lines
from h2decomp.scenarios.scenario import Scenario

AS_LINEAR = {"is_on": (1.0, 1.0), "is_on_standby": (0.0, 0.0), "below_least_mw": (0.0, np.inf)}
"""The bounds that turn it into the linear electrolyser, given that idling is then free."""
IDLE = "idle_mw"


class UnitCommitment(Component):
    def is_present(self) -> bool:
        return self.built is not None and self.study.operation.states

    @property
    def size_mw(self) -> float:
        assert self.built is not None
        return self.built["electrolyser_mw"]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        settings, hours = self.study.operation, builder.hours
        on, standby = (self._binary(block, builder, name) for name in ("is_on", "is_on_standby"))
        cold, hot = (builder.variable(block, name) for name in ("cold_start", "hot_start"))
        stays_on = [on[h] - cold[h] - hot[h] for h in hours]
        off = [1 - on[h] - standby[h] for h in hours]
        was_off, was_on_standby = [0.0, *off], [0.0, *standby]
        # What does not start stays as it was, so nothing passes between off and standby.
        for name, staying, limits in (
            ("on", stays_on, [1.0, *on]),
            ("off", [was_off[h] - cold[h] for h in hours], off),
            ("standby", [was_on_standby[h] - hot[h] for h in hours], standby),
        ):
            builder.constrain(block, f"stays_{name}", (flow >= 0 for flow in staying))
            builder.constrain(block, f"within_{name}", (staying[h] <= limits[h] for h in hours))
        if settings.most_cold_starts is not None:
            span, most = settings.window_hours, settings.most_cold_starts
            caps = (sum(cold[first : first + span]) <= most for first in hours[::span])
            builder.constrain_sums(block, "most_cold_starts", caps)
        self._load(block, builder, on)
        self._starts(block, builder, stays_on, cold, hot)
        builder.series["standby_mw"] = [settings.standby_share * self.size_mw * s for s in standby]
        builder.use(Node.SITE, builder.series["standby_mw"])

    def charges(self, scenario: Scenario) -> list[Charge]:
        """With the wear of the power drawn, this makes every running hour cost the same."""
        wear = self.study.electrolyser.wear_per_mwh
        return [Charge("stack_wear", IDLE, wear)] if wear else []

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        on, standby = dispatch["is_on"].round(), dispatch["is_on_standby"].round()
        cold, hot = (on * np.append(0.0, before[:-1]) for before in (1 - on - standby, standby))
        made_mw, (of_cold, of_hot) = dispatch["hydrogen_mw"], self._lost_shares
        return {
            "cold_start": cold,
            "hot_start": hot,
            "hydrogen_mw": made_mw * (1 - of_cold * cold - of_hot * hot),
            "standby_mw": self.study.operation.standby_share * self.size_mw * standby,
            IDLE: self.size_mw * on - dispatch["electrolysis_mw"],
        }

    @property
    def _lost_shares(self) -> tuple[float, float]:
        settings = self.study.operation
        return settings.cold_start_minutes / 60, settings.hot_start_minutes / 60

    def _binary(self, block: Any, builder: ModelBuilder, name: str) -> Sequence[Any]:
        hourly = builder.variable(block, name)
        block.component(name).domain = builder.pyomo.Binary
        return hourly

    def _load(self, block: Any, builder: ModelBuilder, on: Sequence[Any]) -> None:
        power, hours = builder.series["electrolysis_mw"], builder.hours
        idle = builder.variable(block, IDLE)
        builder.constrain(
            block, "only_on", (power[h] + idle[h] == self.size_mw * on[h] for h in hours)
        )

    def _starts(
        self, block: Any, builder: ModelBuilder, stays_on: Any, cold: Any, hot: Any
    ) -> None:
        """An hour's output belongs to one of three kinds of hour, and two of them lose some."""
        made, hours = builder.series["hydrogen_mw"], builder.hours
        full_mw = self.study.electrolyser.efficiency * self.size_mw
        load, lines = self.study.operation.least_load_share, curve_lines(self.study.electrolyser)
        least_mw = self.size_mw * min(a + b * load for a, b in lines)
        after_cold, after_hot = (
            builder.variable(block, f"made_{kind}_mw") for kind in ("cold", "hot")
        )
        rest = [made[h] - after_cold[h] - after_hot[h] for h in hours]
        builder.series |= {"stays_on": stays_on, "made_running_mw": rest}
        below = builder.variable(block, "below_least_mw", upper=0.0)
        for kind, mw, share, slack in (
            ("cold", after_cold, cold, None),
            ("hot", after_hot, hot, None),
            ("rest", rest, stays_on, below),
        ):
            most = (mw[h] <= full_mw * share[h] for h in hours)
            builder.constrain(block, f"most_{kind}", most)
            least = (mw[h] + (slack[h] if slack else 0) >= least_mw * share[h] for h in hours)
            builder.constrain(block, f"least_{kind}", least)
        of_cold, of_hot = self._lost_shares
        lost = [of_cold * after_cold[h] + of_hot * after_hot[h] for h in hours]
        builder.use(Node.HYDROGEN, lost)
        builder.series["hydrogen_mw"] = [made[h] - lost[h] for h in hours]
