"""Study keys in kilograms. Each stands for a key in MWh, and is turned into it on reading."""

import difflib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.study.contracts import Offtake
from h2decomp.study.messages import line_of, split_key
from h2decomp.study.toml_files import Document, Overrides, plain


@dataclass(frozen=True)
class Twin:
    key: str
    convert: Callable[[float, float], float]
    """Takes the value, and the kilograms in a MWh."""


def _amount(key: str) -> Twin:
    return Twin(key, lambda kg, kg_per_mwh: kg / kg_per_mwh)


def _price(key: str) -> Twin:
    return Twin(key, lambda per_kg, kg_per_mwh: per_kg * kg_per_mwh)


KEYS_IN_KG = {
    ("electrolyser", "kwh_per_kg"): Twin("efficiency", lambda kwh, kg: 1000 / (kwh * kg)),
    ("electrolyser", "water_cost_per_kg"): _price("water_cost_per_mwh"),
    ("electrolyser", "change_cost_per_kg"): _price("change_cost_per_mw"),
    ("storage", "capex_per_kg"): _price("capex_per_mwh"),
    ("storage", "capex_per_kg_per_hour"): _price("capex_per_mw"),
    ("storage", "size_kg"): _amount("size_mwh"),
    ("storage", "size_kg_per_hour"): _amount("size_mw"),
    ("compressor", "capex_per_kg_per_hour"): _price("capex_per_mw"),
    ("compressor", "kwh_per_kg"): Twin("power_per_mwh", lambda kwh, kg: kwh * kg / 1000),
    ("compressor", "size_kg_per_hour"): _amount("size_mw"),
    ("offtake", "volume_kg_per_hour"): _amount("volume_mw"),
    ("offtake", "price_per_kg"): _price("price_per_mwh"),
    ("offtake", "excess_price_per_kg"): _price("excess_price_per_mwh"),
    ("offtake", "shortfall_penalty_per_kg"): _price("shortfall_penalty"),
    ("testing", "shortfall_penalty_per_kg"): _price("shortfall_penalty"),
    ("green", "subsidy_per_kg"): _price("subsidy"),
}


def in_mwh(document: Document, overrides: Overrides) -> dict[str, object]:
    """Converts the document in place, and gives the overrides converted."""
    offtake = document.tables.get("offtake")
    stated = offtake.get("kg_per_mwh") if isinstance(offtake, dict) else None
    kg: Any = overrides.get("offtake.kg_per_mwh", stated)
    kg = kg if isinstance(kg, int | float) and kg > 0 else Offtake().kg_per_mwh

    def place(key: tuple[str, str]) -> str:
        line = line_of(key, document.text)
        return f"{document.source}, line {line}:" if line else f"{document.source}:"

    _convert_tables(document.tables, kg, place)
    changes: dict[str, object] = {}
    for key, value in overrides.items():
        table, name, *rest = (*split_key(key), "", "")
        if twin := KEYS_IN_KG.get((table, name)):
            renamed = ".".join(filter(None, [table, twin.key, *rest]))
            if renamed in overrides:
                raise InputError(f"--set {key}: says the same as {renamed}. Keep one.")
            changes[renamed] = _converted(plain(value), twin, kg, f"--set {key}")
        else:
            _refuse_misspelt(table, name, "--set")
            _convert_tables(whole := {key: plain(value)}, kg, lambda _: "--set")
            changes |= whole
    return changes


def _convert_tables(
    tables: dict[str, Any], kg_per_mwh: float, place: Callable[[tuple[str, str]], str]
) -> None:
    for name, table in tables.items():
        for key in table if isinstance(table, dict) else ():
            _refuse_misspelt(name, key, place((name, key)))
    for (name, key), twin in KEYS_IN_KG.items():
        if isinstance(table := tables.get(name), dict) and key in table:
            where = f"{place((name, key))} {name}.{key}"
            if twin.key in table:
                raise InputError(f"{where}: says the same as {twin.key}. Keep one.")
            table[twin.key] = _converted(table.pop(key), twin, kg_per_mwh, where)


def _refuse_misspelt(table: str, key: str, place: str) -> None:
    """The schema's own hint would be a key in MWh, which takes quite another number."""
    known = [name for of, name in KEYS_IN_KG if of == table]
    is_unknown = "kg" in str(key).lower() and key not in (*known, "kg_per_mwh")
    if is_unknown and (near := difflib.get_close_matches(key.lower(), known, 1)):
        raise InputError(f"{place} {table}.{key}: unknown key. Did you mean {near[0]}?")


def _converted(value: Any, twin: Twin, kg_per_mwh: float, where: str) -> Any:
    if isinstance(value, dict):
        return {end: _converted(one, twin, kg_per_mwh, where) for end, one in value.items()}
    least = {"efficiency": 1000 / kg_per_mwh, "excess_price_per_mwh": -math.inf}.get(twin.key, 0)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{where}: {value!r} is no number. Write one with a decimal point.")
    if not value >= least:
        raise InputError(f"{where}: {value:g} is out of range. It must be at least {least:.4g}.")
    return twin.convert(value, kg_per_mwh)
