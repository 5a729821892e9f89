"""Rows of results as an aligned table or as CSV, with users' names kept as text.

Both go over the rows twice and yield lines, so that the whole text is never in memory.
"""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

from mixent.files.results import Record


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def table_lines(rows: Iterable[Record], columns: Mapping[str, str]) -> Iterator[str]:
    """Align those of `columns`, a format specification by key, that occur in the rows."""
    widths: dict[str, int] = {}
    for row in rows:
        for key, specification in columns.items():
            if row.get(key) is not None:
                width = len(_table_cell(row[key], specification))
                widths[key] = max(widths.get(key, len(key)), width)
    keys = [key for key in columns if key in widths]
    body = ([_table_cell(row.get(key), columns[key]) for key in keys] for row in rows)
    for cells in chain([keys], body):
        padded = (
            cell.rjust(widths[key]) if columns[key] else cell.ljust(widths[key])
            for key, cell in zip(keys, cells, strict=True)
        )
        yield "  ".join(padded).rstrip() + "\n"


def _table_cell(value: object, specification: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "-" if value is None else printable(format(value, specification))


def csv_lines(rows: Iterable[Record]) -> Iterator[str]:
    """Every field at full precision. `raw` and `index` get one column for each entry."""
    keys = list(dict.fromkeys(key for row in rows for key in _flattened(row)))
    body = ([flat.get(key) for key in keys] for flat in map(_flattened, rows))
    for cells in chain[list[Any]]([keys], body):
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(_csv_cell, cells))
        yield line.getvalue()


def _flattened(row: Record) -> Record:
    flat = {}
    for key, value in row.items():
        if isinstance(value, dict | list):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            flat.update({f"{key}_{name}": item for name, item in items})
        else:
            flat[key] = value
    return flat


def _csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A spreadsheet runs a cell that starts with one of these as a formula.
    prefix = "'" if value.lstrip().startswith(("=", "+", "-", "@")) else ""
    return prefix + printable(value)
