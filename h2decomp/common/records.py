"""The base class of the immutable results that jobs return."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AllowInfNan, BaseModel, BeforeValidator, ConfigDict, PlainSerializer

Ratio = Annotated[
    float,
    AllowInfNan(True),
    BeforeValidator(lambda value: math.nan if value is None else value),
    PlainSerializer(lambda value: value if math.isfinite(value) else None),
]
"""A quotient that is NaN in Python, and `null` in JSON, where its divisor is zero."""

_MOST_ITEMS_SHOWN = 8


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for name, value in super().__repr_args__():
            is_long = isinstance(value, list) and len(value) > _MOST_ITEMS_SHOWN
            yield name, f"<{len(value):,} items>" if is_long else value

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return self.model_dump(mode="json", fallback=repr)
