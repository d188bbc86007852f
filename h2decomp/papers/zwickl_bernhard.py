"""Zwickl-Bernhard and Auer (2022): the two days of May 2020, and the authors' full year."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.shipped import shipped_study
from h2decomp.common.spreadsheets import write_csv
from h2decomp.common.text_tables import format_number
from h2decomp.papers.comparing import curves, listed
from h2decomp.papers.inputs import Inputs, Source
from h2decomp.price_game.pricing import price_hydrogen
from h2decomp.price_game.results import Pricing
from h2decomp.report.page import TEXT, Block, Cell, Chart, Page, Section, Table
from h2decomp.report.pages.price_game import price_game_page
from h2decomp.scenarios.tables.sheet import read_sheet

_REPOSITORY = "the GitHub repository sebastianzwickl/NoCoHH-mod"
_PRICES = Source("IAMC_inputs.xlsx", f"The prices of 29 and 30 May 2020, from {_REPOSITORY}.")
_DISPATCH = Source(
    "IAMC_hourly.xlsx",
    "The authors' dispatch on those days, which gives the plant's output. It is in the folder "
    f"model/result/Case_A-20210319T1514 of {_REPOSITORY}.",
)
_YEAR = Source(
    "inputs_full_year.xlsx",
    f"The authors' full year, from {_REPOSITORY}. Without it, only the two days are run.",
    is_optional=True,
)
SOURCES = (_PRICES, _DISPATCH, _YEAR)

_HOURS = 48
# The efficiency of the run that the authors' dispatch comes from.
_THEIR_EFFICIENCY = 0.5
# The revenues from spot, futures and hydrogen in the authors' result files, by the CO2 price.
_YEAR_REVENUES = {100: (12_713_680, 60_312_600, 0), 255: (12_713_680, 52_428_600, 8_289_066)}
_TIME_FRAMES = {
    "Directed Transition": "2025 to 2030",
    "Societal Commitment": "2030 to 2035",
    "Techno-Friendly": "2035 to 2040",
    "Gradual Development": "2040 to 2045",
}


def reproduce(inputs: Inputs) -> Page:
    spot, days = _two_days(inputs)
    may = _play(inputs, "hydropower-may", days)
    sections = [_may_section(may, spot), _sensitivity_section(inputs, days)]
    warnings = [f"{_YEAR.pattern} was not found. {_YEAR.origin}"]
    if inputs.paths[_YEAR]:
        sections, warnings = [*sections, _year_section(inputs)], []
    break_even = format_number(may.break_even_co2_price, ",.1f")
    lead = [
        f"As published, hydrogen pays from {break_even} EUR/t of CO2.",
        "That rests on an error of units: the paper's diesel price is per kWh, not per MWh.",
    ]
    return Page("Zwickl-Bernhard and Auer (2022)", lead, [], sections, warnings, [])


def _play(inputs: Inputs, study: str, hours: Path, sweep: str = "", **game: Any) -> Pricing:
    """Play the game. To save time, it sweeps at most one list of values."""
    unused = {"co2_prices", "future_prices", "efficiencies"} - {sweep}
    settings = {f"sweeps.{name}": list[float]() for name in unused} | inputs.overrides
    settings |= {f"game.{key}": value for key, value in game.items()}
    return price_hydrogen(shipped_study(study), scenarios=hours, overrides=settings)


def _two_days(inputs: Inputs) -> tuple[Floats, Path]:
    """The spot prices, and a file of the two days. Their input is lost, but their result is not."""
    [spot] = _variables(inputs.path(_PRICES), "Day-Ahead")
    sold, futures, hydrogen = _variables(
        inputs.path(_DISPATCH), "Day-Ahead", "Future contract", "Hydrogen"
    )
    output_mw = sold + futures + hydrogen / _THEIR_EFFICIENCY
    rows = [{"Spot": a, "Generation": b} for a, b in zip(spot, output_mw, strict=True)]
    write_csv(file := inputs.scratch / "may_2020.csv", rows)
    return spot, file


def _variables(file: Path, *names: str) -> list[Floats]:
    """Read series from a long table in the IAMC format, whose column `year` holds the hour."""
    sheet = read_sheet(file)
    columns = {column.header.lower(): column for column in sheet.columns}
    if not {"variable", "year", "value"} <= columns.keys():
        raise InputError(f"{file}: needs the columns variable, year and value. Download it again.")
    (_, hours), (_, values) = sheet.numbers([columns["year"], columns["value"]])
    series = []
    for name in names:
        rows = np.flatnonzero([cell == name for cell in columns["variable"].cells])
        if sorted(hours[rows]) != list(range(1, _HOURS + 1)) or np.isnan(values[rows]).any():
            raise InputError(
                f"{file}: needs one value of {name} for each hour from 1 to {_HOURS}. It may be of "
                f"another run: take the one that `h2decomp reproduce zwickl-bernhard` names."
            )
        series.append(values[rows][hours[rows].argsort()])
    return series


def _may_section(may: Pricing, spot: Floats) -> Section:
    gaps = spot.clip(0) / may.study.game.efficiency - may.fleet_shadow_price
    rows: list[tuple[Cell, ...]] = [
        ("Spot revenue (EUR)", 22_706, may.revenue["spot"]),
        ("Futures revenue (EUR)", 368_944, may.revenue["futures"]),
        ("Hydrogen revenue (EUR)", 0, may.revenue["hydrogen"]),
        ("Spot sales (MWh)", 1230, may.energy_mwh["spot"]),
        ("Futures sales (MWh)", 8208, may.energy_mwh["futures"]),
        ("Gap against futures (EUR/MWh)", "almost 80", may.profitability_gap),
        ("Hours in which hydrogen beats spot", "37 38 39 40", _words(np.flatnonzero(gaps < 0) + 1)),
    ]
    lines = {"Against spot": gaps.tolist(), "Against futures": [may.profitability_gap] * _HOURS}
    axes = "Hour", "Profitability gap (EUR/MWh of hydrogen)"
    chart = curves("figure_3", "Our version of Figure 3", range(1, _HOURS + 1), lines, axes)
    return Section("The two days", [listed("table_1", "Table 1 and Figure 3", rows), chart])


def _words(numbers: Any) -> str:
    return " ".join(map(str, numbers)) or "none"


def _sensitivity_section(inputs: Inputs, days: Path) -> Section:
    def play(**game: Any) -> Pricing:
        return _play(inputs, "hydropower-may", days, **game)

    def highest_future_price(co2_price: float) -> float | None:
        points = play(sweep="future_prices", co2_price=co2_price).sweeps["future_price"]
        selling = (one.settings["future_price"] for one in points if one.hydrogen_price is not None)
        return max(selling, default=None)

    may = play(sweep="co2_prices")
    game, label = may.study.game, "Break-even CO2 price{} (EUR/t)".format
    dearer = play(future_price=1.1 * game.future_price)
    corrected = play(diesel_price=1000 * game.diesel_price)
    rows: list[tuple[Cell, ...]] = [
        (label(""), "almost 245", may.break_even_co2_price),
        (label(", futures 10 % dearer"), 300, dearer.break_even_co2_price),
        (label(", diesel 1,000 times dearer"), None, corrected.break_even_co2_price),
        *(
            (
                f"Highest futures price with hydrogen, at {co2} EUR/t",
                theirs,
                highest_future_price(co2),
            )
            for co2, theirs in ((100, 15), (150, 25))
        ),
    ]
    on_paths = _play(inputs, "hydropower", days)
    years = [
        (name, _TIME_FRAMES.get(name), str(year or "never"))
        for name, year in on_paths.first_profitable_years.items()
    ]
    columns = {"CO2 path": TEXT, "Their time frame": TEXT, "Our first year": TEXT}
    blocks: list[Block] = [
        listed("figures_4_to_6", "Figures 4 to 6", rows),
        *_charts(may, "sweep_1", "sweep_2"),
        Table("table_2", "Table 2: when hydrogen first pays", columns, years, in_terminal=True),
        *_charts(on_paths, "co2_path"),
    ]
    return Section("Sensitivity", blocks)


def _year_section(inputs: Inputs) -> Section:
    def play(**game: Any) -> Pricing:
        return _play(inputs, "hydropower", inputs.path(_YEAR), **game)

    rows: list[tuple[Cell, ...]] = []
    for co2_price, theirs in _YEAR_REVENUES.items():
        ours = play(co2_price=co2_price).revenue.items()
        rows += [
            (f"{market.capitalize()} revenue at {co2_price} EUR/t (EUR)", their, our)
            for their, (market, our) in zip(theirs, ours, strict=True)
        ]
    flexible = play(sweep="co2_prices", co2_price=38, production="flexible")
    rows.append(("Full-load hours of flexible production", 156, flexible.full_load_hours))
    table = listed("full_year", "The authors' result files, and Figure 7", rows)
    return Section("The full year", [table, *_charts(flexible, "sweep_5")])


def _charts(found: Pricing, *keys: str) -> list[Chart]:
    """Charts from the game's own report."""
    charts = (block for block in price_game_page(found).blocks() if isinstance(block, Chart))
    return [replace(chart, key=f"{chart.key}_chart") for chart in charts if chart.key in keys]
