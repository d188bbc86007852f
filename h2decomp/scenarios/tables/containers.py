"""Opening the files that hold several tables: workbooks and ZIP archives."""

import contextlib
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.scenarios.tables.size_limits import (
    MOST_BYTES,
    MOST_CELLS,
    MOST_UNPACKED_BYTES,
    check_archive,
)

_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = ("[content_types].xml", "mimetype", "content.xml", "xl/workbook.xml")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError)


def is_container(content: bytes) -> bool:
    """Return whether a file is a workbook or an archive. People rename files, so bytes decide."""
    return content.startswith((_ZIP, _OLD_WORKBOOK))


def archive_members(file: Path, content: bytes) -> dict[str, bytes] | None:
    """Return the files in a ZIP archive by name, or `None` if it is a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_ERRORS:
        return None
    if any(name.lower() in _WORKBOOK_PARTS for name in archive.namelist()):
        check_archive(file, archive, MOST_UNPACKED_BYTES)
        return None
    check_archive(file, archive, MOST_BYTES)
    try:
        return {
            name: archive.read(name)
            for name in sorted(archive.namelist())
            if not name.endswith("/") and not PurePosixPath(name).name.startswith((".", "~$"))
        }
    except _ZIP_ERRORS as error:
        raise InputError(
            f"{file}: the archive does not open ({error}). Unpack it, or download it again."
        ) from None


def workbook_sheets(file: Path, content: bytes) -> dict[str, list[list[Any]]]:
    """Return the rows of each sheet, by its name."""
    from python_calamine import CalamineWorkbook

    sheets, name = {}, ""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            if (last_row + 1) * (last_column + 1) > MOST_CELLS:
                raise _far_cells(file, name, content)
            sheets[name] = sheet.to_python(skip_empty_area=False)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the parser is not an Exception
        if "cell limit" in str(error).lower():
            raise _far_cells(file, name, content) from None
        raise InputError(
            f"{file}: the workbook does not open ({error}). Save it again, without a password."
        ) from None
    return sheets


def _far_cells(file: Path, sheet: str, content: bytes) -> InputError:
    corners = []
    with contextlib.suppress(*_ZIP_ERRORS), zipfile.ZipFile(io.BytesIO(content)) as archive:
        for part in archive.namelist():
            with archive.open(part) as stream:
                corners += re.findall(rb'<dimension ref="\w+:([A-Z]+\d+)"', stream.read(4096))
    reach = f"reaches to {max(corners, key=len).decode()}, and " if corners else ""
    return InputError(
        f"{file}: the sheet {sheet!r} {reach}spans too many cells. Delete the cells far outside "
        "the table; Ctrl+End goes to the last one."
    )
