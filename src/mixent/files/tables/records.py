"""Tables whose format names the columns: lists of JSON records, Parquet and Feather."""

from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.files.selecting.picking import names_columns
from mixent.files.source import Source
from mixent.files.tables.columns import role
from mixent.files.tables.numbers import parse_number
from mixent.files.values import Table, as_struct


def table_of_columns(columns: dict[str, Any], source: Source) -> Table | None:
    """The table of these lists or vectors, or None if a cell holds a list or no column a number.

    A missing number is NaN, which is refused only if its column is used.
    """
    numbers: dict[str, Array] = {}
    words: dict[str, list[str]] = {}
    for name, cells in columns.items():
        values = cells if isinstance(cells, np.ndarray) else [_value(c, source) for c in cells]
        if isinstance(values, list) and any(value is _NESTED for value in values):
            return None
        if isinstance(values, list) and all(value is None for value in values):
            words[name] = list(map(str, cells))
        else:
            numbers[name] = np.array(values, complex if _has_complex(values) else float)
    if not numbers:
        return None
    first = next(iter(columns))
    counts_rows = role(first) == "index" and len(numbers) > 1 and not names_columns(source.pick)
    named_rows = first in words or (counts_rows if source.row_names is None else source.row_names)
    names = [name for name in numbers if not (named_rows and name == first)] or [first]
    return Table(
        values=np.stack([numbers[name] for name in names], axis=1),
        written=lambda column: [_written(cell) for cell in columns[names[column]]],
        column_names=None if source.header is False else names,
        row_names=list(map(_written, columns[first])) if named_rows else None,
        column_numbers=[k for k, name in enumerate(columns, 1) if name in names],
        words=words,
        fields=numbers,
    )


_NESTED = object()


def _value(cell: Any, source: Source) -> Any:
    """A number, None for a word or a gap, or `_NESTED`."""
    if type(cell) in (int, float) or (source.bits and type(cell) is bool):
        return cell
    if isinstance(cell, str):
        return parse_number(cell)
    if isinstance(cell, dict) and all(type(part) in (int, float) for part in cell.values()):
        joined = as_struct({key: np.array(float(part)) for key, part in cell.items()})
        return complex(joined) if isinstance(joined, np.ndarray) else _NESTED
    return _NESTED if isinstance(cell, dict | list) else None


def _has_complex(values: Array | list[Any]) -> bool:
    return isinstance(values, list) and any(type(value) is complex for value in values)


def _written(cell: Any) -> str:
    return f"{cell:.17g}" if isinstance(cell, float | np.floating) else str(cell)
