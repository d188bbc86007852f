"""A battery on the site: the equations of the hydrogen store, on the site's power balance."""

from dataclasses import replace

from h2decomp.plant.builder import Node
from h2decomp.plant.component import Decision
from h2decomp.plant.components.storage import Storage
from h2decomp.study.components.storage import Store

_TYPICAL_HOURS, _MOST_HOURS_NEEDED = 2, 24


class Battery(Storage):
    table, prefix, node = "battery", "battery_", Node.SITE
    cycling_warning = (
        "The battery charges and discharges at once in up to {:,.0f} hours of a scenario, to waste "
        "power that is free or paid for using. A real battery cannot."
    )

    @property
    def settings(self) -> Store:
        assert self.study.battery is not None
        return self.study.battery

    @property
    def cycling_wastes_power(self) -> bool:
        return self.settings.has_losses

    def is_present(self) -> bool:
        return self.study.battery is not None

    def decisions(self) -> list[Decision]:
        (energy, power), mw = super().decisions(), self.needs.mean_power_mw
        typical_mwh, need_mwh = _TYPICAL_HOURS * mw, _MOST_HOURS_NEEDED * mw
        return [
            replace(energy, typical=typical_mwh, need=need_mwh, start=0.0),
            replace(power, typical=mw / 2, need=self.needs.peak_power_mw, start=0.0),
        ]

    def kernel_obstacle(self) -> str | None:
        return "a battery is a second store, and the kernel has one"
