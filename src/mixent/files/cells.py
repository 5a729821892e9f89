"""Rows of cells as written, and what a single cell can be."""

import re
from dataclasses import dataclass

from mixent.files.numbers import parse_number

_MISSING = re.compile(r"|[-?.]+|n/?a|n\.a\.|null|none|missing|true|false|#.*[!?]|#n/a|#{2,}", re.I)
# It starts as a number does, and has no underscore and no word, as 2_15 and "16 QAM" have.
_DAMAGED = re.compile(r"(?!.*(?:_|[^\W\d]{3}))[-+(<>~=$'\s]*[.,]?\d.*")


@dataclass(frozen=True)
class Row:
    """The cells of one line or sheet row, numbered as the user's editor numbers it."""

    number: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def is_name(cell: str) -> bool:
    """Whether a cell is a word, and not a number, a damaged number or a mark for a missing one."""
    return not (_MISSING.fullmatch(cell) or _DAMAGED.fullmatch(cell) or is_number(cell))
