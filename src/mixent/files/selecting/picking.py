"""Taking part of an array or a table, by an index written as in MATLAB: `2,:` or `:,1:100`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.brackets import split_outside_brackets
from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.columns import polar_columns
from mixent.files.tables.parts import pair_parts, words
from mixent.files.tables.polar import unit_of
from mixent.files.values import Table, join_parts

_BOUND = r"\s*(?:-?\d{1,12}|end(?:\s*-\s*\d{1,12})?)\s*"
_RANGE = re.compile(rf"{_BOUND}(?::(?:\s*-?\d{{1,12}}\s*:)?{_BOUND})?")
_POSITIONS = re.compile(r"(?:[][\d\s,:-]|end)+")
_NAMES_SHOWN = 12
_COMPLEX_PART = "the parts of a complex number must be real. Pick them singly."


class _Choice(NamedTuple):
    """Positions along an axis, and where they are real parts, those of the imaginary parts."""

    positions: Array
    imaginary: Array | None = None


@dataclass(frozen=True)
class _Axis:
    """`numbers` is what the user calls each position. A table's skip its columns of words."""

    title: str
    numbers: Array
    names: Sequence[str] = field(default_factory=list)

    @classmethod
    def of(cls, title: str, length: int, names: Sequence[str] | None = None) -> "_Axis":
        return cls(title, np.arange(1, length + 1), names or [])

    def choose(self, entry: str) -> list[_Choice]:
        if entry == ":":
            return [_Choice(np.arange(len(self.numbers)))]
        if _RANGE.fullmatch(entry):
            return [_Choice(self._in_range(entry))]
        if entry in self.names:
            return [_Choice(np.flatnonzero(np.array(self.names) == entry))]
        if entry.startswith("[") and entry.endswith("]") and entry[1:-1].strip():
            items = _entries(entry[1:-1])
            if len(items) == 1 and items[0] not in self.names:
                items = split_outside_brackets(items[0], r"\s+")
            return [choice for item in items for choice in self.choose(item)]
        if entry.startswith("complex(") and entry.endswith(")"):
            return [self._pair(_entries(entry[8:-1]))]
        if entry in (pairs := pair_parts(self.names)) and entry:
            return [self._pair(pairs[entry])]
        if entry and (polar := polar_columns(self.names).get(words(entry).replace(" ", ""))):
            return [choice for name in polar for choice in self.choose(name)]
        alike = [name for name in (*self.names, *pairs) if name.lower() == entry.lower()]
        alike = alike or [name for name in self.names if name.startswith(f"{entry} (")]  # a unit
        if entry and len(alike) == 1:
            return self.choose(alike[0])
        shown = ", ".join(filter(None, self.names[:_NAMES_SHOWN]))
        raise InputError(
            f"{entry!r} picks no {self.title}. Give a number from 1, a range such as 2:end, "
            f"a list such as [1 3], or : for all{f', or a name: {shown}' if shown else ''}."
        )

    def _in_range(self, entry: str) -> Array:
        last = int(self.numbers[-1]) if len(self.numbers) else 0
        terms = [
            last + int(term[3:] or 0) if term.startswith("end") else int(term)
            for term in "".join(entry.split()).split(":")
        ]
        start, stop, step = terms[0], terms[-1], terms[1] if len(terms) == 3 else 1
        if not (1 <= start <= last and 1 <= stop <= last and step):
            raise InputError(
                f"{entry} is not a valid {self.title}: they count from 1 to {last}, and a range "
                "includes both its ends."
            )
        wanted = np.arange(start, stop + np.sign(step), step)
        wanted = wanted[np.isin(wanted, self.numbers)]
        if not wanted.size:
            raise InputError(f"{entry} picks no {self.title} of numbers. Pick another.")
        return np.asarray(np.searchsorted(self.numbers, wanted))

    def _pair(self, entries: Sequence[str]) -> _Choice:
        choices = [self.choose(entry) for entry in entries]
        if any(choice.imaginary is not None for part in choices for choice in part):
            raise InputError(_COMPLEX_PART)
        parts = [np.concatenate([choice.positions for choice in part]) for part in choices]
        if len(parts) != 2 or len(parts[0]) != len(parts[1]):
            raise InputError("complex takes as many real parts as imaginary ones: complex(1,2).")
        return _Choice(*parts)


def names_columns(pick: str | None) -> bool:
    """Whether an index into a table says which of its columns are wanted."""
    *rows, last = _entries(pick or ":")
    return last != ":" and (bool(rows) or not _POSITIONS.fullmatch(last))


def pick_from_array(array: Array, source: Source, *, named_axes: int = 0) -> Array:
    """Axes picked by one number are dropped while more than two remain, unless all have names."""
    entries = _for_each_axis(_entries(source.pick or ":"), array.shape, source)
    for axis, entry in enumerate(entries):
        title = ("row", "column")[axis] if array.ndim == 2 else f"entry of axis {axis + 1}"
        array = _take(array, _Axis.of(title, array.shape[axis]).choose(entry), axis)
    single = [k for k, entry in enumerate(entries) if array.shape[k] == 1 and ":" not in entry]
    return (
        array
        if named_axes >= array.ndim
        else array.squeeze(tuple(single[: max(0, array.ndim - 2)]))
    )


def pick_from_table(table: Table, source: Source) -> Table:
    """A table's rows and columns may also be picked by name, and a pair of parts by its stem."""
    height, width = table.values.shape
    rows = _Axis.of("row", height, table.row_names)
    numbers = np.array(table.column_numbers or range(1, width + 1))
    columns = _Axis("column", numbers, table.column_names or [])
    entries = _entries(source.pick or ":")
    if len(entries) == 1:
        is_row_name = entries[0] in rows.names and entries[0] not in columns.names
        if names_columns(source.pick) and not is_row_name and (columns.names or width > 1):
            entries = [":", entries[0]]
        elif (
            is_row_name
            or width - len(pair_parts(columns.names) | polar_columns(columns.names)) == 1
        ):
            entries = [entries[0], ":"]
    row_entry, column_entry = _for_each_axis(entries, (height, width), source)
    down, across = rows.choose(row_entry), columns.choose(column_entry)
    kept_rows, kept = (np.concatenate([c.positions for c in cs]) for cs in (down, across))
    # A column that is picked alone is what the user takes it for, unless it is in decibels.
    keeps_names = columns.names and (len(kept) > 1 or unit_of(columns.names[kept[0]]) == "dB")
    names = [
        columns.names[position] if choice.imaginary is None else f"value {position + 1}"
        for choice in (across if keeps_names else [])
        for position in choice.positions
    ]
    return Table(
        values=_take(_take(table.values, across, 1), down, 0),
        written=lambda column: np.array(table.written(kept[column]))[kept_rows].tolist(),
        column_names=names or None,
        row_names=[rows.names[row] for row in kept_rows] if rows.names else None,
        words={name: [cells[row] for row in kept_rows] for name, cells in table.words.items()},
    )


def _entries(text: str) -> list[str]:
    return [entry.strip() for entry in split_outside_brackets(text, ",")]


def _for_each_axis(entries: list[str], shape: tuple[int, ...], source: Source) -> list[str]:
    """One entry is enough for a vector, whichever way it lies."""
    if len(entries) == len(shape):
        return entries
    if len(entries) == 1 and shape and np.prod(shape) == max(shape):
        return [entries[0] if axis == np.argmax(shape) else ":" for axis in range(len(shape))]
    if not shape:
        raise InputError("a single number has no parts to pick.")
    padding = [":"] * (len(shape) - len(entries))
    examples = dict.fromkeys(
        ",".join(example[: len(shape)]) for example in (entries + padding, padding + entries)
    )
    raise InputError(
        f"the array is {'x'.join(map(str, shape))}, so {source.pick!r} needs one entry for each "
        f"axis. Pass {' or '.join(source.hint('pick', example) for example in examples)}."
    )


def _take(array: Array, choices: list[_Choice], axis: int) -> Array:
    pieces = []
    for choice in choices:
        piece: Array | None = array.take(choice.positions, axis)
        if choice.imaginary is not None:
            parts = (
                array.take(positions, axis) for positions in (choice.positions, choice.imaginary)
            )
            piece = join_parts(*(part if part.imag.any() else part.real for part in parts))
        if piece is None:
            raise InputError(_COMPLEX_PART)
        pieces.append(piece)
    return np.concatenate(pieces, axis)
