"""Writes the reference of study keys from the schema.

python scripts/study_keys.py > docs/study-keys.md
"""

import json
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from h2decomp.study.fields import Size
from h2decomp.study.schema import Study

INTRODUCTION = """# Study keys

A study is a TOML file, and `--set KEY=VALUE` takes the same keys. Money is in EUR, and shares are
fractions. A *size* is a number, which fixes the decision, or `{ min = 0, max = 9 }`; see the
[default bounds](model.md#design). This page is written by `scripts/study_keys.py`.
"""


def table_of(annotation: Any) -> type[BaseModel] | None:
    is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return annotation if is_table and annotation is not Size else None


def lines_of(model: type[BaseModel], prefix: str) -> Iterator[str]:
    yield from ("| key | default | meaning |", "|---|---|---|")
    inner_tables = []
    for name, field in model.model_fields.items():
        kind: Any = field.annotation
        is_mapping = typing.get_origin(kind) is dict
        if table := table_of(typing.get_args(kind)[1] if is_mapping else kind):
            inner_tables.append((f"{prefix}{name}{'.NAME' * is_mapping}", table))
            continue
        if field.is_required() or field.default is None or kind is Size:
            default = "required" if field.is_required() else "any size" if kind is Size else ""
        else:
            default = f"`{json.dumps(field.default)}`"
        options = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
        choices = f" One of {', '.join(f'`{one}`' for one in options)}." if len(options) > 1 else ""
        yield f"| `{name}` | {default} | {field.description}{choices} |"
    for key, table in inner_tables:
        yield from ("", f"## [{key}]", "", str(table.__doc__), "")
        yield from lines_of(table, f"{key}.")


if __name__ == "__main__":
    print("\n".join([INTRODUCTION, *lines_of(Study, "")]))
