"""Turns study keys and their values into words, also inside a warning."""

import math
import re
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

from h2decomp.report import key_labels
from h2decomp.study.fields import Size
from h2decomp.study.hourly import Hourly
from h2decomp.study.markers import HoldsPaths, InKg
from h2decomp.study.messages import split_key

Key = tuple[str, ...]
_FUTURES = re.compile(r"(?<=\bFutures )(base|peak)_(y|q[1-4])\b(?!,)")
_SLOT = re.compile(r"(winter|summer)_(day|night)")
_SUBSCRIPTION = re.compile(rf"(?<=\bSubscription, ){_SLOT.pattern}\b")
_VALUE = r"""(?:\ ?=\ ?(?P<value>"[^"]*"|-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?|\w+))?"""


def in_words(name: str) -> str:
    """One of our own names, such as a status or a choice of a key."""
    words = " ".join(key_labels.ACRONYMS.get(word, word) for word in name.split("_"))
    return key_labels.CHOICES.get(name, words)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_items_in_words(text: str) -> str:
    """A plan's items are stored with labels such as "Futures base_q1"."""
    text = _SUBSCRIPTION.sub(lambda found: in_words(found[0]), text)
    return _FUTURES.sub(lambda found: f"({in_words(found[0])})", text)


@dataclass(frozen=True)
class Label:
    text: str
    unit: str = ""
    is_choice: bool = False
    """Whether its text values are our names, not the user's."""
    is_path: bool = False

    @property
    def scale(self) -> int:
        """A study holds shares as fractions."""
        return 100 if self.unit.startswith("%") else 1


@dataclass(frozen=True)
class Labels:
    """The labels of one study's keys."""

    study: BaseModel

    def of(self, key: str | Key) -> Label:
        """The label of a key. One that the study cannot have is the user's, and stays as it is."""
        parts = split_key(key) if isinstance(key, str) else key
        return self._known(parts) or Label(".".join(parts))

    def setting(self, key: str, value: object) -> str:
        return f"{self.of(key).text} = {self.value(self.of(key), value)}"

    def value(self, label: Label, value: object) -> str:
        text = _value_text(value, label)
        if not label.unit or not text[-1:].isdigit() or isinstance(value, str):
            return text
        if isinstance(value, Hourly) and value.value is None:
            return text
        unit = label.unit.removesuffix("s") if text == "1" and len(label.unit) > 3 else label.unit
        offtake = getattr(self.study, "offtake", None)
        is_of_hydrogen = unit == self._unit(key_labels.PER_MWH_OF_HYDROGEN)
        if offtake and is_of_hydrogen and isinstance(value, int | float):
            return f"{round(value / offtake.kg_per_mwh, 3):,.10g} {self._unit('¤/kg')}"
        return f"{text} {unit}"

    def in_text(self, text: str) -> str:
        """A warning or a note, with a label in place of each key that it names."""

        def replaced(found: re.Match[str]) -> str:
            key, given = found["key"], found["value"]
            if key in self._names or not (label := self._known(split_key(key)) or self._bare(key)):
                return found[0]
            shown = "" if given is None else f" = {self.value(label, _parsed(given))}"
            return f"“{label.text}”{shown}"

        text = re.sub(r"(?<!\S)--set ", "", with_items_in_words(text))
        text = re.sub(r"(?<!\S)--([a-z][a-z-]*)", r"the option “\1”", text)
        return re.sub(r"`([^`]*)`", r"“\1”", self._keys_in_text.sub(replaced, text))

    @cached_property
    def _names(self) -> set[str]:
        return set(_own_names(self.study))

    @cached_property
    def _keys_in_text(self) -> re.Pattern[str]:
        names = map(re.escape, sorted(self._names, key=len, reverse=True))
        part = "|".join([*(rf"{name}(?![\w-])" for name in names), r'"[^"]*"', r"[\w-]+"])
        tables = "|".join(type(self.study).model_fields)
        key = rf"(?:{tables})(?:\.(?:{part}))+|[a-z][a-z\d]*(?:_[a-z\d]+)+"
        return re.compile(rf"(?<![\w./-])(?P<key>{key})(?![\w*]){_VALUE}")

    def _bare(self, name: str) -> Label | None:
        """A key without its table, or one of a key's choices."""
        if name in key_labels.CHOICES:
            return Label(in_words(name))
        return Label(_field_label("", name)[0]) if name in key_labels.LABELS else None

    def _unit(self, unit: str) -> str:
        return unit.replace("¤", getattr(self.study, "currency", ""))

    def _known(self, parts: Key) -> Label | None:
        kind: Any = type(self.study)
        places, words, table, unit, field = list[str](), list[str](), "", "", None
        for at, part in enumerate(parts):
            if typing.get_origin(kind) in (dict, list) or kind is Any:
                names, kind = typing.get_args(kind)[:1], (Any, *typing.get_args(kind))[-1]
                is_ours = _has_choices(names) or bool(_SLOT.fullmatch(part))
                (words or places)[-1] += f" {in_words(part) if is_ours else part}"
                kind = _without_none(kind)
                continue
            fields = getattr(kind, "model_fields", {})
            if part == "set" and part in fields:
                inner = self.of(parts[at + 1 :])
                text = f"{capitalised(', '.join(places))}, {inner.text}"
                return Label(text, inner.unit, inner.is_choice, inner.is_path)
            if not (field := fields.get(part) or _in_kg(fields, part)):
                return None
            kind = _without_none(field.annotation)
            if _is_table(kind):
                places.append(key_labels.TABLES.get(table := part, in_words(part)))
            else:
                text, own_unit = _field_label(table, part)
                words, unit = [*words, text], unit or own_unit
        if field is None:
            return None
        text = ": ".join(filter(None, (", ".join(places), ", ".join(words))))
        is_path = any(isinstance(one, HoldsPaths) for one in field.metadata) or part == "source"
        is_choice = _has_choices(field.annotation) or part in ("products", "not_indexed", "preset")
        return Label(capitalised(text), self._unit(unit), is_choice, is_path)


def _field_label(table: str, name: str) -> tuple[str, str]:
    ending = next((one for one in key_labels.UNITS_BY_ENDING if name.endswith(one)), "")
    unit = key_labels.UNITS_BY_ENDING.get(ending, "%" * name.endswith(key_labels.PERCENT_ENDINGS))
    listed = key_labels.LABELS.get(f"{table}.{name}") or key_labels.LABELS.get(name)
    if isinstance(listed, tuple):
        return listed
    return listed or in_words(name.removesuffix(ending)), unit


def _in_kg(fields: Mapping[str, Any], name: str) -> Any:
    """The field that `name` gives in kilograms, if any."""
    for field in fields.values():
        if any(isinstance(one, InKg) and one.name == name for one in field.metadata):
            return field
    return None


def _without_none(kind: Any) -> Any:
    arguments = typing.get_args(kind)
    is_wrapped = type(None) in arguments or typing.get_origin(kind) is typing.Annotated
    return _without_none(arguments[0]) if is_wrapped else kind


def _is_table(kind: Any) -> bool:
    if typing.get_origin(kind) in (dict, list):
        return _is_table(typing.get_args(kind)[-1])
    is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
    return is_model and not issubclass(kind, Size | Hourly)


def _has_choices(kind: Any) -> bool:
    inner = kind if isinstance(kind, tuple) else typing.get_args(kind)
    return typing.get_origin(kind) is typing.Literal or any(map(_has_choices, inner))


def _own_names(value: object) -> Iterator[str]:
    """The names that the user gave to parks, buyers, phases and the like."""
    if isinstance(value, dict):
        yield from (str(name) for name, one in value.items() if isinstance(one, BaseModel))
    if isinstance(value, BaseModel | dict):
        for inner in dict(value).values():
            yield from _own_names(inner)


def _parsed(text: str) -> object:
    try:
        return float(text.replace(",", ""))
    except ValueError:
        return {"true": True, "false": False}.get(text.lower(), text.strip('"'))


def _value_text(value: object, label: Label) -> str:
    def shown(inner: object) -> str:
        return _value_text(inner, label)

    if isinstance(value, Size):
        if value.min == value.max:
            return f"fixed at {shown(value.min)}"
        limits = [f"at least {shown(value.min)}"] * bool(value.min)
        if value.max is not None:
            limits.insert(0 if value.max == math.inf else 1, _upper_limit(value.max, label))
        return ", ".join(["optimised", *limits])
    if isinstance(value, Hourly):
        return PurePath(value.file).name if value.file else value.series or shown(value.value)
    if isinstance(value, Mapping):
        return ", ".join(f"{in_words(str(key))} {shown(one)}" for key, one in value.items())
    if isinstance(value, list | tuple):
        is_nested = any(isinstance(one, list | tuple) for one in value)
        return ("; " if is_nested else ", ").join(map(shown, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value * label.scale:,.10g}"
    if value is None:
        return "not set"
    if label.is_path:
        return PurePath(str(value)).name
    return in_words(str(value)) if label.is_choice else str(value)


def _upper_limit(most: float, label: Label) -> str:
    return "without limit" if most == math.inf else f"at most {_value_text(most, label)}"
