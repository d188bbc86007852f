"""Study keys in kilograms. Each stands for a key in MWh, and is turned into it on reading."""

import difflib
from collections.abc import Callable
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.study.components.offtake import Offtake
from h2decomp.study.markers import InKg, markers_of
from h2decomp.study.messages import line_of, split_key
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Document, Overrides, plain

KEYS_IN_KG = {
    (key[0], marker.name): (key[-1], marker)
    for key, marker in markers_of(Study)
    if isinstance(marker, InKg)
}
"""For each table and key in kilograms, the key in MWh that it stands for and its conversion."""


def in_mwh(document: Document, overrides: Overrides) -> dict[str, object]:
    """Convert the document's keys in place, and return the converted overrides."""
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
        if (table, name) in KEYS_IN_KG:
            mwh_key, marker = KEYS_IN_KG[table, name]
            renamed = ".".join(filter(None, [table, mwh_key, *rest]))
            if renamed in overrides:
                raise InputError(f"--set {key}: says the same as {renamed}. Keep one.")
            changes[renamed] = _converted(plain(value), marker, kg, f"--set {key}")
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
    for (name, key), (mwh_key, marker) in KEYS_IN_KG.items():
        if isinstance(table := tables.get(name), dict) and key in table:
            where = f"{place((name, key))} {name}.{key}"
            if mwh_key in table:
                raise InputError(f"{where}: says the same as {mwh_key}. Keep one.")
            table[mwh_key] = _converted(table.pop(key), marker, kg_per_mwh, where)


def _refuse_misspelt(table: str, key: str, place: str) -> None:
    """Suggest the right key for a misspelt key in kg.

    The schema would suggest a key in MWh, in which the user's number would mean something else.
    """
    known = [name for of, name in KEYS_IN_KG if of == table]
    is_unknown = "kg" in str(key).lower() and key not in (*known, "kg_per_mwh")
    if is_unknown and (near := difflib.get_close_matches(key.lower(), known, 1)):
        raise InputError(f"{place} {table}.{key}: unknown key. Did you mean {near[0]}?")


def _converted(value: Any, marker: InKg, kg_per_mwh: float, where: str) -> Any:
    if isinstance(value, dict):
        return {end: _converted(one, marker, kg_per_mwh, where) for end, one in value.items()}
    least = marker.least(kg_per_mwh)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{where}: {value!r} is not a number. Write it with a decimal point.")
    if not value >= least:
        raise InputError(f"{where}: {value:g} is out of range. It must be at least {least:.4g}.")
    return marker.convert(value, kg_per_mwh)
