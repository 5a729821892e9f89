"""Bit labels as files store them: columns of bits, strings of bits, integers or the row order."""

import os
import re
import shlex

import numpy as np

from mixent.base.advice import Advice
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.limits import MAX_POINTS
from mixent.files.source import Source


def labels_in_order(count: int) -> Array:
    """Point k carries the binary digits of k."""
    if count < 2 or count & (count - 1):
        raise InputError(
            f"labels by order need 2, 4, 8, ... points, but there are {count}. "
            "Give the labels in a column or a file."
        )
    return (np.arange(count)[:, None] >> np.arange(count.bit_length() - 1)[::-1]) & 1


def count_labels(stored: Array) -> int:
    """M if these are the M different labels of log2(M) bits, as numbers or as bits, and else 0."""
    rows = stored.squeeze()
    rows = rows.T if rows.ndim == 2 and rows.shape[1] > len(rows) else rows
    count = len(rows) if rows.ndim in (1, 2) else 0
    if not 4 <= count <= MAX_POINTS or count & (count - 1) or np.iscomplexobj(rows):
        return 0
    if rows.ndim == 2:
        if 2 ** rows.shape[1] != count or not np.isin(rows, (0, 1)).all():
            return 0
        rows = rows @ 2 ** np.arange(rows.shape[1])
    return count if np.array_equal(np.sort(rows), np.arange(count)) else 0


def only_labels(what: str, source: Source) -> InputError:
    labels = os.fspath(source.location)
    way = f'load_constellation(POINTS, labels="{labels}")'
    return InputError(
        f"{what} holds bit labels, and there are no points. Give the file of the points, with this "
        f"one as its labels, as in "
        + Advice(way, "-c " + shlex.quote(f"POINTS:labels={labels}"))
        + "."
    )


def label_bits(stored: Array, count: int) -> Array:
    """The (count, bits) labels. One number per point is binary if all its digits are 0 or 1."""
    if stored.size == count:
        return bits_from_text([f"{number:.17g}" for number in stored.ravel()])
    if stored.ndim == 2 and count in stored.shape:
        return stored if len(stored) == count else stored.T
    raise InputError(f"the labels have shape {stored.shape}, but there are {count} points.")


def bits_from_text(cells: list[str]) -> Array:
    """Labels such as 0101, also with the leading zeros lost, or such as 5. The top bit is first."""
    for cell in cells:
        if not re.fullmatch(r"[0-9]{1,64}", cell):
            raise InputError(f"the label {cell!r} is neither a string of bits nor a whole number.")
    if set("".join(cells)) - {"0", "1"}:
        if sorted(map(int, cells)) == list(range(1, len(cells) + 1)):
            raise InputError(
                f"the labels run from 1 to {len(cells)}. If they are bit labels, count from 0; "
                "if they only number the points, name them index."
            )
        cells = [f"{int(cell):b}" for cell in cells]
    width = max(map(len, cells))
    return np.array([[int(bit) for bit in cell.zfill(width)] for cell in cells])
