"""Turning the bytes of a text file into text."""

import codecs
import re

from mixent.base.errors import InputError
from mixent.files.budget import TEXT_EXPANSION, Budget
from mixent.files.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1B))]


def read_text(source: Source, budget: Budget) -> str:
    budget.spend(source.path.stat().st_size * TEXT_EXPANSION)
    text = decode_text(source.path.read_bytes())
    if any(control in text for control in _CONTROLS):
        raise InputError(
            "this is neither text nor a format that mixent reads. Save it as .mat, .npy, .npz, "
            "HDF5, JSON, CSV or .xlsx. If it holds raw samples, give their type, as in "
            f"{source.hint('datatype', 'cf32')} for GNU Radio's complex floats."
        )
    return text


def decode_text(data: bytes) -> str:
    """The text with newlines as "\\n", whatever its byte-order mark and line ends."""
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a\0")
    if "\r" in text:
        text = text.replace("\r\n", "\n") if "\r\r" not in text else re.sub(r"\r+\n", "\n", text)
    return text.replace("\r", "\n").replace("\x85", "\n").replace("\u2028", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong one can spoil only a name.
        return data.decode("cp1252", errors="replace")
