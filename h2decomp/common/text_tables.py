"""Numbers and tables as text."""

import math
from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """The first columns stand to the left, and the numbers to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if at < text_columns else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def figure(value: float | None, form: str = ",.4g") -> str:
    return "-" if value is None or math.isnan(value) else format(value, f"z{form}")


def amount(value: float) -> str:
    """A size, to as many places as it needs."""
    size = abs(value)
    return figure(value, ",.0f" if size >= 1000 or not size else ".2f" if size >= 0.1 else ".2g")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def warning_lines(warnings: Sequence[str]) -> list[str]:
    return [f"\nWarning: {warning}" for warning in warnings]
