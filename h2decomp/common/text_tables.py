"""Plain-text tables and number formats, for the terminal."""

import math
from collections.abc import Sequence


def table_lines(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Lay out rows of cells. The first `text_columns` are aligned left, and the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if at < text_columns else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def format_number(value: float | None, form: str = ",.4g") -> str:
    """Format a number without a negative zero. A missing value is shown as a dash."""
    return "-" if value is None or math.isnan(value) else format(value, f"z{form}")


def format_amount(value: float) -> str:
    """Format a size or a volume, with more decimals the smaller it is."""
    size = abs(value)
    return format_number(
        value, ",.0f" if size >= 1000 or not size else ".2f" if size >= 0.1 else ".2g"
    )


def percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def warning_lines(warnings: Sequence[str]) -> list[str]:
    return [f"\nWarning: {warning}" for warning in warnings]
