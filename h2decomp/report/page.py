"""The content of a report, which can be rendered as HTML, as a spreadsheet or as plain text."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from h2decomp.common.text_tables import format_amount, format_number, table_lines, warning_lines

Cell = str | float | None
TEXT, AMOUNT = "text", "amount"
_TERMINAL_WIDTH = 120
_COLUMNS_ON_A4 = 9


class WithinGap(float):
    """A difference that the solver's gap could explain. Only a spreadsheet gets its number."""


@dataclass(frozen=True)
class Table:
    key: str
    title: str
    columns: dict[str, str]
    """Each column's header, and its format: `TEXT`, `AMOUNT` or a format specification."""
    rows: Sequence[Sequence[Cell]]
    in_terminal: bool = False
    is_folded: bool = False
    """Whether the HTML page collapses the table until the reader opens it."""
    on_page: bool = True
    """If not, only the workbook and Python get the table."""

    def shown_rows(self) -> list[list[str]]:
        return [list(map(_shown, row, self.columns.values())) for row in self.rows]

    def parts(self) -> list["Table"]:
        """The table in parts that fit across a page. Each repeats the first column."""
        (first, *others), most = list(self.columns.items()), _COLUMNS_ON_A4 - 1
        if len(others) <= most:
            return [self]
        width = math.ceil(len(others) / math.ceil(len(others) / (most - 1)))
        return [
            replace(
                self,
                columns=dict([first, *others[at : at + width]]),
                rows=[[row[0], *row[1 + at : 1 + at + width]] for row in self.rows],
            )
            for at in range(0, len(others), width)
        ]

    def lines(self) -> list[str]:
        """The table as plain text, transposed if it is too wide and that makes it narrower."""
        rows = [list(self.columns), *self.shown_rows()]
        forms = [*self.columns.values(), ""]
        upright = table_lines(rows, next(at for at, form in enumerate(forms) if form != TEXT))
        if len(upright[0]) <= _TERMINAL_WIDTH:
            return upright
        return min(upright, table_lines(list(zip(*rows, strict=True))), key=lambda one: len(one[0]))


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    spec: dict[str, Any]
    """Plotly's `data` and `layout`."""
    hint: str = ""
    """How to use the chart on a screen."""


Block = str | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    opens: "Page | None" = None
    """The page of a further result, whose first screen this section shows."""


@dataclass(frozen=True)
class KeyFigure:
    value: str
    unit: str
    label: str
    note: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    lead: list[str]
    """The opening sentences, which state the main result."""
    key_figures: list[KeyFigure]
    sections: list[Section]
    warnings: list[str]
    notes: list[str]
    appendix: list[Section] = field(default_factory=list)
    headline: str = ""
    alerts: list[str] = field(default_factory=list)
    """The few warnings that stand above the key figures."""
    risks: Table | None = None
    unshown: list[Block] = field(default_factory=list)
    """Tables and charts that only the workbook and Python get."""

    def blocks(self) -> Iterator[Block]:
        yield from [self.risks] if self.risks else ()
        for section in (*self.sections, *self.appendix):
            yield from section.blocks
        yield from self.unshown

    def reworded(self, in_words: Callable[[str], str]) -> "Page":
        """The page with each warning and note rewritten, such as with labels in place of keys."""
        warnings, notes = (list(map(in_words, texts)) for texts in (self.warnings, self.notes))
        return replace(self, warnings=warnings, notes=notes)

    def text(self) -> str:
        lines = [self.title, *filter(None, [self.headline]), *self.lead]
        for block in self.blocks():
            if isinstance(block, Table) and block.in_terminal and block.rows:
                lines += ["", block.title, *block.lines()]
        return "\n".join([*lines, *warning_lines(self.alerts + self.warnings)])


def _shown(cell: Cell, form: str) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, WithinGap):
        return "within gap"
    is_amount = form in (TEXT, AMOUNT)
    return format_amount(cell) if is_amount and cell is not None else format_number(cell, form)
