"""Writes the reference of study, game or recipe keys from its schema.

python scripts/key_reference.py study > docs/study-keys.md
"""

import json
import sys
import types
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from h2decomp.price_game.study import GameStudy
from h2decomp.scenarios.recipes.schema import Recipe
from h2decomp.study.fields import Size
from h2decomp.study.hourly import Hourly
from h2decomp.study.kilograms import KEYS_IN_KG
from h2decomp.study.schema import Study

STUDY = """# Study keys

A study is a TOML file, and `--set KEY=VALUE` takes the same keys. Money is in its `currency`, and
shares are fractions. A *size* is a number, which fixes the decision, or `{ min = 0, max = 9 }`;
see the [default bounds](model.md#design). This page is written by `scripts/key_reference.py`.
"""
RECIPE = """# Recipe keys

A recipe is a TOML file for [importing](importing.md) and [generating](generating.md), and
`--set KEY=VALUE` takes the same keys. Years come from `sets`, or else from the files of `price`,
`demand`, `ppa` and `generation`. This page is written by `scripts/key_reference.py`.
"""
GAME = """# Game keys

The keys of a study for [`price`](price-game.md), and of its `--set`. This page is written by
`scripts/key_reference.py`.
"""
PAGES: dict[str, tuple[str, type[BaseModel]]] = {
    "study": (STUDY, Study),
    "game": (GAME, GameStudy),
    "recipe": (RECIPE, Recipe),
}


def table_of(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, types.UnionType):  # a table that may be left out
        annotation = typing.get_args(annotation)[0]
    is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return annotation if is_table and not issubclass(annotation, Size | Hourly) else None


def lines_of(model: type[BaseModel], prefix: str) -> Iterator[str]:
    yield from ("| key | default | meaning |", "|---|---|---|")
    inner_tables: dict[type[BaseModel], list[str]] = {}
    for name, field in model.model_fields.items():
        kind: Any = field.annotation
        is_mapping = typing.get_origin(kind) is dict
        if table := table_of(typing.get_args(kind)[1] if is_mapping else kind):
            inner_tables.setdefault(table, []).append(f"{prefix}{name}{'.NAME' * is_mapping}")
            continue
        if field.is_required() or field.default is None or kind is Size:
            default = "required" if field.is_required() else "any size" if kind is Size else ""
        else:
            default = f"`{json.dumps(field.default)}`"
        while typing.get_origin(kind) in (typing.Union, typing.Annotated):
            kind = typing.get_args(kind)[0]
        options = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
        choices = f" One of {', '.join(f'`{one}`' for one in options)}." if len(options) > 1 else ""
        if isinstance(kind, type) and issubclass(kind, Hourly):
            choices = " It is an [hourly value](contracts.md#hourly-values)."
        yield f"| `{name}` | {default} | {field.description}{choices} |"
    for table, keys in inner_tables.items():
        yield from ("", f"## [{'], ['.join(keys)}]", "", str(table.__doc__), "")
        yield from lines_of(table, f"{keys[0]}.")


def kilogram_lines() -> Iterator[str]:
    yield from ("", "## Hydrogen in kilograms", "")
    yield "Each is converted to its key in MWh with `offtake.kg_per_mwh` when the study is read."
    yield "Changing `kg_per_mwh` later, as in a sweep or a test, keeps the values in MWh."
    yield from ("", "| key | in place of |", "|---|---|")
    for key, (mwh_key, _) in KEYS_IN_KG.items():
        yield f"| `{'.'.join(key).replace('*', 'NAME')}` | `{mwh_key}` |"


if __name__ == "__main__":
    introduction, schema = PAGES[sys.argv[1]]
    print(
        "\n".join(
            [introduction, *lines_of(schema, ""), *(kilogram_lines() if schema is Study else ())]
        )
    )
