"""The page of the price game."""

from collections import defaultdict
from collections.abc import Callable

from h2decomp.common.text_tables import format_number
from h2decomp.price_game.results import Commitment, Pricing, SweepPoint
from h2decomp.report import plots
from h2decomp.report.labels import in_words
from h2decomp.report.page import TEXT, Block, Cell, Chart, KeyFigure, Page, Section, Table
from h2decomp.report.pages.assumptions import assumptions
from h2decomp.report.pages.real_years import NO_REAL_YEAR

Measure = Callable[[SweepPoint], float | None]


def price_game_page(found: Pricing) -> Page:
    currency, total = found.currency, sum(found.revenue.values())
    sections = [_markets(found), _margins(found), _sweeps(found), *_path(found)]
    headline, *lead = _lead(found)
    return Page(
        title=found.name,
        lead=lead,
        key_figures=[
            KeyFigure(f"{total / 1e6:,.2f}", f"million {currency}", "Revenue"),
            KeyFigure(f"{found.profitability_gap:z,.1f}", f"{currency}/MWh", "Profitability gap"),
            KeyFigure(
                format_number(found.break_even_co2_price, ",.1f"),
                f"{currency}/t",
                "Break-even CO2 price",
            ),
            KeyFigure(f"{found.full_load_hours:,.0f}", "h", "Full-load hours of hydrogen"),
        ],
        sections=sections + ([_commitment(found.commitment, currency)] if found.commitment else []),
        warnings=found.warnings,
        notes=found.notes,
        appendix=[assumptions(found.study)],
        headline=headline,
        alerts=[NO_REAL_YEAR] * found.synthetic,
    )


def _lead(found: Pricing) -> list[str]:
    game, currency = found.study.game, found.currency
    sells = "sells no hydrogen"
    if found.hydrogen_price is not None:
        sells = f"sells {found.energy_mwh['hydrogen']:,.0f} MWh of hydrogen"
        sells += f" at {found.hydrogen_price:.2f} {currency}/MWh"
    lead = [
        f"With CO2 at {game.co2_price:g} {currency}/t, the owner {sells}.",
        f"Solved for {found.hours:,} hours of {found.scenario}, with {game.production} production.",
    ]
    if (break_even := found.break_even_co2_price) is not None:
        since = f"from {break_even:,.1f} {currency}/t" if break_even > 0 else "with no CO2 price"
        lead.append(f"Hydrogen earns more than futures {since}.")
    years = found.first_profitable_years
    if len(years) > 1:
        each = "; ".join(f"{name}, {year or 'never'}" for name, year in years.items())
        lead.append(f"The first year in which it does, on each CO2 path: {each}.")
    elif game.all_co2_paths:
        year = found.first_profitable_year
        lead.append(f"On the CO2 path, it {f'first does in {year}' if year else 'never does'}.")
    return lead


def _markets(found: Pricing) -> Section:
    rows = [
        (name.capitalize(), found.revenue.get(name), mwh) for name, mwh in found.energy_mwh.items()
    ]
    columns = {"Market": TEXT, f"Revenue ({found.currency})": ",.0f", "Energy (MWh)": ",.0f"}
    revenues = {"Revenue": [value / 1e6 for value in found.revenue.values()]}
    labels = [name.capitalize() for name in found.revenue]
    spec = plots.bar_plot(revenues, labels, f"Revenue (million {found.currency})", "Market")
    blocks: list[Block] = [
        "The owner names the highest price at which the fleet still prefers hydrogen to diesel, "
        "and then sends each MWh to where it earns most.",
        Chart("revenue", "Revenue by market", spec),
        Table("revenue", "By market", columns, rows, in_terminal=True),
    ]
    return Section("What the owner earns", blocks)


def _margins(found: Pricing) -> Section:
    unit, shares = f"{found.currency}/MWh", range(101)
    rows = [
        ("The fleet's shadow price of hydrogen", found.fleet_shadow_price),
        ("Its opportunity cost in futures", found.opportunity_cost),
        ("Profitability gap", found.profitability_gap),
        ("Shadow price of the band, per MWh of power", found.band_shadow_price),
    ]
    traces = [
        plots.line(0, "Against the spot market", shares, found.spot_gaps),
        plots.line(1, "Against futures", shares, [found.profitability_gap] * len(shares)),
    ]
    spec = plots.plot(traces, "Hours at or below (%)", f"Profitability gap ({unit} of hydrogen)")
    blocks: list[Block] = [
        "The gap is what the owner gives up by making a MWh of hydrogen. Below zero, it pays.",
        Chart("gap", "The profitability gap over the hours", spec),
        Table("margins", "At the margin", {"Price": TEXT, unit: ",.2f"}, rows, in_terminal=True),
    ]
    return Section("Prices at the margin", blocks)


def _sweeps(found: Pricing) -> Section:
    currency = found.currency
    axes = {
        "co2_price": f"CO2 price ({currency}/t)",
        "future_price": f"Futures price ({currency}/MWh)",
    }
    phrases: dict[str, Callable[[float], str]] = {
        "co2_price": lambda value: f"CO2 at {value:g} {currency}/t",
        "future_price": lambda value: f"futures at {value:g} {currency}/MWh",
        "efficiency": lambda value: f"efficiency {100 * value:.4g} %",
        "spot_rise": lambda value: f"spot rise {value:g}",
    }
    revenue = f"Revenue (million {currency})"

    def earned(market: str) -> Measure:
        return lambda point: point.revenue[market] / 1e6

    markets = {market.capitalize(): earned(market) for market in found.revenue}
    prices: dict[str, Measure] = {
        "The fleet's shadow price": lambda point: point.fleet_shadow_price,
        "Opportunity cost": lambda point: point.opportunity_cost,
        "Price asked": lambda point: point.hydrogen_price,
    }
    break_even: dict[str, Measure] = {"": lambda point: point.break_even_co2_price}
    hours: dict[str, Measure] = {"": lambda point: point.full_load_hours}
    charts = [
        ("co2_price", "co2_price", "The price of hydrogen", f"Price ({currency}/MWh)", prices),
        ("co2_price", "co2_price", "Revenue against the CO2 price", revenue, markets),
        ("future_price", "future_price", "Revenue against the futures price", revenue, markets),
        ("efficiency", "future_price", "Break-even", axes["co2_price"], break_even),
        ("flexible", "co2_price", "Flexible production", "Full-load hours (h)", hours),
    ]
    blocks: list[Block] = []
    for number, (sweep, along, title, quantity, measures) in enumerate(charts, start=1):
        lines: dict[str, list[tuple[float, float | None]]] = defaultdict(list)
        for point in found.sweeps[sweep]:
            rest = [phrases[k](v) for k, v in point.settings.items() if k != along]
            for name, measure in measures.items():
                lines[name or rest[0]].append((point.settings[along], measure(point)))
        drawn = [name for name, pairs in lines.items() if any(y is not None for _, y in pairs)]
        traces = [plots.curve(at, n, *zip(*lines[n], strict=True)) for at, n in enumerate(drawn)]
        if traces:
            spec = plots.plot(traces, axes[along], quantity)
            blocks.append(Chart(f"sweep_{number}", title, spec))
    rows = [
        (
            ", ".join(phrases[k](v) for k, v in one.settings.items()),
            *one.revenue.values(),
            one.full_load_hours,
            one.break_even_co2_price,
        )
        for points in found.sweeps.values()
        for one in points
    ]
    columns = {"Settings": TEXT} | dict.fromkeys([*markets, "Full-load hours"], ",.0f")
    columns["Break-even CO2"] = ",.1f"
    table = Table("sweeps", "Every point", columns, rows, is_folded=True)
    words = "A spot rise is what a MWh of power gains for each unit that a tonne of CO2 gains."
    return Section("Sensitivity", [*blocks, words, table])


def _path(found: Pricing) -> list[Section]:
    if not (paths := found.study.game.all_co2_paths):
        return []
    years = sorted({year for path in paths.values() for year in path})
    limit = plots.line(len(paths), "Break-even", years, [found.break_even_co2_price] * len(years))
    axis = plots.axis("Year", tickformat="d", dtick=max((years[-1] - years[0]) // 8, 1))
    traces = [
        plots.curve(at, name, list(path), list(path.values()))
        for at, (name, path) in enumerate(paths.items())
    ]
    spec = plots.plot([*traces, limit], axis, f"CO2 price ({found.currency}/t)")
    chart = Chart("co2_path", "The CO2 price by year, against the break-even", spec)
    return [Section("When it pays", [chart])]


def _commitment(commitment: Commitment, currency: str) -> Section:
    revenues, count = [one / 1e6 for one in commitment.revenues], len(commitment.revenues)
    trace = plots.cdf_line(0, "Scenarios", revenues, commitment.probabilities)
    spec = plots.plot([trace], f"Revenue (million {currency})", "Scenarios at or below (%)")
    rows: list[tuple[str, Cell]] = [
        ("Futures (MW)", commitment.futures_mw),
        ("Even hydrogen (MW)", commitment.hydrogen_mw),
        (f"Risk-adjusted revenue (million {currency})", commitment.risk_adjusted_revenue / 1e6),
        (f"Mean revenue (million {currency})", commitment.mean_revenue / 1e6),
        (f"In the worst years, CVaR (million {currency})", commitment.cvar_revenue / 1e6),
        (
            "Status",
            f"{in_words(commitment.status.value)}, gap {format_number(commitment.gap, '.0e')}",
        ),
    ]
    title, columns = f"The commitment over {count:,} scenarios", {"Figure": TEXT, "Value": ",.2f"}
    blocks: list[Block] = [
        "Spot prices and inflow are not known when the contracts are signed. What is sold and "
        "not generated must be bought at a premium, and prices are high in dry years.",
        Table("commitment", title, columns, rows, in_terminal=True),
        Chart("commitment", "The spread of the revenue", spec),
    ]
    return Section("The forward commitment", blocks)
