"""Charts of a series or a scenario set. A set that it is compared with is drawn dashed."""

import calendar
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from h2decomp.scenarios.describe.description import FileDescription, SeriesFigures, SetDescription

_STYLES: list[dict[str, Any]] = [{"color": "#2a6f97"}, {"color": "#c8553d", "linestyle": "--"}]
_YEARS_NAMED = 15


def charts_of(description: FileDescription | SetDescription) -> dict[str, Figure]:
    # A dollar sign in a user's name is no formula.
    with matplotlib.rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        if isinstance(description, FileDescription):
            title = f"{description.name}: {description.column}"
            return {"series_1": _series(title, {description.name: description})}
        figures, source = {}, description.source
        for number, (name, series) in enumerate(description.series.items(), start=1):
            beside = {
                f"beside it: {source.name}": source.series[key]
                for key in description.counterparts(name)
                if source
            }
            figures[f"series_{number}"] = _series(name, {description.name: series} | beside)
        return figures | (
            {"together": _correlations_and_capture_prices(description)} if len(figures) > 1 else {}
        )


def _series(title: str, drawn: dict[str, SeriesFigures]) -> Figure:
    figure = Figure(figsize=(13, 7.5), layout="constrained")
    figure.suptitle(title)
    yearly, duration, acf, daily, seasonal, pacf = figure.subplots(2, 3).flat
    first = next(iter(drawn.values()))
    quantity = f"{first.kind.capitalize()} ({first.unit})"
    for (name, series), style in zip(drawn.items(), _STYLES, strict=False):
        if len(drawn) == 1 and len(series.years) <= _YEARS_NAMED:
            _named_years(yearly, series, quantity)
        else:
            years = sorted(series.years, key=lambda year: year.mean)
            edges = 100 * np.cumsum([0, *(year.weight for year in years)])
            yearly.stairs([year.mean for year in years], edges, baseline=None, lw=1.5, **style)
            yearly.set(xlabel="Share of years, lowest first (%)", ylabel=quantity)
        duration.plot(series.duration_curve, label=name, **style)
        daily.plot(np.array(series.daily_shape, dtype=float), marker=".", **style)
        seasonal.plot(np.array(series.seasonal_shape, dtype=float), marker=".", **style)
        if series.diagnostics:
            acf.plot(series.diagnostics.acf, **style)
            pacf.plot(range(1, len(series.diagnostics.pacf)), series.diagnostics.pacf[1:], **style)
    yearly.set_title("Yearly means")
    duration.set(title="Duration curve", xlabel="Share of hours above (%)", ylabel=quantity)
    # A single spike would flatten the rest.
    curve = np.array([series.duration_curve for series in drawn.values()])
    low, high = curve[:, 99].min(), curve[:, 1].max()
    if np.ptp(curve) > 2 * (high - low) > 0:
        duration.set_ylim(low - (high - low) / 4, high + (high - low) / 4)
        duration.set_title(f"Duration curve (cut; from {first.min:,.4g} to {first.max:,.0f})")
    daily.set(title="Daily shape", xlabel="Local hour", ylabel=quantity, xticks=range(0, 24, 3))
    seasonal.set(title="Seasonal shape", xlabel="Month", ylabel=quantity)
    seasonal.set_xticks(range(12), [month[0] for month in calendar.month_abbr[1:]])
    for axes, name in ((acf, "Autocorrelation"), (pacf, "Partial autocorrelation")):
        axes.set(title=name, xlabel="Lag (h)", ylabel="Correlation (-1 to 1)")
        axes.set_xticks(range(0, 193, 24))
        if not first.diagnostics:
            axes.text(0.5, 0.5, "too short, or constant", ha="center", transform=axes.transAxes)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    if len(drawn) > 1:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _named_years(axes: Axes, series: SeriesFigures, quantity: str) -> None:
    places = range(len(series.years))
    axes.barh(places, [year.mean for year in series.years], **_STYLES[0])
    axes.set_yticks(places, [f"{year.name[:24]} ({year.hours:,} h)" for year in series.years])
    axes.set(xlabel=quantity, ylim=(len(places) + 0.3, -1.3))


def _correlations_and_capture_prices(description: SetDescription) -> Figure:
    names, source = list(description.series), description.source
    figure = Figure(figsize=(14, 3 + 0.45 * len(names)), layout="constrained")
    grid, bars = figure.subplots(1, 2, width_ratios=(3, 2))
    table = np.array([list(row.values()) for row in description.correlations.values()], dtype=float)
    grid.imshow(table, cmap="RdBu", vmin=-1.6, vmax=1.6, aspect="auto")
    for (row, column), value in np.ndenumerate(table):
        grid.text(
            column, row, "-" if np.isnan(value) else f"{value:z.2f}", ha="center", va="center"
        )
    grid.set_xticks(range(len(names)), names, rotation=35, ha="right")
    grid.set_yticks(range(len(names)), names)
    grid.set_title("Correlation of hourly values within a year (-1 to 1)")
    captured = {name: one for name, one in description.capture_prices.items() if one is not None}
    bars.barh(range(len(captured)), list(captured.values()), 0.6, color="#a8dadc", label="this set")
    beside = [
        (source.capture_prices.get(key), at)
        for at, name in enumerate(captured)
        for key in description.counterparts(name)
        if source
    ]
    if beside and source:
        bars.plot(*zip(*beside, strict=True), "D", color="#c8553d", label=source.name)
    for series in description.series.values():
        if series.kind == "price":
            bars.axvline(series.mean, color="black", linestyle=":", label="mean price")
    bars.set_yticks(range(len(captured)), list(captured))
    bars.invert_yaxis()
    bars.set(title="Capture prices", xlabel="Price weighted by the series (per MWh)")
    figure.legend(loc="outside lower right", ncols=3, frameon=False)
    return figure
