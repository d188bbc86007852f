"""The electrolyser turns power into hydrogen, along a concave curve of one segment or more."""

from dataclasses import replace
from typing import Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node, OfScenario
from h2decomp.plant.component import (
    Capital,
    Charge,
    Component,
    Decision,
    Design,
    Dispatch,
    yearly_share,
)
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.electrolyser import Electrolyser as Settings
from h2decomp.study.fields import Size

# The kernel lists every basis of an hour's LP, and their number grows with the segments.
MOST_KERNEL_SEGMENTS = 8
_OFF_CURVE = (
    "The electrolyser makes less than its part-load curve gives in up to {:,.0f} hours of a "
    "scenario, to waste power that is free or paid for using. A real one cannot."
)


class Electrolyser(Component):
    @property
    def segments(self) -> dict[str, tuple[float, float]]:
        """Each segment's share of the size and its marginal efficiency, by its series' name."""
        segments = self.study.electrolyser.segments
        if len(segments) == 1:
            return {"electrolysis_mw": segments[0]}
        return {f"electrolysis_{at}_mw": one for at, one in enumerate(segments, start=1)}

    def availability(self, scenario: Scenario) -> Any:
        """The share of the size that can run: a number, or one for each hour."""
        given = self.study.electrolyser.availability
        if given is None or given.value is not None:
            return 1.0 if given is None else given.value
        return scenario.hourly("electrolyser.availability", given)

    def decisions(self) -> list[Decision]:
        settings = self.study.electrolyser
        share = yearly_share(settings, self.study.finance.discount_rate)
        size = Decision(
            key="electrolyser_mw",
            label="Electrolyser",
            unit="MW",
            item="electrolyser",
            yearly_cost=settings.capex_per_mw * share,
            capital=Capital(settings.capex_per_mw, settings),
            size=settings.size_mw,
            study_key="electrolyser.size_mw",
            typical=self.needs.mean_power_mw / 2,
            need=max(self.needs.peak_power_mw, settings.module_mw or 0),
            start=self.needs.start_power_mw,
        )
        if not (module_mw := settings.module_mw):
            return [size]
        modules = replace(
            size,
            key="electrolyser_modules",
            label="Electrolyser modules",
            unit=f"x {module_mw:g} MW",
            yearly_cost=0.0,
            capital=None,
            size=Size(max=float(np.ceil(size.upper / module_mw))),
            typical=size.typical / module_mw,
            start=size.start / module_mw,
            derived_from=lambda design: float(round(design["electrolyser_mw"] / module_mw)),
            is_integer=True,
        )
        return [size, modules]

    def design_constraints(self) -> list[dict[str, float]]:
        if not (module_mw := self.study.electrolyser.module_mw):
            return []
        return [{"electrolyser_mw": s, "electrolyser_modules": -s * module_mw} for s in (1, -1)]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        settings = self.study.electrolyser
        available = builder.series["available_mw"] = self._times_size(builder, self.availability)
        parts = [
            builder.capped(
                block, name, [w * mw for mw in available] if self._varies else w * available[0]
            )
            for name, (w, _) in self.segments.items()
        ]
        power = builder.series["electrolysis_mw"] = builder.hourly_total(parts)
        yields = zip(self._yields, parts, strict=True)
        made = builder.hourly_total([[marginal * mw for mw in part] for marginal, part in yields])
        builder.series["hydrogen_mw"] = made
        builder.use(Node.SITE, power)
        builder.supply(Node.HYDROGEN, made)
        if least := settings.must_run_share:
            lacking = builder.hourly_slack(block, "must_run_lacking_mw")
            rows = (power[h] + lacking[h] >= least * available[h] for h in builder.hours)
            builder.constrain(block, "must_run", rows)
        if settings.ties_hours:
            up, down = (
                builder.capped(block, name, [0.0, *self._times_size(builder, most)[1:]])
                for name, most in (("rise_mw", self._most_rise), ("fall_mw", self._most_fall))
            )
            changes = (made[h] - made[h - 1] == up[h] - down[h] for h in builder.hours[1:])
            builder.constrain(block, "change", changes)

    def charges(self, scenario: Scenario) -> list[Charge]:
        settings = self.study.electrolyser
        charges = [
            Charge("water", "hydrogen_mw", settings.water_cost_per_mwh),
            Charge("stack_wear", "electrolysis_mw", settings.wear_per_mwh),
            Charge("changing_output", "rise_mw", settings.change_cost_per_mw),
            Charge("changing_output", "fall_mw", settings.change_cost_per_mw),
        ]
        return [charge for charge in charges if charge.price]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        parts = [dispatch[name] for name in self.segments]
        made = self._made_mw(parts)
        series = {"electrolysis_mw": sum(parts[1:], parts[0]), "hydrogen_mw": made}
        if self.study.electrolyser.availability:
            shares = self.availability(scenario) * np.ones(scenario.hours)
            series["available_mw"] = design["electrolyser_mw"] * shares
        if self.study.electrolyser.ties_hours:
            change = np.diff(made, prepend=made[0])
            series |= {"rise_mw": change.clip(0), "fall_mw": (-change).clip(0)}
        return series

    def infeasibility_advice(self) -> list[str]:
        settings = self.study.electrolyser
        whole = "electrolyser.size_mw must allow a whole number of electrolyser.module_mw"
        least = (
            "electrolyser.must_run_share needs power in every hour, and an outlet for its hydrogen "
            "(lower it, or set offtake.excess_price_per_mwh)"
        )
        return [whole] * bool(settings.module_mw) + [least] * bool(settings.must_run_share)

    def dispatch_warnings(self, design: Design, dispatch: Dispatch) -> dict[str, float]:
        if len(lines := curve_lines(self.study.electrolyser)) == 1:
            return {}
        size_mw = dispatch.get("available_mw", design["electrolyser_mw"])
        power_mw = dispatch["electrolysis_mw"]
        best_mw = np.min([a * size_mw + b * power_mw for a, b in lines], axis=0)
        made_mw = self._made_mw([dispatch[name] for name in self.segments])
        return {_OFF_CURVE: int((best_mw - made_mw > self.needs.negligible_mw).sum())}

    def kernel_obstacle(self) -> str | None:
        if self.study.electrolyser.ties_hours:
            return "a ramp limit or a cost of change ties hours together"
        if self.study.electrolyser.must_run_share:
            return "the kernel does not model a must-run load"
        if len(self.segments) > MOST_KERNEL_SEGMENTS:
            return "electrolyser.part_load has too many points for the kernel"
        return None

    def fits_merit_order(self) -> bool:
        return len(self.segments) == 1 and not self.study.electrolyser.availability

    @property
    def _varies(self) -> bool:
        given = self.study.electrolyser.availability
        return given is not None and given.value is None

    def _times_size(self, builder: ModelBuilder, shares_of: OfScenario) -> list[Any]:
        """For each hour, the size times a share that depends only on the availability."""
        if self._varies:
            return builder.weighted(["electrolyser_mw"], lambda one: shares_of(one)[None])
        share = float(builder.structure(shares_of))
        return [share * builder.design["electrolyser_mw"]] * len(builder.hours)

    def _most_rise(self, scenario: Scenario) -> Any:
        """After an outage, output may return to the must-run load at once."""
        settings, regained = self.study.electrolyser, self._gained(scenario).clip(0)
        return self._ramp + regained * settings.must_run_share * self._yields[0]

    def _most_fall(self, scenario: Scenario) -> Any:
        """An outage cuts the output whatever the ramp limit."""
        return self._ramp + (-self._gained(scenario)).clip(0) * self._yields[0]

    def _gained(self, scenario: Scenario) -> Any:
        shares = self.availability(scenario)
        return np.diff(shares, prepend=shares[0]) if self._varies else np.float64(0.0)

    @property
    def _ramp(self) -> float:
        """The most that output may change in an hour, for each MW of size."""
        settings = self.study.electrolyser
        share = 1.0 if settings.ramp_share_per_hour is None else settings.ramp_share_per_hour
        return share * settings.efficiency

    @property
    def _yields(self) -> list[float]:
        return [marginal for _, marginal in self.study.electrolyser.segments]

    def _made_mw(self, parts: Any) -> Any:
        return sum(marginal * mw for marginal, mw in zip(self._yields, parts, strict=True))


def curve_lines(settings: Settings) -> list[tuple[float, float]]:
    """The output curve is the minimum of these lines. Each is (per MW of size, per MW drawn)."""
    lines, load, made = [], 0.0, 0.0
    for width, marginal in settings.segments:
        lines.append((made - marginal * load, marginal))
        load, made = load + width, made + marginal * width
    return lines
