"""A matrix typed out: `[2 1; 1 1]` as in MATLAB, or `[[2, 1], [1, 1]]` as in Python."""

import re

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.tables.numbers import parse_number, plain, split_on_spaces

# Julia prints the type of the entries before the bracket.
_JULIA_TYPE = r"(?:Complex|Float|Int)[\w{}]*"
_START = re.compile(rf"\s*(?:[A-Za-z_]\w*\s*=\s*)?(?:{_JULIA_TYPE})?(?=\[)")
_EXAMPLE = "Write numbers only, as in '[2 1; 1 1+0.5i]', in quotes on a command line."


def is_literal(text: str) -> bool:
    return _START.match(text) is not None or parse_number(text) is not None


def starts_as_literal(text: str) -> bool:
    """Whether the text of a file, after its comments, opens a bracket."""
    comments = re.match(r"(?:\s*[#%].*)*+", text)
    return _START.match(text, comments.end() if comments else 0) is not None


def parse_literal(text: str) -> Array:
    """The matrix that `text` spells. Nothing is evaluated."""
    text = plain(text)
    start = _START.match(text)
    body = text[start.end() :].strip().removesuffix(";").rstrip() if start else f"[{text}]"
    if not body.endswith("]"):
        raise InputError(f"the literal must end with ']'. {_EXAMPLE}")
    body = re.sub(r"\.\.\.[ \t]*\r?\n", " ", body[1:-1]).strip()
    if body.startswith("[") and body.endswith("]"):
        # NumPy pads the real part when it prints, so here "1. +2.j" is one number.
        body = re.sub(r"(?<=[\d.]) +(?=[-+][\d.e+-]+j)", "", body[1:-1])
        lines = re.split(r"\]\s*(?:[,;]\s*)?\[", body)
    else:
        lines = re.split(r"[;\r\n]", body)
    rows = [_parse_row(line, row) for row, line in enumerate(filter(str.strip, lines), 1)]
    if not rows:
        raise InputError(f"the literal is empty. {_EXAMPLE}")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {number} has {len(row)} entries, but row 1 has {len(rows[0])}. "
                "Give every row the same length."
            )
    return np.array(rows)


def _parse_row(line: str, row: int) -> list[float | complex]:
    values: list[float | complex] = []
    for piece in line.strip().removesuffix(",").split(","):
        for cell in split_on_spaces(piece) or [""]:
            value = parse_number(cell)
            if value is None:
                what = f"{cell[:40]!r} is not a number" if cell else "the entry is empty"
                raise InputError(f"row {row}, column {len(values) + 1}: {what}. {_EXAMPLE}")
            values.append(value)
    return values
