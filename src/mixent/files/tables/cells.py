"""Rows of cells as written, and what a single cell can be."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mixent.base.arrays import Array
from mixent.files.tables.numbers import parse_number

THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MISSING = re.compile(r"|[-?.]+|n/?a|n\.a\.|null|none|missing|true|false|#.*[!?]|#n/a|#{2,}", re.I)
# It starts as a number does, and has no underscore and no word, as 2_15 and "16 QAM" have.
_DAMAGED = re.compile(r"(?!.*(?:_|[^\W\d]{3}))[-+(<>~=$'\s]*[.,]?\d.*")


@dataclass(frozen=True)
class PlainLines:
    """Lines of nothing but finite numbers, which were read in bulk. `split` cuts one into cells."""

    values: Array
    lines: list[str]
    split: Callable[[str], list[str]]


@dataclass(frozen=True)
class Row:
    """The cells of one line or sheet row, numbered as the user's editor numbers it.

    In a long table, a row also stands for the lines `following` it, which are like it.
    """

    number: int
    cells: list[str]
    following: PlainLines | None = None

    @property
    def count(self) -> int:
        return 1 + (len(self.following.lines) if self.following else 0)


def cells_in_column(rows: list[Row], column: int) -> Iterator[str]:
    for row in rows:
        yield row.cells[column]
        if row.following:
            yield from (row.following.split(line)[column] for line in row.following.lines)


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def is_name(cell: str) -> bool:
    """Whether a cell is a word, and not a number, a damaged number or a mark for a missing one."""
    return not (_MISSING.fullmatch(cell) or _DAMAGED.fullmatch(cell) or is_number(cell))
