"""Off, standby and on (Matute et al., 2023), for an electrolyser of a given size.

Each start is a flow from the state of the hour before, which makes the products of binaries exact
and the relaxation tight. The year starts on.

The variables and their part in the balances are in the Pyomo model. The rows that tie them are
given as arrays, so that one compiled model serves with and without them, and is quick to build.
"""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.plant.builder import LazySeries, ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.components.electrolyser import curve_lines
from h2decomp.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant

ON, STANDBY, COLD, HOT, IDLE = "is_on", "is_on_standby", "cold_start", "hot_start", "idle_mw"
MADE_COLD, MADE_HOT = "made_cold_mw", "made_hot_mw"
ZERO_IF_LINEAR = (STANDBY, COLD, HOT, IDLE, MADE_COLD, MADE_HOT)
"""With these at zero and without its rows, the electrolyser is linear, and counts as always on."""
BEFORE_THE_YEAR = {ON: 1.0, STANDBY: 0.0}
STAYS_ON = {ON: 1.0, COLD: -1.0, HOT: -1.0}

Terms = Mapping[str, float | Floats]
"""A weighted sum of hourly variables, by name. A weight may change by the hour."""


@dataclass(frozen=True)
class HourlyRows:
    """For each hour, `now` plus `before`, which reads the hour before, lies within the limits."""

    now: Terms
    before: Terms = field(default_factory=dict)
    lower: float = -np.inf
    upper: float = 0.0
    hours: Flags | None = None
    """The hours that have a row, if not all do."""


def times(factor: float | Floats, terms: Terms) -> dict[str, float | Floats]:
    return {name: factor * weight for name, weight in terms.items()}


class UnitCommitment(Component):
    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        segments = plant.electrolyser.segments
        self.power: dict[str, float] = dict.fromkeys(segments, 1.0)
        self.made_running = {name: marginal for name, (_, marginal) in segments.items()}
        """The output of an hour that is no start."""
        self.made_running |= {MADE_COLD: -1.0, MADE_HOT: -1.0}

    def is_present(self) -> bool:
        return self.built is not None and self.study.operation.states

    @property
    def size_mw(self) -> float:
        assert self.built is not None
        return self.built["electrolyser_mw"]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        settings, hours = self.study.operation, builder.hours
        new = {
            name: builder.variable(block, name, is_binary=name in (ON, STANDBY))
            for name in (ON, *ZERO_IF_LINEAR)
        }
        if settings.most_cold_starts is not None:
            span, most = settings.window_hours, settings.most_cold_starts
            caps = (builder.total(new[COLD][at : at + span]) <= most for at in hours[::span])
            builder.constrain_sums(block, "most_cold_starts", caps)
        made, (of_cold, of_hot) = builder.series["hydrogen_mw"], self._lost_shares
        lost = [of_cold * new[MADE_COLD][h] + of_hot * new[MADE_HOT][h] for h in hours]
        builder.use(Node.HYDROGEN, lost)
        builder.series["hydrogen_mw"] = LazySeries(map(operator.sub, made, lost))
        standby_mw = settings.standby_share * self.size_mw
        builder.series["standby_mw"] = [standby_mw * one for one in new[STANDBY]]
        builder.use(Node.SITE, builder.series["standby_mw"])

    def rows(self) -> list[HourlyRows]:
        not_off = {ON: 1.0, STANDBY: 1.0}
        rows = [
            # A start needs the state that it leaves. What does not start stays as it was, so
            # nothing passes between off and standby.
            HourlyRows({COLD: 1.0}, before=not_off, upper=1.0),
            HourlyRows(not_off | {COLD: -1.0}, before=times(-1.0, not_off)),
            HourlyRows({HOT: 1.0}, before={STANDBY: -1.0}),
            HourlyRows({HOT: -1.0, STANDBY: -1.0}, before={STANDBY: 1.0}),
            HourlyRows(self.power | {IDLE: 1.0, ON: -self.size_mw}, lower=0.0),
        ]
        full_mw = self.study.electrolyser.efficiency * self.size_mw
        load, lines = self.study.operation.least_load_share, curve_lines(self.study.electrolyser)
        least_mw = self.size_mw * min(a + b * load for a, b in lines)
        # An hour's output belongs to one of three kinds of hour, and two of them lose some.
        for made, share in (
            ({MADE_COLD: 1.0}, {COLD: 1.0}),
            ({MADE_HOT: 1.0}, {HOT: 1.0}),
            (self.made_running, STAYS_ON),
        ):
            rows.append(HourlyRows({**made, **times(-full_mw, share)}))
            rows.append(HourlyRows(times(-1.0, made) | times(least_mw, share)))
        # Limits on the output that lie well apart already keep this share from going below zero.
        if least_mw >= full_mw / 2:
            rows.append(HourlyRows(times(-1.0, STAYS_ON)))
        return rows

    def charges(self, scenario: Scenario) -> list[Charge]:
        """With the wear of the power drawn, this makes every running hour cost the same."""
        wear = self.study.electrolyser.wear_per_mwh
        return [Charge("stack_wear", IDLE, wear)] if wear else []

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        on, standby = dispatch[ON].round(), dispatch[STANDBY].round()
        cold, hot = (on * np.append(0.0, before[:-1]) for before in (1 - on - standby, standby))
        made_mw, (of_cold, of_hot) = dispatch["hydrogen_mw"], self._lost_shares
        return {
            COLD: cold,
            HOT: hot,
            "hydrogen_mw": made_mw * (1 - of_cold * cold - of_hot * hot),
            "standby_mw": self.study.operation.standby_share * self.size_mw * standby,
            IDLE: self.size_mw * on - dispatch["electrolysis_mw"],
            "below_least_mw": np.zeros(scenario.hours),  # a released column of the dispatch
        }

    @property
    def _lost_shares(self) -> tuple[float, float]:
        settings = self.study.operation
        return settings.cold_start_minutes / 60, settings.hot_start_minutes / 60
