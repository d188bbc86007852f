"""Limits on a file's size, which are checked before parsing and far exceed any real download."""

import contextlib
import zipfile
from pathlib import Path

from h2decomp.common.errors import InputError

MOST_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
_CHUNK_BYTES = 1 << 22


def refuse_oversized(file: Path) -> None:
    if not file.is_file():
        cause = "is not a file" if file.exists() else "does not exist"
        raise InputError(f"{file}: {cause}. Check the path.")
    _at_most(file, file.stat().st_size, MOST_BYTES, "bytes")
    # A file that does not open is the reader's to report.
    with contextlib.suppress(OSError, ValueError, zipfile.BadZipFile):
        if file.suffix.lower() == ".parquet":
            import pyarrow.parquet

            shape = pyarrow.parquet.read_metadata(file)
            _at_most(file, shape.num_rows, MOST_ROWS, "rows")
            unpacked = 8 * shape.num_rows * shape.num_columns
            _at_most(file, unpacked, MOST_UNPACKED_BYTES, "bytes once unpacked")
        elif zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(entry.file_size for entry in archive.infolist())
            _at_most(file, unpacked, MOST_UNPACKED_BYTES, "bytes once unpacked")
        else:
            _count_lines(file)


def _count_lines(file: Path) -> None:
    feeds = returns = 0
    with file.open("rb") as stream:
        chunk = stream.read(_CHUNK_BYTES)
        if b"{" not in chunk[:20]:  # JSON comes on one line
            line = max(chunk.splitlines()[:200], key=len, default=b"")
            _at_most(file, max(map(line.count, b",;\t|")), MOST_COLUMNS, "columns")
        while chunk:
            feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
            _at_most(file, max(feeds, returns), MOST_ROWS, "rows")
            chunk = stream.read(_CHUNK_BYTES)


def _at_most(file: Path, found: int, limit: int, what: str) -> None:
    if found > limit:
        raise InputError(
            f"{file}: has more than {limit:,} {what}, which is the limit. "
            "Download fewer columns, or one file a year."
        )
