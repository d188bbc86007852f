"""Reading the raw cells of a CSV, XLSX, JSON or Parquet file."""

import csv
import io
import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")

_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty. An empty cell is `""`."""

    cells: list[list[Any]]
    numbers: list[int]
    """Each row's number, as an editor or a spreadsheet shows it."""
    separator: str | None = None
    notes: tuple[str, ...] = ()
    preamble: str = ""
    is_header_first: bool = False


def read_rows(file: Path) -> Rows:
    """Read the rows of a text file or a workbook."""
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the file.") from None
    # The content decides, because people rename files.
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_rows(file, content)
    text = content.decode(encoding_of(content), errors="replace")
    if file.suffix.lower() == ".json" or re.match(r'\s*\[?\s*\{\s*"', text):
        return _json_rows(file, text)
    return _text_rows(file, text)


def read_parquet(file: Path) -> dict[int, tuple[str, Any]]:
    """Read each column's name and values, keyed by its position."""
    import pyarrow
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.ParquetFile(file).read(use_threads=False)
    except (OSError, pyarrow.ArrowException) as error:
        raise InputError(f"{file}: not a Parquet file ({error}). Save it again.") from None
    columns = {}
    for position, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        plain = pyarrow.types.is_floating(column.type) or pyarrow.types.is_integer(column.type)
        if plain and not column.null_count:
            columns[position] = name, column.to_numpy()
        else:
            columns[position] = name, ["" if cell is None else cell for cell in column.to_pylist()]
    return columns


def column_letters(position: int) -> str:
    """Return a column's letters in a spreadsheet, where position 0 is A."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def _workbook_rows(file: Path, content: bytes) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in workbook.sheet_names
        }
    except CalamineError as error:
        raise InputError(
            f"{file}: the workbook does not open ({error}). Save it again, without a password."
        ) from None
    longest = max(map(len, sheets.values()), default=0)
    tables = [name for name, rows in sheets.items() if 2 * len(rows) > longest]
    if len(tables) > 1:
        raise InputError(
            f"{file}: the sheets {', '.join(tables)} each hold a table. Keep one in a file."
        )
    notes = tuple(
        f"{file.name}: ignored the sheet {name!r}."
        for name, rows in sheets.items()
        if rows and name not in tables
    )
    rows = sheets[tables[0]] if tables else []
    return _filled(list(enumerate(rows, start=1)), None, notes)


def _json_rows(file: Path, text: str) -> Rows:
    """Take the longest list of records as the table, and the rest of the file as its preamble."""
    found: list[tuple[Any, list[dict[str, Any]]]] = []

    def search(node: Any) -> None:
        inner = list(node.values()) if isinstance(node, dict) else node
        if not isinstance(inner, list):
            return
        if inner and all(isinstance(one, dict) for one in inner):
            if isinstance(node, list):
                found.append((node, list(node)))
                return
            if all(key[:1].isdigit() for key in node):
                found.append((node, [{"time": key, **one} for key, one in node.items()]))
                return
        for one in inner:
            search(one)

    try:
        search(document := json.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid JSON ({error}). Download it again.") from None
    if not found:
        raise InputError(f"{file}: holds no list of records. Download the hourly series.")
    node, records = max(found, key=lambda one: len(one[1]))
    node.clear()
    header = list({key: None for record in records for key in record})
    cells = [[_json_cell(record.get(key)) for key in header] for record in records]
    numbers = list(range(len(cells) + 1))
    return Rows([header, *cells], numbers, preamble=json.dumps(document), is_header_first=True)


def _json_cell(value: object) -> object:
    return "" if value is None else value if isinstance(value, str | float) else json.dumps(value)


def _text_rows(file: Path, text: str) -> Rows:
    if "\0" in text:
        raise InputError(f"{file}: not a text table. Save it as CSV, XLSX or Parquet.")
    lines = re.split(r"\r\n?|\n", text.replace("\ufeff", "").rstrip("\x1a"))
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], flags=re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator_of(lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"{file}, row {reader.line_num}: not a CSV table ({error}). Look for an open quote."
        ) from None
    return _filled(rows, separator, ())


def _separator_of(lines: list[str]) -> str:
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[:_SAMPLE_LINES] if line.strip()]
    for separator in ";\t|":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return separator
    # One column with decimal commas looks like two columns, but for its header.
    shapes = Counter(bool(re.fullmatch(r"\s*[-+]?[\d. ]+(,\d+)?\s*", line)) for line in sample)
    first_number = next((i for i, line in enumerate(sample) if re.match(r"[-+]?\d", line)), 0)
    header = sample[max(first_number - 1, 0)] if sample else ""
    return ";" if shapes[True] > shapes[False] and "," not in header else ","


def _filled(
    rows: list[tuple[int, list[Any]]], separator: str | None, notes: tuple[str, ...]
) -> Rows:
    kept = [(number, row) for number, row in rows if not all(map(is_blank, row))]
    return Rows([row for _, row in kept], [number for number, _ in kept], separator, notes)


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()
