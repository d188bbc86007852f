"""Plotly chart parts. Series differ in dash, marker or pattern, so they print well in grey."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

Spec = dict[str, Any]
Values = Sequence[float | None]

# The palette of Okabe and Ito (2008), which colour-blind readers tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_MARKERS = ("circle", "square", "diamond", "triangle-up", "x", "star")
_PATTERNS = ("", "/", ".", "\\", "x", "-", "+", "|")
_PIXELS_A_ROW, _PIXELS_A_LINE = 30, 17


def plain(text: str) -> str:
    """Escape a label, because Plotly interprets HTML tags and entities in it."""
    return escape(text, quote=False)


def row_label(text: str, width: int = 30) -> str:
    """A long label is wrapped, so that it leaves room for its bar."""
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    return "<br>".join(map(plain, lines))


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def tint(number: int) -> str:
    red, green, blue = bytes.fromhex(colour(number)[1:])
    return f"rgba({red}, {green}, {blue}, 0.25)"


def line(number: int, name: str, x: Sequence[Any] | None, y: Values, **more: Any) -> Spec:
    style = {"color": colour(number), "dash": _DASHES[number % len(_DASHES)], "width": 2}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": plain(name),
        **({} if x is None else {"x": [plain(v) if isinstance(v, str) else v for v in x]}),
        "y": [None if value is None or math.isnan(value) else value for value in y],
        "marker": {"symbol": _MARKERS[number % len(_MARKERS)], "size": 8, "color": colour(number)},
        **more,
        "line": style | more.get("line", {}),
    }


def curve(number: int, name: str, x: Sequence[Any], y: Values, **more: Any) -> Spec:
    """A line whose points are marked."""
    return line(number, name, x, y, **{"mode": "lines+markers"} | more)


def bars(number: int, name: str, labels: Iterable[str], values: Values, **more: Any) -> Spec:
    pattern = {"shape": _PATTERNS[number % len(_PATTERNS)], "fillmode": "overlay", "size": 7}
    return {
        "type": "bar",
        "orientation": "h",
        "name": plain(name),
        "y": list(map(row_label, labels)),
        "x": list(values),
        "marker": {"color": colour(number), "pattern": pattern | {"fgcolor": "white"}},
        **more,
    }


def columns(number: int, name: str, x: Sequence[Any], values: Values) -> Spec:
    return bars(number, name, [], []) | {"orientation": "v", "x": list(x), "y": list(values)}


def axis(title: str, **more: Any) -> Spec:
    style = {"gridcolor": "#e4e4e4", "zerolinecolor": "#888", "automargin": True}
    return {
        "title": {"text": plain(title), "standoff": 14},
        "exponentformat": "none",
        **style,
        **more,
    }


def plot(traces: list[Spec], x: Spec | str, y: Spec | str, **more: Any) -> Spec:
    layout = {
        "xaxis": axis(x) if isinstance(x, str) else x,
        "yaxis": axis(y) if isinstance(y, str) else y,
        "height": 360,
        "margin": {"l": 70, "r": 30, "t": 30, "b": 55},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1d2329"},
        "plot_bgcolor": "white",
        "separators": ".,",
        "showlegend": len(traces) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    }
    return {"data": traces, "layout": layout | more}


def row_plot(traces: list[Spec], x: str, y: str, rows: int, **more: Any) -> Spec:
    """A chart with one labelled row for each category, the first at the top."""
    names = axis(y, type="category", autorange="reversed", ticklabelstandoff=6)
    labels = [label for trace in traces[:1] for label in trace["y"]]
    further_lines = len(labels) * max((label.count("<br>") for label in labels), default=0)
    height = 130 + _PIXELS_A_ROW * rows + _PIXELS_A_LINE * further_lines
    return plot(traces, x, names, height=height, **more)


def at_least(span: float, values: Iterable[float | None], title: str) -> Spec:
    """An axis that covers `span` or more, so that it does not blow up a difference of noise."""
    known = [value for value in values if value is not None and not math.isnan(value)]
    if not known or not max(known) - min(known) < span < math.inf:
        return axis(title)
    middle = (max(known) + min(known)) / 2
    return axis(title, range=[middle - 0.6 * span, middle + 0.6 * span])


def bar_plot(
    series: Mapping[str, Values], labels: Sequence[str], x: str, y: str, stacked: bool = False
) -> Spec:
    traces = [bars(at, name, labels, values) for at, (name, values) in enumerate(series.items())]
    rows = len(labels) + (len(traces) // 3 if stacked else len(labels) * (len(traces) - 1) // 2)
    spec = row_plot(traces, x, y, rows, barmode="relative" if stacked else "group")
    spec["layout"]["legend"]["traceorder"] = "normal"
    spec["layout"]["showlegend"] |= stacked
    return spec


def cdf_line(number: int, name: str, values: Sequence[float], chances: Sequence[float]) -> Spec:
    """The cumulative distribution of the values, in %."""
    x, y = [min(values)], [0.0]
    for value, chance in sorted(zip(values, chances, strict=True)):
        x.append(value)
        y.append(y[-1] + 100 * chance)
    return line(number, name, x, y, line={"shape": "hv"})
