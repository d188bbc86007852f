"""Scenario sets and their descriptions as text for a terminal."""

from collections.abc import Callable

from h2decomp.common.errors import some_of
from h2decomp.common.text_tables import counted, format_number, table_lines, warning_lines
from h2decomp.scenarios.describe.arima import ArimaFit
from h2decomp.scenarios.describe.description import FileDescription, SeriesFigures, SetDescription
from h2decomp.scenarios.jobs import SavedSets

_YEARS_LISTED = 24
_BARS = "_.:-=+*#"


def saved_summary(saved: SavedSets) -> str:
    lines = []
    for one in saved.sets:
        zone = f", in {one.timezone} time" if one.timezone else ""
        lines += [
            f"{one.folder}: {counted(one.scenarios, 'scenario')} of {one.hours:,} hours{zone}, "
            f"from {some_of(one.source_years, 12)}."
        ]
        is_changed = one.means != one.source_means
        rows = [["  series", "mean", *["source"] * is_changed]]
        for name, mean in one.means.items():
            means = [mean, one.source_means[name]] if is_changed else [mean]
            rows.append([f"  {name}", *(format_number(value, ",.6g") for value in means)])
        lines += table_lines(rows)
    return "\n".join([*lines, *warning_lines(saved.warnings)])


def description_summary(description: FileDescription | SetDescription) -> str:
    if isinstance(description, FileDescription):
        lines = _file_lines(description)
    else:
        lines = _set_lines(description)
    return "\n".join([*lines, *warning_lines(description.warnings)])


def _file_lines(file: FileDescription) -> list[str]:
    span = f"{file.first} to {file.last}, in {file.timezone} time" if file.first else "No dates"
    gaps = some_of(f"{gap.start} ({gap.hours:,} h)" for gap in file.gaps)
    steps = " and ".join(map(str, file.row_minutes))
    rows = [["year", "hours", "mean"]]
    rows += [[one.name, f"{one.hours:,}", format_number(one.mean, ",.6g")] for one in file.years]
    return [
        f"{file.name} ({file.format}): {file.column}",
        f"A {file.kind}, {file.unit}, in rows of {steps} minutes.",
        f"{span}.",
        f"{file.hours:,} hours with a value; mean {file.mean:z,.6g}.",
        f"Gaps: {file.missing_hours:,} hours, from {gaps}." if gaps else "No gaps.",
        "",
        *table_lines(rows),
        "",
        *table_lines(_figure_rows([file])),
    ]


def _set_lines(one: SetDescription) -> list[str]:
    sets = [one, one.source] if one.source else [one]
    lines = [
        f"{each.name}: {counted(each.scenarios, 'scenario')} of {each.hours:,} hours"
        f"{f', in {each.timezone} time' if each.timezone else ''}; no gaps."
        for each in sets
    ]
    price = next((name for name, series in one.series.items() if series.kind == "price"), None)
    for name, series in one.series.items():
        pairs = [(one, name), *((one.source, key) for key in one.counterparts(name) if one.source)]
        rows = [[f"{name} ({series.unit})", *(each.name for each, _ in pairs)]]
        rows += _figure_rows([each.series[key] for each, key in pairs])
        if price and name != price:
            prices = [price, *one.counterparts(price)]
            together = (e.correlations[k].get(p) for (e, k), p in zip(pairs, prices, strict=False))
            captured = (each.capture_prices.get(key) for each, key in pairs)
            rows.append(["  correlation with price", *(format_number(v, ".3f") for v in together)])
            rows.append(["  capture price", *(format_number(v, ",.2f") for v in captured)])
        lines += ["", *table_lines([row + ["-"] * (len(rows[0]) - len(row)) for row in rows])]
    if one.scenarios <= _YEARS_LISTED:
        columns = [series.years for series in one.series.values()]
        rows = [["yearly means", "weight", *one.series]]
        for years in zip(*columns, strict=True):
            means = (format_number(year.mean) for year in years)
            rows.append([f"  {years[0].name}", f"{years[0].weight:.3f}", *means])
        lines += ["", *table_lines(rows)]
    return lines


def _figure_rows(columns: list[SeriesFigures]) -> list[list[str]]:
    def tested(text: Callable[..., str]) -> Callable[[SeriesFigures], str]:
        return lambda one: text(one.diagnostics) if one.diagnostics else "-"

    def at_lags(values: list[float]) -> str:
        return " ".join(f"{values[lag]:z.2f}" for lag in (1, 24, 168) if lag < len(values))

    def with_p(statistic: float | None, form: str, p_value: float | None) -> str:
        return f"{format_number(statistic, form)} {format_number(p_value, '.3f')}"

    def span(values: list[float]) -> str:
        return f"{format_number(min(values))} to {format_number(max(values))}"

    rows: dict[str, Callable[[SeriesFigures], str]] = {
        "mean": lambda one: format_number(one.mean, ",.6g"),
        "yearly means": lambda one: span([year.mean for year in one.years]),
        "their standard deviation": lambda one: format_number(round(one.yearly_mean_sd, 9)),
        "hourly values": lambda one: span([one.min, one.max]),
        "exceeded in 5, 50, 95 % of hours": lambda one: " ".join(
            format_number(one.duration_curve[share]) for share in (5, 50, 95)
        ),
        "hours below zero": lambda one: f"{100 * one.negative_share:.2f} %",
        "by hour of the day": lambda one: _sparkline(one.daily_shape),
        "by month": lambda one: _sparkline(one.seasonal_shape),
        "turning points: z, p": tested(
            lambda d: with_p(d.turning_point_z, ".1f", d.turning_point_p)
        ),
        "ADF: statistic, p": tested(lambda d: with_p(d.adf, ".2f", d.adf_p)),
        "ACF at 1, 24, 168 h": tested(lambda d: at_lags(d.acf)),
        "PACF at 1, 24, 168 h": tested(lambda d: at_lags(d.pacf)),
    }
    return [[f"  {label}", *map(text, columns)] for label, text in rows.items()] + _arima_rows(
        columns
    )


def _arima_rows(columns: list[SeriesFigures]) -> list[list[str]]:
    def listed(*values: float) -> str:
        return " ".join(f"{value:z.3f}" for value in values)

    texts: dict[str, Callable[[ArimaFit], str]] = {
        "AR": lambda fit: listed(*fit.ar, *fit.seasonal_ar),
        "MA": lambda fit: listed(*fit.ma, *fit.seasonal_ma),
        "variance, AIC": lambda fit: f"{fit.variance:.4g} {fit.aic:,.1f}",
        "RMSE, MAE an hour ahead": lambda fit: f"{fit.rmse:.4g} {fit.mae:.4g}",
    }
    rows = []
    for model in dict.fromkeys(fit.model for one in columns for fit in one.arima):
        fits = [next((fit for fit in one.arima if fit.model == model), None) for one in columns]
        states = (
            ("converged" if fit.converged else "NOT converged") if fit else "-" for fit in fits
        )
        rows.append([f"  {model}", *states])
        for label, text in texts.items():
            rows.append([f"    {label}", *(text(fit) if fit else "-" for fit in fits)])
    return rows


def _sparkline(values: list[float | None]) -> str:
    known = [value for value in values if value is not None]
    low, height = min(known), max(max(known) - min(known), 1e-6)
    return "".join(
        " " if value is None else _BARS[round((len(_BARS) - 1) * (value - low) / height)]
        for value in values
    )
