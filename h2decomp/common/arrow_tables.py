"""A DataFrame or an array as the Arrow table that a Parquet file of it would hold."""

from typing import Any

from h2decomp.common.errors import InputError

_SHAPE = "Give a DataFrame or an array with one row an hour and one column a scenario."
_HOURS_OF_A_YEAR = (8760, 8784)


def arrow_table(name: str, values: Any) -> Any:
    """Copy one series, with its index as the first column. Its values are checked when read."""
    import pandas
    import pyarrow

    frame = _frame(name, values)
    headers, index = list(map(_text_of, frame.columns)), frame.index
    columns = [column for _, column in frame.items()]
    if name.lower() == "weights":
        headers = ["weight"] if len(headers) == 1 else headers
        if not index.equals(pandas.RangeIndex(len(index))):
            names = pandas.Series(list(map(_text_of, index)))
            headers, columns = ["scenario", *headers], [names, *columns]
        return pyarrow.table(_copies(columns), headers)
    if isinstance(index, pandas.MultiIndex):
        raise InputError(
            f"scenarios[{name!r}]: its rows have an index of several levels. {_SHAPE} "
            "`unstack` moves a level to the columns."
        )
    if isinstance(index, pandas.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pandas.TimedeltaIndex):
        index = index / pandas.Timedelta(hours=1)
    if not index.equals(pandas.RangeIndex(len(index))):
        headers, columns = ["time", *headers], [index.to_series(), *columns]
    return pyarrow.table(_copies(columns), headers)


def _text_of(label: object) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _frame(name: str, values: Any) -> Any:
    import numpy as np
    import pandas

    if isinstance(values, pandas.DataFrame):
        return values
    if isinstance(values, pandas.Series):
        return values.to_frame("scenario 1" if values.name is None else values.name)
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise InputError(f"scenarios[{name!r}]: its rows differ in length. {_SHAPE}") from None
    if array.ndim not in (1, 2):
        what = f"has {array.ndim} dimensions" if array.ndim else f"is a {type(values).__name__}"
        raise InputError(f"scenarios[{name!r}]: {what}. {_SHAPE}")
    frame = pandas.DataFrame(array)
    rows, count = frame.shape
    # Without labels, nothing else would show that an array lies on its side.
    if rows < count and count in _HOURS_OF_A_YEAR:
        raise InputError(
            f"scenarios[{name!r}]: would be {count:,} scenarios of {rows:,} hours. Transpose it, "
            "so that the hours are its rows. If that shape is meant, give it as a DataFrame."
        )
    return frame.set_axis([f"scenario {number + 1}" for number in range(count)], axis="columns")


def _copies(columns: list[Any]) -> list[Any]:
    import pyarrow

    def copied(column: Any) -> Any:
        try:
            return pyarrow.array(column.copy(deep=True))
        except (pyarrow.ArrowException, OverflowError, TypeError):
            # Text among numbers. As text, each cell is judged as in a CSV file.
            return pyarrow.array([str(cell) for cell in column])

    return list(map(copied, columns))
