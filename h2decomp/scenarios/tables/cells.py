"""Reading the raw cells of a CSV, XLSX, JSON or Parquet file."""

import csv
import io
import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError
from h2decomp.scenarios.tables.containers import archive_members, is_container, workbook_sheets
from h2decomp.scenarios.tables.size_limits import check_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")

_SAMPLE_LINES = 200
_MISSING = {"-", "--", "?", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"}


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty. An empty cell is `""`."""

    cells: list[list[Any]]
    numbers: list[int]
    """Each row's number, as an editor or a spreadsheet shows it."""
    separator: str | None = None
    preamble: str = ""
    is_header_first: bool = False
    page: str = ""
    """The name of the workbook's sheet, or of the file in an archive."""


def read_pages(file: Path) -> list[Rows]:
    """Read a text file, or each sheet of a workbook, or each file of an archive, unless empty."""
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the file.") from None
    members = archive_members(file, content) if is_container(content) else None
    if members is None:
        return [page for page in _pages(file, content) if page.cells]
    pages = []
    for name, inner in members.items():
        if not is_container(inner):
            check_text(file / name, io.BytesIO(inner))
        elif archive_members(file / name, inner) is not None:
            raise InputError(f"{file}: holds another archive, {name}. Unpack it first.")
        pages += [
            replace(page, page=f"{name} {page.page}".strip()) for page in _pages(file / name, inner)
        ]
    return [page for page in pages if page.cells]


def _pages(file: Path, content: bytes) -> list[Rows]:
    if is_container(content):
        return [
            replace(_filled(list(enumerate(rows, start=1)), None), page=name)
            for name, rows in workbook_sheets(file, content).items()
        ]
    text = content.decode(encoding_of(content), errors="replace")
    if file.suffix.lower() == ".json" or re.match(r'\s*+\[?\s*+\{\s*"', text):
        return [_json_rows(file, text)]
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(
            f"{file}: holds HTML or XML, not a table. Download it as CSV, or open it in a "
            "spreadsheet and save it as XLSX."
        )
    return [_text_rows(file, text)]


def read_parquet(file: Path) -> dict[int, tuple[str, Any]]:
    """Read each column's name and values, keyed by its position."""
    import pyarrow
    import pyarrow.parquet

    try:
        return arrow_columns(pyarrow.parquet.ParquetFile(file).read(use_threads=False))
    except (OSError, ValueError, OverflowError, pyarrow.ArrowException) as error:
        raise InputError(f"{file}: not a Parquet file ({error}). Save it again.") from None


def arrow_columns(table: Any) -> dict[int, tuple[str, Any]]:
    import pyarrow

    columns = {}
    for position, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        plain = pyarrow.types.is_floating(column.type) or pyarrow.types.is_integer(column.type)
        if plain and not column.null_count:
            columns[position] = name, column.to_numpy()
        elif pyarrow.types.is_nested(column.type):
            columns[position] = name, [str(cell) for cell in column.to_pylist()]
        else:
            columns[position] = name, ["" if cell is None else cell for cell in column.to_pylist()]
    return columns


def column_letters(position: int) -> str:
    """Return a column's letters in a spreadsheet, where position 0 is A."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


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
    return _filled(rows, separator)


def _separator_of(lines: list[str]) -> str:
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[:_SAMPLE_LINES] if line.strip()]
    for separator in ";\t|":
        if 2 * sum(separator in line for line in sample) > len(sample) and not (
            _is_inside_cells(separator, sample)
        ):
            return separator
    # One column with decimal commas looks like two columns, but for its header.
    shapes = Counter(bool(re.fullmatch(r"\s*[-+]?[\d. ]+(,\d+)?\s*", line)) for line in sample)
    first_number = next((i for i, line in enumerate(sample) if re.match(r"[-+]?\d", line)), 0)
    header = sample[max(first_number - 1, 0)] if sample else ""
    return ";" if shapes[True] > shapes[False] and "," not in header else ","


def _is_inside_cells(mark: str, lines: list[str]) -> bool:
    """Return whether commas separate the cells, and `mark` is only text, as in BZN|FR."""
    marked = [at for at, line in enumerate(lines) if mark in line]
    [(commas, count)] = Counter(lines[at].count(",") for at in marked).most_common(1)
    first = lines[marked[0]]
    if not commas or first.count(",") != commas or count < 0.9 * len(marked):
        return False
    is_under_header = marked[0] > 0 and lines[marked[0] - 1].count(",") == commas
    return commas > first.count(mark) and (is_under_header or mark == "|")


def _filled(rows: list[tuple[int, list[Any]]], separator: str | None) -> Rows:
    kept = [(number, row) for number, row in rows if not all(map(is_blank, row))]
    return Rows([row for _, row in kept], [number for number, _ in kept], separator)


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_missing(cell: object) -> bool:
    """Return whether a cell is empty or holds a marker such as N/A."""
    if isinstance(cell, str):
        return is_blank(cell) or cell.strip().lower() in _MISSING
    return cell != cell


def filled_cells(row: list[Any]) -> list[Any]:
    return [cell for cell in row if not is_blank(cell)]


def header_text(cell: object) -> str:
    is_whole = isinstance(cell, float) and cell.is_integer()
    return " ".join((f"{cell:.0f}" if is_whole else str(cell)).split())
