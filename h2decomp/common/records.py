"""The base class of the immutable results that jobs return."""

import math
from typing import Annotated, Any

from pydantic import AllowInfNan, BaseModel, BeforeValidator, ConfigDict, PlainSerializer

Ratio = Annotated[
    float,
    AllowInfNan(True),
    BeforeValidator(lambda value: math.nan if value is None else value),
    PlainSerializer(lambda value: value if math.isfinite(value) else None),
]
"""A quotient that is NaN in Python, and `null` in JSON, where its divisor is zero."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return self.model_dump(mode="json", fallback=repr)
