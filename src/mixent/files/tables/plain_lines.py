"""Reading the bulk of a long table at NumPy's speed.

A block of lines that holds nothing but finite numbers goes to `numpy.loadtxt`. Of such a block,
only the lines that could sway a decision about the whole table are cut into cells, and each
carries the numbers of the lines after it. Any other block is left to the careful reader, so that
the result and every message are the same either way.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.files.source import Source
from mixent.files.tables.cells import THOUSANDS, PlainLines, Row

_REAL_CHARACTERS = b"0123456789+-.eE \t\n"
_COMPLEX_CHARACTERS = b"ij()"
# A cell with one of these is no whole number, or shows which decimal mark is in use.
_TELLING_CHARACTERS = ".,eEij"
_INFINITY = re.compile(r"\binf(?:inity)?\b", re.IGNORECASE)
_BRACKETED_REAL = re.compile(r"\([^j)]*\)")


def plain_rows(
    lines: list[str], number: int, delimiter: str, source: Source, split: Callable[[str], list[str]]
) -> list[Row] | None:
    """The rows of a block that starts at line `number`, or None if it is not plain."""
    text = "\n".join(lines)
    has_commas = delimiter != "," and "," in text
    if has_commas and ("." in text or source.decimal in (".", "point")):
        return None
    with_points = text.replace(",", ".").split("\n") if has_commas else lines
    numbers = "\n".join(with_points) if has_commas else text
    if source.infinite and _INFINITY.search(numbers):
        numbers = _INFINITY.sub("1e999", numbers)
        values = _parse(numbers, numbers.split("\n"), delimiter)
    else:
        values = _parse(numbers, with_points, delimiter)
    if values is None or not (source.infinite or np.isfinite(values).all()):
        return None
    starts = {0, 1} | {text.count("\n", 0, max(0, text.find(c))) for c in _TELLING_CHARACTERS}
    if has_commas:
        starts.add(next((k for k, line in enumerate(lines) if _has_decimals(split(line))), 0))
    cuts = [*sorted(starts - {len(lines)}), len(lines)]
    return [
        Row(
            number + a,
            split(lines[a]),
            PlainLines(values[a + 1 : b], with_points[a + 1 : b], split),
        )
        for a, b in pairwise(cuts)
    ]


def _has_decimals(cells: list[str]) -> bool:
    return any("," in cell and not THOUSANDS.fullmatch(cell) for cell in cells)


def _parse(text: str, lines: list[str], delimiter: str) -> Array | None:
    others = text.encode().translate(None, _REAL_CHARACTERS + delimiter.encode())
    if others.translate(None, _COMPLEX_CHARACTERS) or not lines[0].strip(f" \t{delimiter}"):
        return None
    if b"i" in others:
        text = text.replace("i", "j")
        lines = text.split("\n")
    if b"(" in others and _BRACKETED_REAL.search(text):
        return None
    if delimiter != " " and lines[0].endswith(delimiter):
        lines = [line.removesuffix(delimiter) for line in lines]
    options: dict[str, Any] = {"dtype": complex if others else float, "comments": None, "ndmin": 2}
    try:
        values = np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, **options)
    except ValueError:
        return None
    # Between spaces, a real number and then an imaginary one could be a single entry.
    could_be_split = (
        others and delimiter == " " and others.count(b"i") + others.count(b"j") != values.size
    )
    is_plain = len(values) == len(lines) and not could_be_split
    return values if is_plain else None
