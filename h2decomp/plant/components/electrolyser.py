"""The electrolyser turns power into hydrogen, along a concave curve of one segment or more."""

from dataclasses import replace
from typing import Any

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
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
        settings, size = self.study.electrolyser, builder.design["electrolyser_mw"]
        parts = [builder.capped(block, name, w * size) for name, (w, _) in self.segments.items()]
        power = builder.series["electrolysis_mw"] = builder.hourly_total(parts)
        yields = zip(self._yields, parts, strict=True)
        made = builder.hourly_total([[marginal * mw for mw in part] for marginal, part in yields])
        builder.series["hydrogen_mw"] = made
        builder.use(Node.SITE, power)
        builder.supply(Node.HYDROGEN, made)
        if settings.ties_hours:
            ramp = 1.0 if settings.ramp_share_per_hour is None else settings.ramp_share_per_hour
            most = [0.0] + [ramp * settings.efficiency * size] * (len(made) - 1)
            up, down = (builder.capped(block, name, most) for name in ("rise_mw", "fall_mw"))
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
        series = {"electrolysis_mw": np.sum(parts, axis=0), "hydrogen_mw": made}
        if self.study.electrolyser.ties_hours:
            change = np.diff(made, prepend=made[0])
            series |= {"rise_mw": change.clip(0), "fall_mw": (-change).clip(0)}
        return series

    def infeasibility_advice(self) -> list[str]:
        advice = "electrolyser.size_mw must allow a whole number of electrolyser.module_mw"
        return [advice] if self.study.electrolyser.module_mw else []

    def dispatch_warnings(self, design: Design, dispatch: Dispatch) -> dict[str, float]:
        if len(lines := curve_lines(self.study.electrolyser)) == 1:
            return {}
        size_mw, power_mw = design["electrolyser_mw"], dispatch["electrolysis_mw"]
        best_mw = np.min([a * size_mw + b * power_mw for a, b in lines], axis=0)
        made_mw = self._made_mw([dispatch[name] for name in self.segments])
        return {_OFF_CURVE: int((best_mw - made_mw > self.needs.negligible_mw).sum())}

    def kernel_obstacle(self) -> str | None:
        if self.study.electrolyser.ties_hours:
            return "a ramp limit or a cost of change ties hours together"
        if len(self.segments) > MOST_KERNEL_SEGMENTS:
            return "electrolyser.part_load has too many points for the kernel"
        return None

    def fits_merit_order(self) -> bool:
        settings = self.study.electrolyser
        has_running_costs = settings.water_cost_per_mwh or settings.stack_cost_per_mw
        return len(self.segments) == 1 and not has_running_costs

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
