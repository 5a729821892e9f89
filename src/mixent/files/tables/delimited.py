"""Delimited text: finding the delimiter and the comments, and cutting lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, pairwise

from mixent.base.errors import InputError
from mixent.files.source import DELIMITERS, Source
from mixent.files.tables.cells import Row, is_name, is_number
from mixent.files.tables.columns import is_known_name, polar_columns
from mixent.files.tables.decimal_marks import with_decimal_points
from mixent.files.tables.numbers import PAIR, parse_number, plain, split_on_spaces
from mixent.files.tables.parts import pair_parts
from mixent.files.tables.plain_lines import plain_rows

# A spreadsheet's #N/A, #DIV/0! or ##### is a bad cell, not a comment.
# Julia heads what it prints with a line such as "2x2 Matrix{Float64}:".
_COMMENT = re.compile(
    r"^\s*(?:#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t]\s*[-+\d])|[%!]|//|```|(?:\*|--) [^\W\d]{2}"
    r"|\d\S+ \w+\{.*\}:)|\s[#%]\s"
)
_COMMENT_START = re.compile(r"^[-#%!/*\s]*(?:(?:columns?|format|fields)\s*:)?", re.IGNORECASE)
_UNIT_AFTER_NAME = re.compile(r"(?<=[\w|]) ([(\[][^\s\d()[\]]+[)\]])")
_DIRECTIVE = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_LIKE_A_DECIMAL = re.compile(r"-0,\d|,0\d|,\d{3}")
# Titles, headers and footers lie within this many lines of the ends, which are never read in bulk.
_END_LINES = 64
# A block with one odd line is read cell by cell, so blocks are no longer than NumPy needs.
_BLOCK_LINES = 4096
# So many of the last lines, and of the characters in each, decide the delimiter.
_SAMPLE_LINES = 50
_SAMPLE_CHARACTERS = 2000


def split_rows(text: str, source: Source) -> list[Row]:
    """Cut text into rows of cells, without comments and with points for decimal commas."""
    lines = plain(text).split("\n")
    delimiter = DELIMITERS.get(source.delimiter or "", source.delimiter)
    if directive := _DIRECTIVE.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or directive[1], ""
    last = [line for _, line in islice(_content(reversed(lines)), _SAMPLE_LINES)][::-1]
    if not last:
        return []
    if delimiter is None:
        delimiter = _find_delimiter(last, source)
        if delimiter == "," and source.decimal is None:
            _refuse_split_decimals(lines, source)
    rows = list(_rows(lines, delimiter, source))
    if delimiter == " " and source.delimiter is None:
        _refuse_split_complex(rows, source)
    return _with_header(with_decimal_points(rows, delimiter, source), lines, delimiter)


def _content(lines: Iterable[str], first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that hold more than a comment, with their numbers."""
    for number, line in enumerate(lines, first):
        line = _COMMENT.split(line, maxsplit=1)[0]
        if line.strip():
            yield number, re.sub(r"(?<!;);\s*$", "", line) if ";" in line else line


def _rows(lines: list[str], delimiter: str, source: Source) -> Iterator[Row]:
    split = partial(_split, delimiter=delimiter)
    tail = max(_END_LINES, len(lines) - _END_LINES)
    for start, end in pairwise([0, *range(_END_LINES, tail, _BLOCK_LINES), tail, len(lines)]):
        block = lines[start:end]
        in_bulk = 0 < start < tail
        rows = plain_rows(block, start + 1, delimiter, source, split) if in_bulk else None
        yield from rows or (Row(n, split(line)) for n, line in _content(block, start + 1))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return split_on_spaces(_UNIT_AFTER_NAME.sub(r"\1", line))
    if delimiter == "," and "(" in line:
        line = PAIR.sub(lambda pair: f"{pair[1]}+{pair[2].lstrip('+')}j", line)
    if '"' not in line and "'" not in line:
        return [cell.strip() for cell in line.split(delimiter)] if line else []
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [re.sub(r"^'(.*?)'?$|^=\"(.*)\"$", r"\1\2", cell.strip()) for cell in cells]


def _is_any_number(cell: str) -> bool:
    return is_number(cell) or is_number(cell.replace(",", "."))


def _find_delimiter(lines: list[str], source: Source) -> str:
    """The delimiter under which most of these lines, which are data, read as numbers."""

    def sample(line: str, delimiter: str) -> list[str]:
        cells = _split(line[:_SAMPLE_CHARACTERS], delimiter)
        return cells if len(line) <= _SAMPLE_CHARACTERS else cells[:-2]

    def score(delimiter: str) -> tuple[int, int]:
        good = [[_is_any_number(c) for c in sample(line, delimiter) if c] for line in lines]
        whole = sum(any(row) and all(row[1:]) for row in good)
        return whole, sum(map(sum, good))

    present = [mark for mark in "\t;|," if any(mark in line for line in lines)]
    if source.decimal in (",", "comma") and "," in present and '"' not in lines[-1]:
        present.remove(",")
    return max([*present, " "], key=score)


def _refuse_split_decimals(lines: list[str], source: Source) -> None:
    """`2,1` is two entries, but nobody writes two entries as `0,707`, `1,05` or `-0,5`."""

    def numeric(lines: Iterable[str]) -> Iterator[str]:
        content = (line for _, line in _content(lines))
        return (line for line in content if "," in line and not is_name(_split(line, ",")[0]))

    def could_be_one_column(lines: list[str]) -> bool:
        return all(is_number(line.replace(",", ".")) for line in numeric(lines))

    if not could_be_one_column(lines[:_END_LINES]):
        return
    if any(sum(map(is_name, _split(line, ","))) == 2 for _, line in islice(_content(lines), 3)):
        return  # a header names two columns
    like = filter(_LIKE_A_DECIMAL.search, numeric(filter(_LIKE_A_DECIMAL.search, lines)))
    if (line := next(like, None)) and could_be_one_column(lines):
        raise InputError(
            f"{line.strip()!r} could be one number or two. Pass "
            f"{source.hint('decimal', 'comma')} or {source.hint('delimiter', 'comma')}."
        )


def _refuse_split_complex(rows: list[Row], source: Source) -> None:
    """Between spaces, `1 +2i` may be one entry or two."""
    numeric = [row for row in rows if row.cells and is_number(row.cells[-1])]
    splits = [
        (row.number, left, right)
        for row in numeric
        for left, right in zip(row.cells, row.cells[1:], strict=False)
        if re.fullmatch(r"[-+][\d.]*(?:e[-+]?\d+)?(?:[ij]|im)", right, re.IGNORECASE)
        and isinstance(parse_number(left), float)
    ]
    everywhere = 2 * len(splits) == sum(len(row.cells) for row in numeric)
    for number, left, right in splits:
        if everywhere or right.startswith("+"):
            raise InputError(
                f"row {number}: '{left} {right}' could be one number or two. For one, write "
                f"{left}{right}; for two, pass {source.hint('delimiter', 'space')}."
            )


def _with_header(rows: list[Row], lines: list[str], delimiter: str) -> list[Row]:
    """Find a header that looks like a comment, as numpy.savetxt writes it, or like a title.

    Further up than the line before the data, it must name both halves of a complex number.
    """
    at = next((k for k, row in enumerate(rows) if row.cells and is_number(row.cells[-1])), 0)
    first, width = rows[at].number, len(rows[at].cells)
    has_header = any(len(row.cells) >= width for row in rows[:at])
    if width < 2 or has_header or not is_number(rows[at].cells[-1]):
        return rows
    for number in range(first - 1, max(0, first - _END_LINES), -1):
        line = _COMMENT_START.sub("", lines[number - 1][:_SAMPLE_CHARACTERS]).strip()
        is_last_comment = number == first - 1 and not at
        for cells in (_split(line, mark) for mark in (delimiter, ",", ";", " ")):
            if len(cells) != width or 2 * sum(map(is_known_name, cells)) < max(4, width):
                continue
            if is_last_comment or polar_columns(cells) or pair_parts(cells):
                return [*rows[:at], Row(number, cells), *rows[at:]]
    return rows
