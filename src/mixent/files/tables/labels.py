"""Bit labels as files store them: columns of bits, strings of bits, integers or the row order."""

import re

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError


def labels_in_order(count: int) -> Array:
    """Point k carries the binary digits of k."""
    if count < 2 or count & (count - 1):
        raise InputError(
            f"labels by order need 2, 4, 8, ... points, but there are {count}. "
            "Give the labels in a column or a file."
        )
    return (np.arange(count)[:, None] >> np.arange(count.bit_length() - 1)[::-1]) & 1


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
