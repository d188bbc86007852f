"""Study keys in kilograms. Each stands for a key in MWh, and is turned into it on reading."""

import difflib
from collections.abc import Callable
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.study.markers import InKg, markers_of
from h2decomp.study.messages import keys_at, split_key
from h2decomp.study.schema import Study, kg_per_mwh_in
from h2decomp.study.toml_files import Document, Overrides, plain

KEYS_IN_KG = {
    (*key[:-1], marker.name): (key[-1], marker)
    for key, marker in markers_of(Study)
    if isinstance(marker, InKg)
}
"""For each key in kilograms, the key in MWh that it stands for and its conversion."""
Key = tuple[str, ...]


def in_mwh(document: Document, overrides: Overrides) -> dict[str, object]:
    """Convert the document's keys in place, and return the converted overrides."""
    kg = _kg_per_mwh(document.tables, overrides)
    _convert_table(document.tables, (), kg, document.place)
    changes: dict[str, object] = {}
    for key, given in overrides.items():
        parts, value = split_key(key), plain(given)
        for depth, name in enumerate(parts):
            if found := _keys_in_kg(parts[:depth]).get(name):
                renamed = key[::-1].replace(name[::-1], found[0][::-1], 1)[::-1]
                if renamed in overrides:
                    raise InputError(f"--set {key}: says the same as {renamed}. Keep one.")
                changes[renamed] = _converted(value, found[1], kg, f"--set {key}")
                break
            _refuse_misspelt(parts[:depth], name, "--set")
        else:
            _convert_table(value, parts, kg, lambda _: "--set")
            changes[key] = value
    return changes


def _kg_per_mwh(tables: dict[str, Any], overrides: Overrides) -> float:
    """The value that `offtake.kg_per_mwh` will have once the overrides are applied."""
    for key, value in overrides.items():
        if split_key(key) == ("offtake",):
            tables = {"offtake": plain(value)}
        elif split_key(key) == ("offtake", "kg_per_mwh"):
            tables = {"offtake": {"kg_per_mwh": plain(value)}}
    return kg_per_mwh_in(tables)


def warn_of_new_kilogram(study: Study, notes: Notes) -> None:
    """Warn if `kg_per_mwh` has changed, because keys in kg were converted with the old value."""
    if old := study._kg_per_mwh_when_read:
        notes.warn(
            f"offtake.kg_per_mwh changed to {study.offtake.kg_per_mwh:g} after the study was read "
            f"at {old:g}. Every key keeps its value in MWh, so any that was written in kg has "
            "shifted. To keep those, change kg_per_mwh in the study file and start from there."
        )


def key_in_mwh(key: str) -> Key:
    """The parts of a dotted key, with a key in kilograms replaced by the one that it stands for."""
    parts = split_key(key)
    found = (_keys_in_kg(parts[:depth]).get(name) for depth, name in enumerate(parts))
    return tuple(one[0] if one else name for one, name in zip(found, parts, strict=True))


def _keys_in_kg(table: Key) -> dict[str, tuple[str, InKg]]:
    return {
        key[-1]: found
        for key, found in KEYS_IN_KG.items()
        if len(key) == len(table) + 1
        and all(wanted in (part, "*") for wanted, part in zip(key, table, strict=False))
    }


def _convert_table(table: Any, at: Key, kg_per_mwh: float, place: Callable[[Key], str]) -> None:
    if not isinstance(table, dict) or len(at) >= max(map(len, KEYS_IN_KG)):
        return
    known = _keys_in_kg(at)
    for key in list(table):
        if key in known:
            (mwh_key, marker), where = known[key], f"{place((*at, key))} {'.'.join((*at, key))}"
            if mwh_key in table:
                raise InputError(f"{where}: says the same as {mwh_key}. Keep one.")
            table[mwh_key] = _converted(table.pop(key), marker, kg_per_mwh, where)
            continue
        if known and "kg" in str(key).lower():
            _refuse_misspelt(at, key, place((*at, key)))
        _convert_table(table[key], (*at, str(key)), kg_per_mwh, place)


def _refuse_misspelt(table: Key, key: str, place: str) -> None:
    """Suggest the right key for a misspelt key in kg.

    The schema would suggest a key in MWh, in which the user's number would mean something else.
    """
    if "kg" not in key.lower() or not (converted := _keys_in_kg(table)):
        return
    known = [*converted, *(name for name in keys_at(table, Study) if "kg" in name)]
    if key not in known and (near := difflib.get_close_matches(key.lower(), known, 1)):
        raise InputError(f"{place} {'.'.join(table)}.{key}: unknown key. Did you mean {near[0]}?")


def _converted(value: Any, marker: InKg, kg_per_mwh: float, where: str) -> Any:
    if isinstance(value, dict):
        return {end: _converted(one, marker, kg_per_mwh, where) for end, one in value.items()}
    least = marker.least(kg_per_mwh)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{where}: {value!r} is not a number. Write it with a decimal point.")
    if not value >= least:
        raise InputError(f"{where}: {value:g} is out of range. It must be at least {least:.4g}.")
    return marker.convert(value, kg_per_mwh)
