"""From rows of cells to a table: the title, the header, the row names and the numbers."""

import cmath
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.selecting.picking import names_columns
from mixent.files.source import Source
from mixent.files.tables.cells import Row, cells_in_column, is_name, is_number
from mixent.files.tables.columns import is_known_name, polar_columns, role
from mixent.files.tables.numbers import parse_number
from mixent.files.tables.polar import is_unit, unit_of
from mixent.files.values import ONLY_A_HEADER, Table, Unusable

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_LETTERS = ("I", "i", "j", "-")


def build_table(rows: list[Row], source: Source) -> Table | Unusable:
    """Interpret the rows of a text file or a sheet. Where they could mean two things, say so."""
    rows = [row for row in rows if any(row.cells)]
    if all(_is_words(row.cells) or not any(map(is_number, row.cells)) for row in rows):
        return Unusable("nothing" if not rows else "text" if rows[1:] else ONLY_A_HEADER)
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [replace(row, cells=_without_trailing_blanks(row.cells[margin:])) for row in rows]
    names, body = _split_header(rows, source)
    width = max(len(names or []), *(len(row.cells) for row in body))
    body = [replace(row, cells=row.cells + [""] * (width - len(row.cells))) for row in body]
    if names is not None:
        names = names + [""] * (width - len(names))
    named_rows = _has_row_names(names, body, source)
    kept = [
        column
        for column in range(named_rows, width)
        if names is None or len(body) == 1 or not all(is_name(row.cells[column]) for row in body)
    ]
    if not kept:
        raise InputError("the table has names but no numbers. Check its delimiter and header.")
    if named_rows and body[-1].cells[0].lower().rstrip(":") in _SUMMARIES:
        raise InputError(f"row {body[-1].number} is a summary, not data. Remove it.")
    return Table(
        values=_values(body, kept, margin, source),
        written=lambda column: list(cells_in_column(body, kept[column])),
        column_names=None if names is None else [names[column] for column in kept],
        row_names=list(cells_in_column(body, 0)) if named_rows else None,
        column_numbers=[margin + column + 1 for column in kept],
        words={
            name: list(cells_in_column(body, column))
            for column, name in enumerate(names or [])
            if column not in kept and is_name(body[0].cells[column])
        },
    )


def _without_trailing_blanks(cells: list[str]) -> list[str]:
    return cells[: max(i for i, cell in enumerate(cells) if cell) + 1]


def _split_header(rows: list[Row], source: Source) -> tuple[list[str] | None, list[Row]]:
    """Drop the title, and take the header off the data."""
    numeric = [row for row in rows if is_number(row.cells[-1])] or rows[-1:]
    widths: Counter[int] = Counter()
    for row in reversed(numeric):
        widths[len(row.cells)] += row.count
    width = widths.most_common(1)[0][0]
    named_rows = is_name(numeric[-1].cells[0])
    start = next(
        (i for i, row in enumerate(rows) if not _is_heading(row.cells, width, named_rows)),
        len(rows) - 1,
    )
    above, body = [row.cells for row in rows[:start]], rows[start:]
    headers = [cells for cells in above if len(cells) >= width]
    if headers:
        return (None if source.header is False else _one_header(headers)), body
    parts = bool(above) and "imaginary" in map(role, above[-1])
    if above and len(above[-1]) == width - 1 > 1 and (named_rows or parts):
        return ["", *above[-1]], body  # R leaves out the corner
    if source.header or (source.header is None and _is_numeric_header(body, source)):
        if len(body) == 1:
            raise InputError("there is a header but no data under it. Check the header setting.")
        return body[0].cells, body[1:]
    return None, body


def _one_header(headers: list[list[str]]) -> list[str]:
    """Of several rows, the one with the most names that mean something, with any units below."""
    units = [cells for cells in headers[1:] if any(map(is_unit, cells))]
    named = [cells for cells in headers if cells not in units] or headers
    names = list(max(reversed(named), key=lambda cells: sum(map(is_known_name, cells))))
    for cells in units:
        for column, unit in enumerate(cells[: len(names)]):
            if is_unit(unit) and unit_of(names[column]) is None:
                names[column] += f" ({unit.strip('()[]')})"
    return names


def _is_words(cells: list[str]) -> bool:
    """Among words, I and a dash are a column's name and its unit. In `rx1,i`, i is a number."""
    words = [cell for cell in cells if cell]
    if not all(word in _LETTERS or is_name(word) for word in words):
        return False
    names = [word for word in words if is_name(word)]
    if names == cells[:1] and len(words) > 1 and names[0].lower() not in ("r", "q"):
        return False
    return bool(names)


def _is_heading(cells: list[str], width: int, named_rows: bool) -> bool:
    """Whether a row is a title or a header of words. A data row with a bad cell is neither."""
    filled = [cell for cell in cells if cell]
    if _is_words(cells):
        return True
    could_be_data = len(cells) == width or (named_rows and any(map(is_number, filled)))
    return is_name(filled[0]) and not could_be_data


def _is_numeric_header(body: list[Row], source: Source) -> bool:
    """Whether the first row only numbers the columns, as in `id,1,2,3`."""
    if len(body) == 1:
        return False
    first, rest = body[0].cells, body[1:]
    corner = None if is_number(first[0]) else first[0]
    numbers = first if corner is None else first[1:]
    if corner is not None and _counts_up(numbers) and role(corner) in ("index", "rx"):
        return True
    if corner is not None and is_name(corner) and not any(is_name(row.cells[0]) for row in rest):
        is_ambiguous = True
    elif _counts_up(numbers):
        long = len(numbers) > 2
        from_zero = numbers[0] == "0"
        is_ambiguous = (long or from_zero) if _has_fractions(rest) else (long and from_zero)
    else:
        is_ambiguous = first in (["i", "j"], ["I", "J"], ["I"])
    if is_ambiguous:
        raise InputError(
            f"row {body[0].number} ({', '.join(first[:4])[:60]}) could be a header or data. "
            f"Pass {source.hint('header', True)} or {source.hint('header', False)}."
        )
    return False


def _has_row_names(names: list[str] | None, body: list[Row], source: Source) -> bool:
    if source.row_names is not None:
        return source.row_names
    first = [row.cells[0] for row in body]
    if len(body[0].cells) == 1:
        return False
    if all(map(is_name, first)):
        return True
    if names_columns(source.pick) and all(map(is_number, first)):
        return False
    if names is not None and any(names[0] in pair for pair in polar_columns(names).values()):
        return False
    if names is not None and role(names[0]) is not None:
        lists_entries = role(names[0]) == "rx" and "tx" in map(role, names)
        return role(names[0]) in ("index", "rx") and not lists_entries
    if not any(map(is_number, first)) and all(first):
        raise InputError(
            f"the first column ({', '.join(first[:3])[:60]}) holds no numbers. Write them as "
            f"-1.5e-3 or 1+2i, or if it names the rows, pass {source.hint('row_names', True)}."
        )
    enough = len(first) > 2 or (names is not None and len(first) > 1)
    if enough and _has_fractions(body) and _counts_up(cells_in_column(body, 0)):
        raise InputError(
            f"the first column ({', '.join(first[:4])}) could number the rows or be data. "
            f"Pass {source.hint('row_names', True)} or {source.hint('row_names', False)}."
        )
    return False


def _counts_up(cells: Iterable[str]) -> bool:
    rest = iter(cells)
    start = next(rest, "")
    return start in ("0", "1") and all(
        cell == str(n) for n, cell in enumerate(rest, int(start) + 1)
    )


def _has_fractions(rows: list[Row]) -> bool:
    return any(is_number(c) and not c.lstrip("+-").isdigit() for row in rows for c in row.cells)


def _values(body: list[Row], kept: list[int], margin: int, source: Source) -> Array:
    pieces: list[Array] = []
    waiting: list[list[float | complex]] = []
    for row in body:
        waiting.append([_number(row, column, margin, source) for column in kept])
        if row.following:
            pieces += [np.array(waiting), row.following.values[:, kept]]
            waiting = []
    return np.concatenate([*pieces, np.array(waiting).reshape(-1, len(kept))])


def _number(row: Row, column: int, margin: int, source: Source) -> float | complex:
    cell = row.cells[column]
    value = parse_number(cell)
    if value is not None and (cmath.isfinite(value) or (source.gaps and cmath.isnan(value))):
        return value
    if isinstance(value, float) and cmath.isinf(value) and (source.infinite or source.bits):
        return value  # a long string of bits overflows, but is read as it is written
    place = f"row {row.number}, column {margin + column + 1}"
    if not cell:
        raise InputError(f"{place} is empty. Fill it in, with 0 if that is meant.")
    raise InputError(
        f"{place} holds {cell[:40]!r}, which is not a finite number. "
        "Write one such as -1.5e-3 or 1+2i, or start the line with # if it is a comment."
    )
