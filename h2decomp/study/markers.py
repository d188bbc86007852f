"""Markers that say, at a study key itself, what changing it affects and how it is read.

A marker goes in the key's outermost `Annotated`. One on a table holds for every key inside it.
A key without a marker is taken to affect everything, which may cost time but is never wrong.
"""

import types
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Flag, auto
from functools import cache
from typing import Any

from pydantic import BaseModel

KeyPattern = tuple[str, ...]
"""The parts of a dotted key. `*` stands for a name that the user chooses."""


class Keeps(Flag):
    """What stays valid when a key changes."""

    SCENARIOS = auto()
    """The loaded scenarios, so variants of a study can share them."""
    CUTS = auto()
    """Each scenario's operating cost and its slope in the design, so variants can share cuts."""
    CHECKPOINT = auto()
    """The optimisation problem, so a run can be resumed. Its data are checked by their hashes."""
    OPERATION = auto()
    """An operated plant's dispatch, so `finance` can change the key without running it again."""
    PLANNING = auto()
    """All of planning and testing, because only `operate` and `finance` read the key."""


FIRST_STAGE = Keeps.SCENARIOS | Keeps.CUTS
"""The key affects only the first stage's costs and bounds, the risk measure or the solver."""
OUTSIDE_THE_MODEL = FIRST_STAGE | Keeps.CHECKPOINT
"""The key is no part of the optimisation problem."""
FINANCE_ONLY = OUTSIDE_THE_MODEL | Keeps.OPERATION | Keeps.PLANNING
"""Only `finance` reads the key."""


@dataclass(frozen=True)
class HoldsPaths:
    """The key holds paths, which are made absolute when the study is read."""


class IsMoney:
    """The key is money, and its default is an amount in euros. A default of 0 needs no marker."""

    def __init__(self, *paid_on: str) -> None:
        self.paid_on = paid_on
        """The sizes in its table that it is paid on. If all are fixed at 0, it costs nothing."""


@dataclass(frozen=True)
class InKg:
    """The key can also be given in kilograms of hydrogen, under another name."""

    name: str
    convert: Callable[[float, float], float] = lambda per_kg, kg_per_mwh: per_kg * kg_per_mwh
    """Converts a value and `offtake.kg_per_mwh` to the key's unit. The default is for prices."""
    least: Callable[[float], float] = lambda kg_per_mwh: 0.0
    """Returns the lowest value that may be given, from `offtake.kg_per_mwh`."""

    @classmethod
    def amount(cls, name: str) -> "InKg":
        return cls(name, lambda kg, kg_per_mwh: kg / kg_per_mwh)


@cache
def markers_of(schema: type[BaseModel]) -> list[tuple[KeyPattern, object]]:
    """Every marker of a schema and of the tables inside it, with the keys that it is on."""

    def within(table: type[BaseModel], prefix: KeyPattern) -> Iterator[tuple[KeyPattern, object]]:
        for name, field in table.model_fields.items():
            kind: Any = field.annotation
            key = (*prefix, name)
            if typing.get_origin(kind) is dict:
                key, kind = (*key, "*"), typing.get_args(kind)[1]
            if isinstance(kind, types.UnionType):  # a table that may be left out
                kind = typing.get_args(kind)[0]
            yield from ((key, marker) for marker in field.metadata)
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from within(kind, key)

    kinds = (Keeps, HoldsPaths, InKg, IsMoney)
    return [one for one in within(schema, ()) if isinstance(one[1], kinds)]


@cache
def keeps(schema: type[BaseModel], key: tuple[str, ...], what: Keeps) -> bool:
    """Whether `what` is marked as still valid after a change of this key."""
    return any(
        len(pattern) <= len(key)
        and all(wanted in (part, "*") for wanted, part in zip(pattern, key, strict=False))
        for pattern in _patterns_keeping(schema, key[0], what)
    )


@cache
def _patterns_keeping(schema: type[BaseModel], table: str, what: Keeps) -> list[KeyPattern]:
    return [
        pattern
        for pattern, marker in markers_of(schema)
        if pattern[0] == table and isinstance(marker, Keeps) and what in marker
    ]


def keys_affecting(study: BaseModel, what: Keeps, exclude_defaults: bool = False) -> dict[str, Any]:
    """The values, by dotted key, of every key whose change may invalidate `what`."""

    def within(value: Any, key: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from within(inner, (*key, str(name)))
        elif not keeps(type(study), key, what):
            yield ".".join(key), value

    return dict(within(study.model_dump(exclude_defaults=exclude_defaults), ()))


def path_keys(schema: type[BaseModel]) -> list[str]:
    return [".".join(key) for key, marker in markers_of(schema) if isinstance(marker, HoldsPaths)]
