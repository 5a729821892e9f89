"""Telling a decimal comma from a thousands separator."""

from dataclasses import replace

from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.cells import THOUSANDS, Row, is_number
from mixent.files.tables.numbers import PAIR


def with_decimal_points(rows: list[Row], delimiter: str, source: Source) -> list[Row]:
    """Rewrite decimal commas, where they cannot be thousands separators."""
    commas = [
        (row.number, cell)
        for row in rows
        for cell in row.cells
        if "," in cell and not PAIR.fullmatch(cell) and is_number(cell.replace(",", "."))
    ]
    if not commas and source.decimal is None:
        return rows
    points = [
        (row.number, cell)
        for row in rows
        for cell in row.cells
        if ("." in cell and is_number(cell)) or PAIR.fullmatch(cell)
    ]
    if source.decimal in (".", "point"):
        return _replace(rows, {c: c.replace(",", "") for _, c in commas if THOUSANDS.fullmatch(c)})
    if points and (commas or source.decimal):
        other = f"row {commas[0][0]} has {commas[0][1]!r}" if commas else "decimal is 'comma'"
        raise InputError(
            f"row {points[0][0]} has {points[0][1]!r}, but {other}. Save the file with one "
            "decimal mark, no thousands separators and no brackets for minus."
        )
    is_ambiguous = commas and all(THOUSANDS.fullmatch(cell) for _, cell in commas)
    if is_ambiguous and delimiter != ";" and source.decimal is None:
        raise InputError(
            f"row {commas[0][0]}: the comma in {commas[0][1]!r} could mark decimals or thousands. "
            f"Pass {source.hint('decimal', 'comma')} or {source.hint('decimal', 'point')}."
        )
    return _replace(rows, {cell: cell.replace(",", ".") for _, cell in commas})


def _replace(rows: list[Row], changes: dict[str, str]) -> list[Row]:
    if not changes:
        return rows
    return [replace(row, cells=[changes.get(cell, cell) for cell in row.cells]) for row in rows]
