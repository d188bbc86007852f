"""Compiling with Numba, with a cache whose faults never stop a run."""

import contextlib
import hashlib
import pickle
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from h2decomp.common.launch import launched_rank
from h2decomp.common.notes import logger

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_noted: set[str] = set()
unwritable_cache_folders: set[str] = set()
"""The folders in which this process failed to save compiled code."""


def compiled(**options: Any) -> Callable[[Function], Function]:
    return cast(Callable[[Any], Any], numba.njit(**_OPTIONS, **options))


def compiled_and_cached(function: Function, **options: Any) -> Function:
    """The function may use compiled code and constants only from the files of its own folder.

    The cache lies beside the code, or in the user's cache folder for a read-only install.
    """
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


@cache
def _stamp_of_sources(folder: Path) -> str:
    """Compiled code inlines its neighbours, but Numba notices only a change of its own file."""
    files = [Path(__file__), *sorted(folder.glob("[!.]*.py"))]
    return _short_hash(b"".join(file.read_bytes() for file in files))


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class _CodeFiles:
    """One function's machine code, in files that are named after all that the code depends on.

    Numba numbers its files in a shared index. Two kinds of CPU that compile at the same time can
    then take the same number, and one later runs the other's code.
    """

    def __init__(self, folder: Path, name: str, sources: str, own_stamp: object) -> None:
        self._folder, self._name, self._sources = folder, name, sources
        self._versions = numba.__version__, llvmlite.__version__, own_stamp

    def load(self, key: object) -> Any:
        """`key` holds the signature, the CPU with its features, and the function's closure."""
        try:
            content = self._file(key).read_bytes()
        except FileNotFoundError:
            return None
        digest, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        # Damaged machine code would crash the process.
        if hashlib.sha256(pickled).digest() != digest:
            raise ValueError("wrong checksum")
        stored_key, code = pickle.loads(pickled)
        # Two types can print alike.
        return code if stored_key == key else None

    def save(self, key: object, code: object) -> None:
        self._remove(lambda name: f".{self._sources}." not in name)
        pickled, file = dumps((key, code)), self._file(key)
        temporary = file.with_suffix(f".{uuid.uuid4().hex[:8]}.partial")
        try:
            temporary.write_bytes(hashlib.sha256(pickled).digest() + pickled)
            temporary.replace(file)
        finally:
            temporary.unlink(missing_ok=True)

    def flush(self) -> None:
        self._remove(lambda name: name.startswith(self._name))

    def _file(self, key: object) -> Path:
        variant = _short_hash(repr((key, self._versions)).encode())
        return self._folder / f"{self._name}.{self._sources}.{variant}.nbc"

    def _remove(self, is_outdated: Callable[[str], bool]) -> None:
        for file in self._folder.glob("*.nb[ci]"):
            if is_outdated(file.name):
                with contextlib.suppress(OSError):
                    file.unlink()


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = _stamp_of_sources(Path(function.__code__.co_filename).parent)
        name, own_stamp = self._impl.filename_base, self._impl.locator.get_source_stamp()
        self._cache_file = _CodeFiles(Path(self.cache_path), name, sources, own_stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it can compile, which takes a third of a second.
            # Finished code needs only the runtime, and a compilation imports the rest by itself.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            _note_once(
                f"The cache of compiled code in {self.cache_path} cannot be read, so the code is "
                "compiled again."
            )
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except Exception as error:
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
