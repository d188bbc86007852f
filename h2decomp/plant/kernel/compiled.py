"""Compiling with Numba.

Its cache notices changes only in a function's own file, so compiled functions never call across
files. It writes by renaming, and falls back to the user's cache folder for a read-only install.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        try:
            machine_code = numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # no folder can be written, so compile in every run
            machine_code = numba.njit(error_model="numpy", **options)(function)
        return cast(Function, machine_code)

    return decorate
