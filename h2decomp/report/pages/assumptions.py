"""The appendix: every study key with its value and meaning, and a glossary."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from h2decomp.report.page import TEXT, Section, Table
from h2decomp.study.fields import Size
from h2decomp.study.hourly import Hourly

_TERMS = {
    "LCOH": "The levelised cost of hydrogen: all that a year costs, the equipment's share "
    "included, over the kilograms that the customer asks for or, if they have a price, buys.",
    "Real and nominal": "A real LCOH is in the money of the first year, and as a price it would "
    "rise with inflation. A nominal one would stay the same in every year. A plan's LCOH is real.",
    "Scenario": "One possible year of hourly prices, weather and demand.",
    "Planning and test years": "The plan is optimised on the first, and tested on the second.",
    "PPA": "A contract to buy a wind or solar park's output, usually at a fixed price.",
    "Futures": "Power bought ahead at a fixed price: for all hours (base) or by day (peak), for "
    "the year (y) or a quarter (q1 to q4).",
    "Day-ahead": "The hourly power market, whose price is not known when the plant is built.",
    "Hedge ratio": "Power bought at fixed prices, over the power that the demand needs.",
    "CVaR": "The mean cost of the costliest years, which are called the tail.",
    "Objective": "What the plan minimises: a blend of the mean yearly cost and the tail's.",
    "Gap": "The most by which any other plan could do better on the planning years. It is proven.",
}


def assumptions(study: BaseModel) -> Section:
    columns = {"Key": TEXT, "Value": TEXT, "Meaning": TEXT}
    table = Table("assumptions", "The study, defaults included", columns, list(_keys(study, "")))
    return Section("Assumptions", ["Shares are fractions: 0.05 is 5 %.", table])


def glossary() -> Section:
    rows = list(_TERMS.items())
    return Section("Terms", [Table("terms", "Terms", {"Term": TEXT, "Meaning": TEXT}, rows)])


def _keys(table: BaseModel, prefix: str) -> Iterator[tuple[str, str, str]]:
    for name, field in type(table).model_fields.items():
        yield from _entries(getattr(table, name), prefix + name, field.description or "")


def _entries(value: Any, key: str, meaning: str) -> Iterator[tuple[str, str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], BaseModel):
        value = dict(enumerate(value, start=1))
    if isinstance(value, BaseModel) and not isinstance(value, Size | Hourly):
        yield from _keys(value, f"{key}.")
    elif isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _entries(entry, f"{key}.{name}", meaning)
    elif value is not None or meaning:
        yield key, value_text(value), meaning.replace("`", "")


def value_text(value: Any) -> str:
    if isinstance(value, Size):
        if value.min == value.max:
            return f"fixed at {value.min:,.10g}"
        most = "the default bound" if value.max is None else f"{value.max:,.10g}"
        return f"chosen, from {value.min:,.10g} to {'any' if value.max == math.inf else most}"
    if isinstance(value, Hourly):
        return value.file or value.series or value_text(value.value)
    if isinstance(value, list):
        return ", ".join(map(value_text, value)) or "none"
    if isinstance(value, float):
        return f"{value:,.10g}"
    if isinstance(value, bool):
        return json.dumps(value)
    return "left out" if value is None else str(value)
