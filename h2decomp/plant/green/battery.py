"""The green part of a battery's stock. Only renewable power fills it."""

from collections.abc import Sequence
from typing import Any

from h2decomp.common.arrays import Floats
from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components.storage import stock_after
from h2decomp.study.components.storage import Store

_SERIES = ("battery_charge_mw", "battery_discharge_mw", "battery_stock_mwh")


def with_battery(
    battery: Store, renewable: Sequence[Any], block: Any, builder: ModelBuilder
) -> list[Any]:
    """The renewable power of each hour, less what the battery takes and plus what it gives."""
    charge, discharge, stock = (
        builder.capped(block, f"green_{name}", list(builder.series[name])) for name in _SERIES
    )
    is_cyclic = battery.cyclic and not builder.is_operated
    before, hours = [stock[-1] if is_cyclic else 0.0, *stock], builder.hours
    builder.constrain(block, "green_charge", (charge[h] <= renewable[h] for h in hours))
    balances = (stock[h] <= stock_after(battery, before[h], charge[h], discharge[h]) for h in hours)
    builder.constrain(block, "green_stock", balances)
    return [renewable[h] - charge[h] + discharge[h] for h in hours]


def with_battery_claimed(battery: Store, renewable: Floats, dispatch: Dispatch) -> Floats:
    """`with_battery` for a given dispatch. A surplus is stored until an hour lacks green power."""
    spare = (renewable - dispatch["electrolysis_mw"]).tolist()
    claimed, green_mwh = renewable.copy(), 0.0
    hourly = zip(spare, *(dispatch[name].tolist() for name in _SERIES), strict=True)
    for hour, (spare_mw, charge_mw, discharge_mw, stock_mwh) in enumerate(hourly):
        into = min(max(spare_mw, 0.0), charge_mw)
        at_hand = stock_after(battery, green_mwh, into, 0.0) * battery.discharge_efficiency
        out_of = min(max(-spare_mw, 0.0), discharge_mw, at_hand)
        green_mwh = min(stock_after(battery, green_mwh, into, out_of), stock_mwh)
        claimed[hour] += out_of - into
    return claimed
