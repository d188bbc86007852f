"""Compiling with Numba, with a cache whose faults never stop a run."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from h2decomp.common.launch import launched_rank
from h2decomp.common.notes import logger

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}
_CHECKSUM_MARK = b"h2decomp sha256 "
_noted: set[str] = set()
unwritable_cache_folders: set[str] = set()
"""The folders in which this process failed to save compiled code."""


def compiled(**options: Any) -> Callable[[Function], Function]:
    return cast(Callable[[Any], Any], numba.njit(**_OPTIONS, **options))


def compiled_and_cached(function: Function, **options: Any) -> Function:
    """Numba writes its cache by renaming, in the user's cache folder for a read-only install."""
    dispatcher: Any = compiled(**options)(function)
    try:
        dispatcher._cache = _ForgivingCache(function)  # what `cache=True` sets, but for its class
    except (RuntimeError, OSError):
        _note_once(
            "No folder can be written for the cache of compiled code, so every run compiles it. "
            "Set NUMBA_CACHE_DIR to a folder that you can write."
        )
    return cast(Function, dispatcher)


def compiled_loop(function: Function) -> Function:
    """For a cached function that allocates nothing, and so need not count references."""
    return compiled_and_cached(function, _nrt=False)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Ends each file with a checksum, because damaged machine code would crash the process."""

    def _dump(self, content: Any) -> bytes:
        pickled: bytes = super()._dump(content)
        return pickled + _CHECKSUM_MARK + hashlib.sha256(pickled).digest()

    def _load_data(self, name: str) -> Any:
        # A file that is cut short has lost its mark, and fails as a pickle.
        pickled, mark, digest = Path(self._data_path(name)).read_bytes().rpartition(_CHECKSUM_MARK)
        if mark and hashlib.sha256(pickled).digest() != digest:
            raise ValueError("wrong checksum")
        return super()._load_data(name)

    def forget(self) -> None:
        with contextlib.suppress(OSError):
            Path(self._index_path).unlink()


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _OPTIONS  # Numba's key leaves options out
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            self._cache_file.forget()
            _note_once(
                f"The cache of compiled code in {self.cache_path} cannot be read, so the code is "
                "compiled again."
            )
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except Exception as error:
            # The index is written first, and may now point to the code of an older source file.
            self._cache_file.forget()
            unwritable_cache_folders.add(self.cache_path)
            cause = getattr(error, "strerror", None) or type(error).__name__
            _note_once(
                f"The cache of compiled code in {self.cache_path} cannot be written ({cause}), so "
                "every run compiles it. Make room, or set NUMBA_CACHE_DIR to another folder."
            )


def _note_once(text: str) -> None:
    if text not in _noted and launched_rank() == 0:
        logger.info("%s", text)
    _noted.add(text)
