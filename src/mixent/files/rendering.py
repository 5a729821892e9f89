"""Rows of results as an aligned table or as CSV, with users' names kept as text."""

import csv
import io
from collections.abc import Mapping

from mixent.files.results import Record


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def render_table(rows: list[Record], columns: Mapping[str, str]) -> str:
    """Align those of `columns`, a format specification by key, that occur in the rows."""
    blocks = []
    for key, specification in columns.items():
        values = [row.get(key) for row in rows]
        if any(value is not None for value in values):
            cells = [key, *(_table_cell(value, specification) for value in values)]
            width = max(map(len, cells))
            align = str.rjust if specification else str.ljust
            blocks.append([align(cell, width) for cell in cells])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*blocks, strict=True))


def _table_cell(value: object, specification: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "-" if value is None else printable(format(value, specification))


def render_csv(rows: list[Record]) -> str:
    """Every field at full precision. `raw` and `index` get one column for each entry."""
    flat = [_flattened(row) for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    keys = list(dict.fromkeys(key for row in flat for key in row))
    writer.writerow(map(_csv_cell, keys))
    writer.writerows([_csv_cell(row.get(key)) for key in keys] for row in flat)
    return text.getvalue()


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
