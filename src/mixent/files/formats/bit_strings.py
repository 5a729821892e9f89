"""Bits written as strings of digits, such as 0110, which would otherwise read as numbers."""

import re

import numpy as np

from mixent.base.arrays import Array

_BITS = re.compile(r"[01\s,;\"']*")


def parse_bits(text: str, longer_than: int = 0) -> Array | None:
    """The bits, if `text` holds nothing else and has a string `longer_than` so many digits.

    Several strings of one length are the rows of a matrix. Any others are joined as one vector.
    """
    if not _BITS.fullmatch(text):
        return None
    strings = re.findall(r"[01]+", text)
    lengths = set(map(len, strings))
    if max(lengths, default=0) <= longer_than:
        return None
    bits = np.frombuffer("".join(strings).encode(), np.uint8) - np.uint8(ord("0"))
    return bits.reshape(len(strings), -1) if len(lengths) == 1 < len(strings) else bits
