"""Short descriptions of results and studies, as text for a prompt and as HTML for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from h2decomp.common.errors import some_of

_MOST_ROWS = 16
_MOST_CHARACTERS = 200
_MOST_WARNINGS = 3

Rows = Sequence[Mapping[str, object]]


class Summarised:
    """Replaces a `repr` that lists every field. It must come first among the base classes."""

    def _heading(self) -> str:
        name = getattr(self, "name", "")
        return f"{type(self).__name__}: {name}" if name else type(self).__name__

    def _summary(self) -> dict[str, str]:
        """The main facts, by label."""
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = self._shown_rows()
        width = max((len(label) for label, _ in rows), default=0)
        lines = (f"  {label:<{width}}  {text}" for label, text in rows)
        return "\n".join([_shortened(self._heading()), *lines])

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in self._shown_rows()
        )
        # The two classes keep a notebook from reading dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<strong>{escape(_shortened(self._heading()))}</strong><table>{rows}</table></div>"
        )

    def _shown_rows(self) -> list[tuple[str, str]]:
        rows = _first(list(self._summary().items()), _MOST_ROWS, "")
        warnings = [("warning", text) for text in getattr(self, "warnings", ())]
        rows += _first(warnings, _MOST_WARNINGS, " in .warnings")
        if isinstance(self, Tabulated) and (names := list(self._table_rows())):
            rows.append((".tables", ", ".join(names)))
        return [(_shortened(label, 50), _shortened(text)) for label, text in rows]


class Tabulated(Summarised):
    """A result that can be had as tables."""

    def _table_rows(self) -> dict[str, Rows]:
        """The rows of each table that has any. The first column names the row."""
        raise NotImplementedError

    @property
    def tables(self) -> dict[str, Any]:
        """The result's tables by name, as new pandas DataFrames."""
        import pandas

        frames = {name: pandas.DataFrame(list(rows)) for name, rows in self._table_rows().items()}
        return {name: frame.set_index(frame.columns[0]) for name, frame in frames.items()}


def filled(**tables: Rows) -> dict[str, Rows]:
    return {name: rows for name, rows in tables.items() if rows}


def amounts(values: Iterable[tuple[str, float]], most: int = 6) -> str:
    """List the first few values that are not zero, each after its name."""
    return some_of((f"{name} {value:,.6g}" for name, value in values if value), most) or "none"


def _first(rows: list[tuple[str, str]], most: int, where: str) -> list[tuple[str, str]]:
    return (
        rows if len(rows) <= most else [*rows[:most], ("...", f"{len(rows) - most:,} more{where}")]
    )


def _shortened(text: str, most: int = _MOST_CHARACTERS) -> str:
    text = "".join(one if one.isprintable() else " " for one in text[: most + 1])
    return text if len(text) <= most else f"{text[: most - 3]}..."
