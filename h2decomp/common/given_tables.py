"""Scenario tables that a program gives in memory, which stand in for a folder of Parquet files.

A study names them as it names a folder, so they pass through every job and every check of a file.
They are freed with the last study that names them, and a saved result holds a copy.
"""

import hashlib
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from h2decomp.common.arrow_tables import arrow_table
from h2decomp.common.errors import InputError, refuse
from h2decomp.common.launch import world

SAVED_TABLES = "given-scenarios"
"""The subfolder of a result that holds one folder for each set that was given in memory."""
_DIGITS = 16
_DIGEST = f"[0-9a-f]{{{_DIGITS}}}"
SAVED_FILES = rf"{SAVED_TABLES}(/{_DIGEST}(/[^/]+\.parquet)?)?"
_IN_MEMORY = re.compile(f"<tables ({_DIGEST})>")
_SERIES_NAME = re.compile(r"(?!.*\.(csv|xlsx|parquet)$)\w[\w .()+-]{0,99}", re.IGNORECASE)


class GivenTables(str):
    """The name that stands for a folder, which keeps its tables alive."""

    tables: dict[str, Any]
    """An Arrow table for each series."""

    def __reduce__(self) -> tuple[Any, ...]:
        # A result goes to every rank, and each has the tables already.
        return with_its_tables, (str(self),)


_ALIVE: WeakValueDictionary[str, GivenTables] = WeakValueDictionary()


def given_tables(series: Mapping[str, Any]) -> GivenTables:
    """Copy the series, and name them by their content. Every rank must give the same ones."""
    given = world().together(lambda: _copied(series))
    if len(set(world().gather_all(str(given)))) > 1:
        raise InputError(
            "scenarios: the tables differ between the MPI ranks. Give every rank all scenarios, "
            "and seed any random draws."
        )
    return given


def is_in_memory(path: object) -> bool:
    return isinstance(path, str | Path) and bool(_IN_MEMORY.fullmatch(str(path)))


def is_given(folder: str | Path) -> bool:
    """Return whether a folder is a set that was given in memory, or a result's copy of one."""
    path = Path(folder)
    is_copy = path.parent.name == SAVED_TABLES and re.fullmatch(_DIGEST, path.name)
    return is_in_memory(path) or bool(is_copy)


def with_its_tables(path: str) -> str:
    """Return a path as it is, and the name of given tables as the object that holds them."""
    return _ALIVE.get(path, path)


def tables_in(folder: str | Path) -> dict[str, Any]:
    if (given := _ALIVE.get(str(folder))) is None:
        raise InputError(
            f"{folder}: these scenarios were given in memory, and this process does not have "
            "them. Give them again as `scenarios`, or open a result that was saved with `out`."
        )
    return given.tables


def save_tables(folder: str, result_folder: Path) -> str:
    """Copy a given set into a result's folder, and return its path relative to that folder."""
    import pyarrow.parquet

    in_memory = _IN_MEMORY.fullmatch(folder)
    relative = f"{SAVED_TABLES}/{in_memory[1] if in_memory else Path(folder).name}"
    if (copy := result_folder / relative).exists():
        return relative
    if not (folder in _ALIVE or Path(folder).is_dir()):
        return folder  # Like any folder that is gone, it is reported if a job needs it.
    if in_memory:
        copy.mkdir(parents=True)
        for name, table in tables_in(folder).items():
            pyarrow.parquet.write_table(table, copy / f"{name}.parquet", write_statistics=False)
    else:
        shutil.copytree(folder, copy)
    return relative


def _copied(series: Mapping[str, Any]) -> GivenTables:
    import pyarrow

    if not series:
        raise InputError("scenarios: the dict is empty. Give a table for each series, by its name.")
    refuse(
        f"scenarios: {name!r} is not the name of a series. Use names like 'price' and 'ppa_wind'."
        for name in series
        if not (isinstance(name, str) and _SERIES_NAME.fullmatch(name))
    )
    lower_case = [name.lower() for name in series]
    refuse(
        f"scenarios: {name!r} is given twice, in upper and lower case. Keep one."
        for name in lower_case
        if lower_case.count(name) > 1
    )
    tables = {name: arrow_table(name, series[name]) for name in sorted(series)}
    digest = hashlib.sha256(repr(list(tables)).encode())
    for table in tables.values():
        with pyarrow.ipc.new_stream(content := pyarrow.BufferOutputStream(), table.schema) as out:
            out.write_table(table)
        digest.update(content.getvalue())
    given = GivenTables(f"<tables {digest.hexdigest()[:_DIGITS]}>")
    given.tables = tables
    return _ALIVE.setdefault(str(given), given)
