"""Compiling with Numba."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

SOURCES = zlib.crc32(b"".join(f.read_bytes() for f in sorted(Path(__file__).parent.glob("*.py"))))
"""Numba's cache sees changes only in a function's own file, and in what it closes over."""


def compiled(**options: Any) -> Callable[[Function], Function]:
    return cast(Callable[[Any], Any], numba.njit(error_model="numpy", **options))


def compiled_and_cached(function: Function) -> Function:
    """Numba writes its cache by renaming, in the user's cache folder for a read-only install."""
    try:
        return compiled(cache=True)(function)
    except RuntimeError:  # no folder can be written, so compile in every run
        return compiled()(function)
