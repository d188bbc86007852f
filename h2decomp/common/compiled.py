"""Compiling with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    return cast(Callable[[Any], Any], numba.njit(error_model="numpy", **options))


def compiled_and_cached(function: Function, **options: Any) -> Function:
    """Numba writes its cache by renaming, in the user's cache folder for a read-only install."""
    try:
        return compiled(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so compile in every run
        return compiled(**options)(function)


def compiled_loop(function: Function) -> Function:
    """For a cached function that allocates nothing, and so need not count references."""
    return compiled_and_cached(function, _nrt=False)
