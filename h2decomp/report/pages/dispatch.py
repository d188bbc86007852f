"""Charts of one scenario's hourly dispatch and storage levels."""

import numpy as np

from h2decomp.report import plots
from h2decomp.report.page import Block, Chart, Section
from h2decomp.report.plots import Spec
from h2decomp.results.plans import Year

_WEEK_HOURS = 168
_HINT = "Drag the strip below the chart to see another week, or drag across the chart to zoom in."
_POWER = {
    "electrolysis_mw": "Electrolyser",
    "ppa_used_mw": "From PPAs",
    "ppa_baseload_mw": "From baseload PPAs",
    "futures_mw": "From futures",
    "day_ahead_mw": "Bought (+) or sold (-)",
    "generation_used_mw": "Own parks",
    "standby_mw": "Standby",
    "curtailed_mw": "Curtailed",
    "battery_discharge_mw": "From the battery",
}
_HYDROGEN = {
    "hydrogen_mw": "Hydrogen made",
    "demand_mw": "Demand",
    "delivered_mw": "Delivered",
    "unserved_mw": "Not delivered",
    "excess_mw": "Excess",
}
_STOCKS = {"stock_mwh": "Hydrogen in store", "battery_stock_mwh": "Battery"}


def hourly_section(year: Year, currency: str, which: str) -> Section:
    blocks: list[Block] = [
        f"This is {which}, {year.name}, in its most expensive week.",
        Chart("dispatch", "A week of operation", _week(year, currency), _HINT),
    ]
    held = [name for name in _STOCKS if any(year.series.get(name, ()))]
    if stocks := [trace for at, name in enumerate(held) for trace in _stock(at, name, year)]:
        spec = plots.plot(stocks, "Time (days from the start)", "Stock (MWh)", showlegend=True)
        blocks.append(Chart("stock", "Stock through the year", spec))
    return Section("How the plant runs", blocks)


def _traces(year: Year, labels: dict[str, str], axis: str) -> list[Spec]:
    drawn = [name for name in labels if any(year.series.get(name, ()))]
    hourly = {"x0": 0, "dx": 1 / 24, "yaxis": axis, "line": {"shape": "hv", "width": 1.5}}
    return [
        plots.line(at, labels[name], None, year.series[name], **hourly)
        for at, name in enumerate(drawn)
    ]


def _stock(number: int, name: str, year: Year) -> list[Spec]:
    """A year of hours would be a solid block, so each day gets its mean and its range."""
    hours, label = np.array(year.series[name]), _STOCKS[name]
    if len(hours) <= 4 * _WEEK_HOURS:
        return [plots.line(number, label, None, hours.tolist(), x0=0, dx=1 / 24)]
    days = hours[: len(hours) // 24 * 24].reshape(-1, 24)
    band = {"line": {"width": 0}, "fillcolor": plots.tint(number)}
    return [
        plots.line(number, "Day's lowest", None, days.min(1).tolist(), showlegend=False, **band),
        plots.line(number, "Day's range", None, days.max(1).tolist(), fill="tonexty", **band),
        plots.line(number, f"{label}, day's mean", None, days.mean(1).round(3).tolist()),
    ]


def _week(year: Year, currency: str) -> Spec:
    prices = np.array(year.series["price_per_mwh"])
    prices = prices if np.ptp(prices) else np.array(year.series["day_ahead_mw"])
    hours = min(_WEEK_HOURS, len(prices))
    first_day = int(np.convolve(prices, np.ones(hours), "valid")[::24].argmax())
    panels = [
        (_POWER, "Power (MW)", [0.6, 0.94]),
        (_HYDROGEN, "Hydrogen (MW)", [0.27, 0.51]),
        ({"price_per_mwh": "Day-ahead price"}, f"Price ({currency}/MWh)", [0, 0.19]),
    ]
    traces: list[Spec] = []
    layout: Spec = {"height": 760, "hovermode": "x", "showlegend": True}
    for suffix, (labels, title, domain) in zip(("", "2", "3"), panels, strict=True):
        own = _traces(year, labels, f"y{suffix}")
        traces += [trace | {"legend": f"legend{suffix}"} for trace in own]
        layout[f"yaxis{suffix}"] = plots.axis(title, domain=domain, fixedrange=False)
        place = {"x": 0, "y": domain[1], "yanchor": "bottom"}
        layout[f"legend{suffix}"] = {"orientation": "h", **place}
    # The strip shows only the price: its other axes look above all flows.
    top = 2 * max(max(year.series.get(name, [0])) for name in _POWER | _HYDROGEN) + 1
    hidden = {"rangemode": "fixed", "range": [top, 2 * top]}
    strip = {"yaxis": hidden, "yaxis2": hidden, "yaxis3": {"rangemode": "auto"}}
    days = plots.axis(
        "Time (days from the start)",
        range=[first_day, first_day + hours / 24],
        rangeslider={"visible": True, "thickness": 0.06, **strip},
        anchor="y3",
    )
    return plots.plot(traces, days, "", **layout)
