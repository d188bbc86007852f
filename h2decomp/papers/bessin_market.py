"""The realised costs of Bessin, Duc and Vert (2024), section 7.

The report shows them only in charts. The figures here are from the result files in the authors'
repository, whose code runs the five weeks from Sunday 11 September 2016.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from statistics import fmean

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.operation.operating import operate_plant
from h2decomp.papers.comparing import bars_of
from h2decomp.papers.inputs import Inputs
from h2decomp.planning.solving import solve_study
from h2decomp.report.page import TEXT, Section, Table
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.timeline import HOURS_A_WEEK, HOURS_A_YEAR, Timeline

_YEAR, _FIRST_WEEK, _HOURS = 2016, 37, 5 * HOURS_A_WEEK
_FORECASTS = 8
# The costs in EUR under the two forecasts that they drew.
_THEIRS = {"weeks_no_targets": (236_946, 316_363), "weeks_annealed_targets": (None, 312_592)}


def section(inputs: Inputs, years: ScenarioData) -> Section:
    draws = [realised_costs(inputs, years, seed) for seed in range(1, _FORECASTS + 1)]
    fitted = realised_costs(inputs, years, 1, "sarima")
    rows = [
        [rule, *_THEIRS.get(rule, (None, None)), min(costs), fmean(costs), max(costs), fitted[rule]]
        for rule in draws[0]
        if (costs := [draw[rule] for draw in draws])
    ]
    headers = ["Theirs, draw 1", "Theirs, draw 2", "Ours, lowest", "Ours, mean", "Ours, highest"]
    headers.append("Ours, SARIMA")
    columns = {"Rule": TEXT} | dict.fromkeys(headers, ",.0f")
    title = (
        f"Section 7: the cost of five weeks (EUR), on {_FORECASTS} drawn forecasts and a fitted one"
    )
    table = Table("realised_costs", title, columns, rows, in_terminal=True)
    words = (
        "The plant's own power is free, and the rest is bought at hourly prices. The rules whose "
        "names start with weeks are theirs: one plan is made on a forecast, and then followed. "
        "The other rules plan again every few days."
    )
    chart = bars_of(table, headers[2:], "Our realised costs", "Cost of five weeks (EUR)")
    return Section("The market study", [words, table, chart])


def realised_costs(
    inputs: Inputs, years: ScenarioData, seed: int, forecast: str = "bootstrap"
) -> dict[str, float]:
    """The cost of their five weeks under each rule, with forecasts from the other years."""
    weeks = _same_weeks(years)
    numbers = [label.year for label in weeks.metadata.labels]
    if _YEAR not in numbers or len(numbers) < 2:
        raise InputError(f"DE_data.csv: needs {_YEAR} and another year. Save the whole table.")
    real = inputs.saved("real weeks", weeks.only([numbers.index(_YEAR)]))
    settings: dict[str, object] = {"operation.seed": seed, "operation.forecast": forecast}
    settings["scenarios.paths"] = [inputs.saved("weeks", weeks)]
    study, share = inputs.study("germany-market", settings), _HOURS / HOURS_A_YEAR
    best = solve_study(study, scenarios=real).scenarios[0]
    run = operate_plant(study, scenarios=real, compare_rules=True)
    inputs.on_step(f"the market study on {forecast} forecast {seed}")
    demand_kg = best.demand_mwh * study.offtake.kg_per_mwh
    extra = {rule.name: rule.extra_cost_per_kg for rule in run.rules}
    return {rule: (best.operating_cost + more * demand_kg) * share for rule, more in extra.items()}


def _same_weeks(years: ScenarioData) -> ScenarioData:
    """Their five weeks of each year. Weeks count from the year's first Sunday, in UTC."""
    labels, values = [], []
    for label, series in zip(years.metadata.labels, years.values, strict=True):
        assert label.timeline is not None
        new_year = datetime(label.timeline.start.year, 1, 1)
        sunday = new_year + timedelta(days=6 - new_year.weekday(), weeks=_FIRST_WEEK - 1)
        timeline = Timeline(sunday, _HOURS, "UTC").seen_from(label.timeline.timezone)
        first = int(np.searchsorted(label.timeline.local_times(), np.datetime64(timeline.start)))
        if first + _HOURS <= series.shape[1]:
            labels.append(replace(label, timeline=timeline))
            values.append(series[:, first : first + _HOURS])
    return ScenarioData(replace(years.metadata, labels=labels, hours=_HOURS), np.array(values))
