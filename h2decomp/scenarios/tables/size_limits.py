"""Limits on a table's size, which are checked before parsing and far exceed any real file."""

import contextlib
import zipfile
from pathlib import Path
from typing import IO

from h2decomp.common.errors import InputError
from h2decomp.common.memory import refuse_beyond_memory

MOST_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 100_000_000
_CHUNK_BYTES = 1 << 22


def refuse_oversized(file: Path, holds_scenarios: bool = False) -> None:
    """Check a file without parsing it.

    A Parquet table of scenarios may be as wide as memory allows, because generated sets are.
    """
    # A file that does not open is the reader's to report.
    with contextlib.suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        if not file.is_file():
            cause = "is not a file" if file.exists() else "does not exist"
            raise InputError(f"{file}: {cause}. Check the path.")
        is_parquet = file.suffix.lower() == ".parquet"
        if not (is_parquet and holds_scenarios):
            at_most(file, file.stat().st_size, MOST_BYTES, "bytes")
        if is_parquet:
            _check_parquet(file, holds_scenarios)
        elif zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                check_archive(file, archive, MOST_UNPACKED_BYTES)
        else:
            with file.open("rb") as stream:
                check_text(file, stream)


def check_archive(file: Path, archive: zipfile.ZipFile, most_bytes: int) -> None:
    unpacked = sum(entry.file_size for entry in archive.infolist())
    at_most(file, unpacked, most_bytes, "bytes once unpacked")


def check_text(file: Path, stream: IO[bytes]) -> None:
    feeds = returns = separators = 0
    chunk = stream.read(_CHUNK_BYTES)
    # JSON comes on one line, and the older workbook format has no lines.
    if b"{" in chunk[:20] or chunk.startswith(b"\xd0\xcf\x11\xe0"):
        return
    while chunk:
        feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
        at_most(file, max(feeds, returns), MOST_ROWS, "rows")
        line = max(chunk.splitlines(), key=len)
        at_most(file, max(map(line.count, b",;\t|")), MOST_COLUMNS, "columns")
        separators += max(map(chunk.count, b",;\t|"))
        at_most(file, separators, MOST_CELLS, "cells")
        chunk = stream.read(_CHUNK_BYTES)


def at_most(file: Path, found: int, limit: int, what: str) -> None:
    if found > limit:
        raise InputError(
            f"{file}: has more than {limit:,} {what}, which is the limit. Keep fewer columns or "
            "years in one file, with one row an hour. Save a large scenario set as Parquet."
        )


def _check_parquet(file: Path, holds_scenarios: bool) -> None:
    import pyarrow.parquet

    shape = pyarrow.parquet.read_metadata(file)
    at_most(file, shape.num_rows, MOST_ROWS, "rows")
    unpacked = 8 * shape.num_rows * shape.num_columns
    if unpacked > MOST_UNPACKED_BYTES and holds_scenarios:
        refuse_beyond_memory(str(file), shape.num_columns, unpacked)
    else:
        at_most(file, unpacked, MOST_UNPACKED_BYTES, "bytes once unpacked")
