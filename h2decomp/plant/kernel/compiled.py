"""The decorators that compile the kernel with Numba."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

SOURCES = zlib.crc32(b"".join(f.read_bytes() for f in sorted(Path(__file__).parent.glob("*.py"))))
"""A checksum of the kernel's sources, which cached functions hold in their closure.

Numba invalidates a function's cache only if its own file or its closure changes.
"""


def compiled(**options: Any) -> Callable[[Function], Function]:
    return cast(Callable[[Any], Any], numba.njit(error_model="numpy", **options))


def compiled_and_cached(function: Function) -> Function:
    """Compile a function, and cache it on disk.

    Numba writes the cache atomically, and uses the user's cache folder if the package is read-only.
    """
    try:
        return compiled(cache=True)(function)
    except RuntimeError:  # no folder can be written, so compile in every run
        return compiled()(function)
