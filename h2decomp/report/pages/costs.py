"""The distribution of a plan's LCOH over the scenarios, and its breakdown by cost item."""

from collections.abc import Mapping

from h2decomp.common.text_tables import percent
from h2decomp.report import plots
from h2decomp.report.page import TEXT, Cell, Chart, Section, Table
from h2decomp.results.plans import Evaluation, Performance, item_label


def spread_section(sets: Mapping[str, Evaluation], currency: str) -> Section:
    traces = [
        plots.cdf_line(
            at,
            f"{name} ({len(one.scenarios):,})",
            [year.lcoh for year in one.scenarios],
            [year.probability for year in one.scenarios],
        )
        for at, (name, one) in enumerate(sets.items())
    ]
    cost = f"LCOH ({currency}/kg)"
    spec = plots.plot(traces, f"Real {cost}", "Years at or below this cost (%)", showlegend=True)
    columns = {"Set": TEXT, "Scenario": TEXT, "Probability": ".4g", cost: ".3f"}
    columns |= {f"Operating cost ({currency})": ",.0f", "Not delivered (MWh)": ",.1f"}
    rows = [
        (name, year.name, year.probability, year.lcoh, year.operating_cost, year.unserved_mwh)
        for name, one in sets.items()
        for year in one.scenarios
    ]
    return Section(
        "What a kilogram costs",
        [
            "Every year brings other prices and weather. Read up from a cost to find the share of "
            "the years that stay below it: the steeper the line, the more certain the cost.",
            Chart("lcoh", "The spread of the cost of hydrogen", spec),
            figures_table(sets, currency),
            Table("scenarios", "Every scenario, in real terms", columns, rows, is_folded=True),
        ],
    )


def figures_table(sets: Mapping[str, Performance], currency: str) -> Table:
    figures = [_figures(one, f"{currency}/kg") for one in sets.values()]
    rows = [[label, *(one.get(label) for one in figures)] for label in figures[0]]
    known = [row for row in rows if any(cell is not None for cell in row[1:])]
    columns = {"Figure": TEXT} | dict.fromkeys(sets, ",.3f")
    return Table("figures", "In figures, in real terms", columns, known, in_terminal=True)


def breakdown_section(years: str, run: Performance) -> Section:
    lcoh, unit = run.lcoh, f"{run.currency}/kg"
    rows = [
        (item_label(item), mean, lcoh.worst_breakdown[item])
        for item, mean in lcoh.breakdown.items()
        if round(mean, 4) or round(lcoh.worst_breakdown[item], 4)
    ]
    series = {"Mean year": [row[1] for row in rows], "Worst year": [row[2] for row in rows]}
    spec = plots.bar_plot(series, [row[0] for row in rows], f"Real cost ({unit})", "Item")
    columns = {"Item": TEXT, f"Mean ({unit})": ".3f", f"Worst year ({unit})": ".3f"}
    return Section(
        "Where the money goes",
        [
            f"These are the costs of the {years} years. Equipment counts at its annualised cost. A "
            "bar to the left of zero is income.",
            Chart("breakdown", "The cost of a kilogram by item", spec),
            Table(
                "breakdown",
                "By item, in real terms",
                columns,
                [*rows, ("LCOH", lcoh.mean, lcoh.worst)],
                True,
            ),
        ],
    )


def _figures(one: Performance, unit: str) -> dict[str, Cell]:
    def between(interval: tuple[float, float] | None) -> str | None:
        return interval and f"{interval[0]:.3f} to {interval[1]:.3f}"

    lcoh, profit = one.lcoh, one.profit
    return {
        f"Mean LCOH ({unit})": lcoh.mean,
        "Its 95 % confidence interval": between(lcoh.mean_interval),
        f"Tail LCOH, CVaR ({unit})": lcoh.cvar,
        "The tail's 95 % confidence interval": between(lcoh.cvar_interval),
        f"Worst year's LCOH ({unit})": lcoh.worst,
        **{
            f"Price that breaks even in {share[1:]} % of years ({unit})": price
            for share, price in one.break_even_price.items()
        },
        f"Mean profit (million {one.currency} a year)": profit.mean / 1e6 if profit else None,
        f"Worst year's profit (million {one.currency})": profit.worst / 1e6 if profit else None,
        "Electrolyser load factor (%)": percent(one.load_factor),
        "Green share (%)": percent(one.green_share),
        "CO2 (kg a kg)": one.co2_kg_per_kg,
        "Worst year's CO2 (kg a kg)": one.highest_co2_kg_per_kg,
        "Demand not delivered (%)": percent(one.unserved_share),
        **{
            f"Not delivered to {name} (%)": percent(its.unserved_mwh / (its.demand_mwh or 1))
            for name, its in one.buyers.items()
        },
    }
