"""The appendix: the study's assumptions, those that differ from the defaults first, and terms."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel
from pydantic_core import PydanticUndefined

from h2decomp.report.labels import Key, Labels
from h2decomp.report.page import TEXT, Block, Section, Table
from h2decomp.study.fields import Size
from h2decomp.study.files import dotted
from h2decomp.study.hourly import Hourly
from h2decomp.study.messages import split_key
from h2decomp.study.phases import phases_of
from h2decomp.study.schema import Study

_TERMS = {
    "LCOH": "The levelised cost of hydrogen: all that a year costs, the equipment's share "
    "included, over the kilograms that the customer asks for or, if they have a price, buys.",
    "Real and nominal": "A real LCOH is in the money of the first year, and as a price it would "
    "rise with inflation. A nominal one would stay the same in every year. A plan's LCOH is real.",
    "Scenario": "One possible year of hourly prices, weather and demand.",
    "Planning and test years": "The plan is optimised on the first, and tested on the second.",
    "PPA": "A contract to buy a wind or solar park's output, usually at a fixed price.",
    "Futures": "Power bought ahead at a fixed price: for all hours (base load) or by day (peak "
    "load), for the year or a quarter (Q1 to Q4).",
    "Day-ahead": "The hourly power market, whose price is not known when the plant is built.",
    "Hedge ratio": "Power bought at fixed prices, over the power that the demand needs.",
    "CVaR": "The mean cost of the costliest years, which are called the tail.",
    "Objective": "What the plan minimises: a blend of the mean yearly cost and the tail's.",
    "NPV and IRR": "The net present value is what the owners gain beyond the discount rate. The "
    "internal rate of return is the rate that their money earns.",
    "Lifetime and P90": "A lifetime is one simulated run of years, over the whole project. Nine "
    "lifetimes of ten do at least as well as P90.",
    "Gap": "The most by which any other plan could do better on the planning years. It is proven.",
}
_TEST_SEED = ("scenarios", "synthetic", "seed")
_NO_ASSUMPTIONS = (("format_version",), ("name",))


@dataclass(frozen=True)
class _Entry:
    key: Key
    value: Any
    default: Any
    meaning: str


def assumptions(study: BaseModel, later: Mapping[str, BaseModel] | None = None) -> Section:
    """`later` holds the studies under which the plan was then run, by the name of the stage."""
    labels, entries = Labels(study), list(_keys(study, ()))
    phases = phases_of(study) if isinstance(study, Study) else []
    has_real_years = all(phase.study.scenarios.paths for phase in phases)
    changed, kept = [], []
    for entry in (one for one in entries if _has_effect(one.key, has_real_years)):
        label = labels.of(entry.key)
        row = [label.text, labels.value(label, entry.value)]
        if entry.value != entry.default:
            is_required = entry.default is PydanticUndefined
            changed.append([*row, "-" if is_required else labels.value(label, entry.default)])
        elif "*" not in row[1]:  # a default file pattern says nothing about the project
            kept.append(row)
    columns = dict.fromkeys(("Assumption", "Value"), TEXT)
    blocks: list[Block] = ["Every assumption is at its default."]
    if changed:
        title = "Assumptions that differ from the defaults"
        blocks = [Table("changed_assumptions", title, columns | {"Default": TEXT}, changed)]
    blocks += _set_later(entries, later or {})
    title = f"The {len(kept)} assumptions that are at their defaults"
    blocks.append(Table("default_assumptions", title, columns, kept, is_folded=True))
    by_key = [(".".join(one.key), _as_stored(one.value), one.meaning) for one in entries]
    columns = dict.fromkeys(("Key", "Value", "Meaning"), TEXT)
    blocks.append(Table("assumptions", "The study by key", columns, by_key, on_page=False))
    return Section("Assumptions", blocks)


def glossary() -> Section:
    rows = list(_TERMS.items())
    return Section("Terms", [Table("terms", "Terms", {"Term": TEXT, "Meaning": TEXT}, rows)])


def _has_effect(key: Key, has_real_years: bool) -> bool:
    is_synthetic = key[:2] == _TEST_SEED[:2] or key[-1] == "synthetic_capacity_factor"
    return key not in _NO_ASSUMPTIONS and not (is_synthetic and has_real_years)


def _set_later(entries: list[_Entry], later: Mapping[str, BaseModel]) -> list[Block]:
    planned, rows = {one.key: one.value for one in entries}, dict[tuple[str, ...], list[str]]()
    for stage, study in later.items():
        labels = Labels(study)
        for one in _keys(study, ()):
            if one.key == _TEST_SEED:
                continue
            if one.value != (before := planned.get(one.key, one.default)):
                label, before = labels.of(one.key), None if before is PydanticUndefined else before
                row = label.text, labels.value(label, one.value), labels.value(label, before)
                rows.setdefault(row, []).append(stage)
    columns = dict.fromkeys(("Assumption", "Value", "In planning", "Set for"), TEXT)
    table = [[*row, ", ".join(stages)] for row, stages in rows.items()]
    return [Table("later_assumptions", "Set after planning", columns, table)] if table else []


def _keys(table: BaseModel, prefix: Key) -> Iterator[_Entry]:
    for name, field in type(table).model_fields.items():
        value, meaning = getattr(table, name), (field.description or "").replace("`", "")
        if name == "set":
            for key, one in dotted(value).items():
                yield _Entry((*prefix, name, *split_key(key)), one, PydanticUndefined, meaning)
            continue
        if isinstance(value, BaseModel) and field.default is None and _is_table(value):
            yield _Entry((*prefix, name), True, False, "Whether this table is given.")
        yield from _within(_Entry((*prefix, name), value, field.default, meaning))


def _within(entry: _Entry) -> Iterator[_Entry]:
    value = entry.value
    if isinstance(value, list) and value and isinstance(value[0], BaseModel):
        value = dict(enumerate(value, start=1))
    if isinstance(value, BaseModel) and _is_table(value):
        yield from _keys(value, entry.key)
    elif isinstance(value, Mapping):
        for name, one in value.items():
            key = (*entry.key, str(name))
            yield from _within(replace(entry, key=key, value=one, default=PydanticUndefined))
    elif value is not None or entry.meaning:
        yield entry


def _is_table(value: BaseModel) -> bool:
    return not isinstance(value, Size | Hourly)


def _as_stored(value: Any) -> str:
    """The value in the study's own units and names."""
    if isinstance(value, Size):
        if value.min == value.max:
            return f"fixed at {value.min:,.10g}"
        most = "the default bound" if value.max is None else f"{value.max:,.10g}"
        return f"chosen, from {value.min:,.10g} to {'any' if value.max == math.inf else most}"
    if isinstance(value, Hourly):
        return value.file or value.series or _as_stored(value.value)
    if isinstance(value, list):
        return ", ".join(map(_as_stored, value)) or "none"
    if isinstance(value, float):
        return f"{value:,.10g}"
    if isinstance(value, bool):
        return json.dumps(value)
    return "left out" if value is None else str(value)
