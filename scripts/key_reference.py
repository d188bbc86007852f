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

A study is a TOML file that describes a plant, its contracts and its scenarios. `h2decomp init`
writes one to start from. Each heading below is a table of that file, in which `NAME` stands for a
name that you choose. A key that you leave out takes its default. On the command line, `--set`
changes a key by its dotted name, as in `--set risk.beta=0.5`.

Money is in the study's `currency`, and shares are fractions, so 0.05 is 5 %. Hydrogen is measured
in MWh, but many keys can also be given [in kilograms](#hydrogen-in-kilograms).

A *size* is a decision of the plan. Give a number to fix it, or a range such as
`{ min = 0, max = 9 }` to bound it. If you leave it out, it is optimised within a
[default bound](model.md#default-bounds).

<!-- This page is written by scripts/key_reference.py, from the schema. Do not edit it. -->
"""
RECIPE = """# Recipe keys

A recipe is a TOML file that says how to [import](importing.md) or [generate](generating.md) a
scenario set. Its source years come from the folders in `sets` or, if there are none, from the files
that are named under `price`, `demand`, `ppa` and `generation`.

Each heading below is a table of that file, in which `NAME` stands for a name that you choose. On
the command line, `--set` changes a key by its dotted name, as in `--set generate.seed=7`.

<!-- This page is written by scripts/key_reference.py, from the schema. Do not edit it. -->
"""
GAME = """# Game keys

The [price game](price-game.md) has its own kind of study, which is a TOML file with a `[game]`
table. Each heading below is a table of that file. On the command line, `--set` changes a key by its
dotted name, as in `--set game.co2_price=255`.

<!-- This page is written by scripts/key_reference.py, from the schema. Do not edit it. -->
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
    yield "These keys take hydrogen in kilograms, and replace the key in MWh of the same table."
    yield "They are converted with `offtake.kg_per_mwh` when the study is read. If you change"
    yield "`kg_per_mwh` later, as in a sweep or a test, the values in MWh stay as they are."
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
